// Holds what the timeline and the list of gaps share.

import { duration, instant, parseTime } from "../core/format.js";
import { tag } from "./layout.js";

export const BREAK = [
  { title: "Kind", show: (row) => tag(row.kind, row.kind === "gap" ? "bad" : "warn") },
  { title: "From", show: (row) => instant(row.start) },
  { title: "To", show: (row) => instant(row.end) },
  { title: "Length", style: "number", show: (row) => duration(row.seconds * 1000) },
];

/** Returns a window that shows a gap or overlap with the data on either side. */
export function around(row) {
  const margin = Math.max(row.seconds * 500, 1000);
  return [parseTime(row.start) - margin, parseTime(row.end) + margin];
}
