// What tells where the map is: lines of latitude and longitude, a scale bar, and a small globe.

import { count, degrees } from "../core/format.js";
import { multiples, roundStep } from "./canvas.js";
import { wrapped } from "./projection.js";

const METRES_PER_DEGREE = 111_195;
const RADIAN = Math.PI / 180;

const stepFor = (least) => (least > 10 ? ([15, 30, 60].find((step) => step >= least) ?? 90) : roundStep(least));

export function drawGraticule(pen, view, labels) {
  const { width, height, latitude, longitude } = view;
  const [halfWide, halfTall] = [Math.min(width / 2 / view.across, 179.999), height / 2 / view.scale];
  const [top, bottom] = [Math.max(view.y(90), 0), Math.min(view.y(-90), height)];
  for (const isMain of [false, true]) {
    const [across, up] = [view.across, view.scale].map(
      (scale) => stepFor((scale < 3 ? 44 : 64) / scale) / (isMain ? 1 : 5),
    );
    pen.globalAlpha = isMain ? 1 : 0.35;
    for (const each of multiples(across, longitude - halfWide, longitude + halfWide)) {
      const x = view.x(each);
      pen.rule(x, top, 1, bottom - top);
      if (isMain) labels.write(degrees(wrapped(each), "EW"), (wide) => [[x - wide / 2, height - 9]]);
    }
    for (const each of multiples(up, Math.max(latitude - halfTall, -90), Math.min(latitude + halfTall, 90))) {
      const y = view.y(each);
      pen.rule(0, y, width, 1);
      if (isMain && y > 14 && y < height - 54) labels.write(degrees(each, "NS"), () => [[6, y - 7]]);
    }
  }
}

export function drawScale(pen, view, labels) {
  const metres = roundStep((50 / view.scale) * METRES_PER_DEGREE);
  const [length, y] = [Math.round((metres / METRES_PER_DEGREE) * view.scale), view.height - 28];
  pen.rule(12, y, length, 2, "ink");
  for (const x of [12, 11 + length]) pen.rule(x, y - 4, 1, 4, "ink");
  const where = view.height / view.scale > 30 ? ` at ${degrees(Math.round(view.latitude), "NS")}` : "";
  const text = (metres < 1000 ? `${metres} m` : `${count(metres / 1000)} km`) + where;
  pen.label(text, 17, y - 10, "left", "ink");
  labels.reserve(12, 17 + Math.max(length, pen.measureText(text).width), y - 16, y + 2);
}

/** Seen from above the map's meridian, tilted towards its latitude, with a dot where the map is. */
export function drawGlobe(pen, view, labels) {
  if (view.width / view.across > 120) return;
  const [radius, centreX, centreY, tilt] = [26, view.width - 38, view.height - 50, view.latitude * 0.4 * RADIAN];
  labels.reserve(centreX - radius, centreX + radius, centreY - radius, centreY + radius);
  const place = (latitude, longitude) => {
    const [north, east] = [latitude * RADIAN, (longitude - view.longitude) * RADIAN];
    const [up, front] = [Math.sin(north), Math.cos(north) * Math.cos(east)];
    const [x, y] = [Math.cos(north) * Math.sin(east), up * Math.cos(tilt) - front * Math.sin(tilt)];
    return up * Math.sin(tilt) + front * Math.cos(tilt) > 0 && [centreX + radius * x, centreY - radius * y];
  };
  const disc = (x, y, size, colour) => {
    pen.colour(colour);
    pen.beginPath();
    pen.arc(x, y, size, 0, 2 * Math.PI);
    pen.fill();
  };
  disc(centreX, centreY, radius + 1, "quiet");
  disc(centreX, centreY, radius, "panel");
  const lines = [
    ...multiples(30, -60, 60).map((latitude) => multiples(5, 0, 360).map((longitude) => place(latitude, longitude))),
    ...multiples(30, 0, 330).map((longitude) => multiples(5, -90, 90).map((latitude) => place(latitude, longitude))),
  ];
  pen.beginPath();
  for (const line of lines)
    line.forEach((at, index) => at && (line[index - 1] ? pen.lineTo(...at) : pen.moveTo(...at)));
  pen.colour("quiet");
  pen.lineWidth = 0.35;
  pen.stroke();
  disc(...place(view.latitude, view.longitude), 3.5, "accent");
}
