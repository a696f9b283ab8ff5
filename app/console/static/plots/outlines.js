// Draws land and borders from Natural Earth. scripts/derive_outlines.py makes the files, and describes their format.

import { get } from "../core/api.js";

const REGIONAL_FROM = 24; // pixels per degree
const [BORDERS_FROM, SMALLEST] = [1.5, 0.8]; // pixels per degree; pixels

const levels = new Map();
const requests = new Map();

/** Returns the best outlines at hand for a scale, if any. `onload` is called once better ones have come. */
export function outlinesFor(scale, onload) {
  const name = scale < REGIONAL_FROM || !levels.has("world") ? "world" : "regional";
  if (!levels.has(name)) {
    if (!requests.has(name)) requests.set(name, load(name));
    // The map is of use without its outlines, so their failure is not shown.
    requests.get(name).then(onload, () => {});
  }
  return levels.get(name) ?? levels.get("world");
}

async function load(name) {
  const { step, land, borders } = await get(`console/outlines/${name}.json`);
  const read = (texts) => texts.map((text) => decoded(text, step));
  levels.set(name, { land: read(land), borders: read(borders) });
}

/** Decodes a line into its `points`, with longitude and latitude in turn, and its bounds. */
function decoded(text, step) {
  const [values, sums] = [[], [0, 0]];
  for (let at = 0, bits = 0, shift = 0; at < text.length; at++) {
    const group = text.charCodeAt(at) - 63;
    bits |= (group & 31) << shift;
    shift += 5;
    if (group >= 32) continue;
    values.push((sums[values.length % 2] += bits & 1 ? ~(bits >> 1) : bits >> 1) * step);
    bits = shift = 0;
  }
  const line = { points: Float32Array.from(values), west: Infinity, east: -Infinity, south: 90, north: -90 };
  for (let at = 0; at < values.length; at += 2) {
    line.west = Math.min(line.west, values[at]);
    line.east = Math.max(line.east, values[at]);
    line.south = Math.min(line.south, values[at + 1]);
    line.north = Math.max(line.north, values[at + 1]);
  }
  return line;
}

export function drawOutlines(pen, view, outlines) {
  if (!outlines) return;
  const [land, coast, borders] = [new Path2D(), new Path2D(), new Path2D()];
  for (const [ring, turn] of inView(outlines.land, view)) trace(ring, turn, view, coast, land);
  if (view.scale > BORDERS_FROM)
    for (const [line, turn] of inView(outlines.borders, view)) trace(line, turn, view, borders);
  pen.save();
  // A wide map shows the world once, as it does each station.
  pen.beginPath();
  pen.rect(view.width / 2 - 180 * view.across, 0, 360 * view.across, view.height);
  pen.clip();
  pen.rule(0, view.y(90), view.width, 180 * view.scale, "sea");
  pen.colour("land");
  pen.fill(land, "evenodd");
  pen.lineWidth = 0.7;
  pen.colour("border");
  pen.stroke(borders);
  pen.colour("coast");
  pen.stroke(coast);
  pen.restore();
}

const circlesPole = ({ points }) => Math.abs(points[0] - points.at(-2)) > 359;

/** Yields each line that reaches into the view, with the multiple of 360 degrees that takes it there. */
function* inView(lines, view) {
  const [halfWide, halfTall] = [Math.min(view.width / 2 / view.across, 180), view.height / 2 / view.scale];
  for (const line of lines) {
    if (line.north < view.latitude - halfTall) continue;
    if (line.south > view.latitude + halfTall && !circlesPole(line)) continue;
    if (Math.max((line.east - line.west) * view.across, (line.north - line.south) * view.scale) < SMALLEST) continue;
    const first = Math.ceil((view.longitude - halfWide - line.east) / 360) * 360;
    for (let turn = first; line.west + turn <= view.longitude + halfWide; turn += 360) yield [line, turn];
  }
}

/** Adds a line to the path `edge`, and a ring also to the path `area`, without the points that would not show. */
function trace(line, turn, view, edge, area) {
  const { points } = line;
  const x = (at) => view.width / 2 + (points[at] + turn - view.longitude) * view.across;
  const y = (at) => view.y(points[at + 1]);
  const sides = (at) =>
    (x(at) < -2) | ((x(at) > view.width + 2) << 1) | ((y(at) < -2) << 2) | ((y(at) > view.height + 2) << 3);
  const isCut = (at) => Math.abs(points[at]) === 180;
  edge.moveTo(x(0), y(0));
  area?.moveTo(x(0), y(0));
  for (let at = 2, last = 0; at < points.length; at += 2) {
    if (at + 2 < points.length && !isCut(at)) {
      // Three points beyond the same side of the view: the middle one changes nothing within it.
      if (sides(last) & sides(at) & sides(at + 2)) continue;
      if (Math.abs(x(at) - x(last)) + Math.abs(y(at) - y(last)) < SMALLEST) continue;
    }
    // Where the source cuts land at the antimeridian, there is no coast.
    if (isCut(last) && isCut(at)) edge.moveTo(x(at), y(at));
    else edge.lineTo(x(at), y(at));
    area?.lineTo(x(at), y(at));
    last = at;
  }
  if (area && circlesPole(line)) for (const at of [points.length - 2, 0]) area.lineTo(x(at), view.y(-90));
}
