// Draws what tells where the map is: lines of latitude and longitude, a scale bar, and a small globe.

import { count, degrees } from "../core/format.js";
import { multiples, roundStep } from "./canvas.js";
import { wrapped } from "./projection.js";

const METRES_PER_DEGREE = 111_195;
const RADIAN = Math.PI / 180;
const GLOBE_STRIDE = 12; // the globe is so small that it needs only one in so many points of a coast

const stepFor = (least) => (least > 10 ? ([15, 30, 60].find((step) => step >= least) ?? 90) : roundStep(least));

export function drawGraticule(pen, view, labels) {
  const { width, height, latitude, longitude } = view;
  const [halfWide, halfTall] = [Math.min(width / 2 / view.across, 179.999), height / 2 / view.scale];
  const [top, bottom] = [Math.max(view.y(90), 0), Math.min(view.y(-90), height)];
  const [across, up] = [view.across, view.scale].map((scale) => stepFor((scale < 3 ? 44 : 64) / scale));
  const rule = (...box) => {
    pen.globalAlpha = 0.16;
    pen.rule(...box, "quiet");
    pen.globalAlpha = 1;
  };
  for (const each of multiples(across, longitude - halfWide, longitude + halfWide)) {
    const x = view.x(each);
    rule(x, top, 1, bottom - top);
    const text = wrapped(each) === -180 ? "180°" : degrees(wrapped(each), "EW");
    labels.write(text, (wide) => [[x - wide / 2, height - 9]]);
  }
  for (const each of multiples(up, Math.max(latitude - halfTall, -90), Math.min(latitude + halfTall, 90))) {
    const y = view.y(each);
    rule(0, y, width, 1);
    if (y > 14 && y < height - 54) labels.write(degrees(each, "NS"), () => [[6, y - 7]]);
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

/**
 * Draws a small globe with a dot where the map is, unless it would cover a mark. It is seen from above the map's
 * meridian, tilted towards its latitude.
 */
export function drawGlobe(pen, view, labels, outlines, marks) {
  if (!outlines || view.width / view.across > 120) return;
  const [radius, centreX, centreY, tilt] = [30, view.width - 40, view.height - 68, view.latitude * 0.4 * RADIAN];
  if (marks.some(({ x, y }) => Math.hypot(x - centreX, y - centreY) < radius + 6)) return;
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
  pen.beginPath();
  for (const { points } of outlines.land.filter((ring) => ring.east - ring.west > 7)) {
    for (let index = 0, before = null; index < points.length; index += 2 * GLOBE_STRIDE) {
      const at = place(points[index + 1], points[index]);
      if (at && before) pen.lineTo(...at);
      else if (at) pen.moveTo(...at);
      before = at;
    }
  }
  pen.colour("quiet");
  pen.lineWidth = 0.5;
  pen.stroke();
  disc(...place(view.latitude, view.longitude), 3, "gap");
}
