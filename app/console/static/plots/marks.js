// Draws the map's stations, clusters and events. A mark is { x, y, rows }, and also has `isEvent` if it is one.

import { magnitudeOf } from "../core/events.js";

const [MOST_LABELLED, MOST_EVENTS_LABELLED] = [300, 10];

export function radiusOf({ rows, isEvent }) {
  if (isEvent) return Math.min(Math.max(rows[0].magnitudes[0]?.value ?? 4, 2), 10) * 1.6;
  return rows.length === 1 ? 7 : 6.5 + 2.5 * `${rows.length}`.length;
}

/** Returns the style of the worst status among the rows. `statuses` has the worst first. */
const worstOf = (rows, statuses) =>
  Object.entries(statuses).find(([status]) => rows.some((row) => row.status === status))?.[1] ?? { colour: "accent" };

export function drawMark(pen, mark, statuses, isChosen) {
  const { x, y, rows, isEvent } = mark;
  const { colour, hollow } = isEvent ? { colour: "gap" } : worstOf(rows, statuses);
  const size = radiusOf(mark) + (isChosen ? 2 : 0);
  pen.beginPath();
  if (isEvent || rows.length > 1) pen.arc(x, y, size, 0, 2 * Math.PI);
  else {
    pen.moveTo(x, y - size);
    pen.lineTo(x + size, y + 0.8 * size);
    pen.lineTo(x - size, y + 0.8 * size);
    pen.closePath();
  }
  pen.lineWidth = isEvent ? 2 : 1;
  pen.colour(isChosen ? "ink" : colour);
  if (isEvent) return pen.stroke();
  const isHollow = hollow && !isChosen;
  if (isHollow) pen.colour("panel");
  pen.fill();
  pen.colour(isHollow ? colour : "panel");
  pen.stroke();
  if (rows.length > 1) pen.label(`${rows.length}`, x, y + 0.5, "center", isHollow ? "ink" : inkOn(colour, isChosen));
}

const inkOn = (colour, isChosen) => (colour === "overlap" && !isChosen ? "on-overlap" : "panel");

/** Labels each mark on its right or left, or not at all if that would cover another. */
export function drawLabels(labels, marks) {
  const stations = marks.filter((mark) => !mark.isEvent && mark.rows.length === 1);
  const events = marks.filter((mark) => mark.isEvent);
  if (stations.length > MOST_LABELLED) return;
  for (const mark of marks) {
    const half = radiusOf(mark) - 1;
    labels.reserve(mark.x - half, mark.x + half, mark.y - half, mark.y + half);
  }
  for (const mark of events.length > MOST_EVENTS_LABELLED ? stations : [...stations, ...events]) {
    const [[row], room] = [mark.rows, radiusOf(mark) + 3];
    const beside = (width) => [mark.x + room, mark.x - room - width].map((left) => [left, mark.y + 1]);
    if (mark.isEvent) labels.write(magnitudeOf(row), beside, "gap");
    else labels.write(row.station, beside, "ink");
  }
}
