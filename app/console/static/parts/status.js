// Shows the states of channels and stations, as tags and as symbols on the map.

import { h } from "../core/dom.js";
import { ago, moment } from "../core/format.js";

/** Describes each state, the worst first. `silent` is a station that has no data at all. */
export const STATES = {
  late: { label: "Late", colour: "gap", tone: "bad" },
  silent: { label: "No data", colour: "gap", tone: "warn", hollow: true },
  current: { label: "Current", colour: "accent", tone: "good" },
  ended: { label: "Ended", colour: "quiet", tone: "plain", hollow: true },
};

/** Returns the key in STATES of a row of `status`, `station-status` or `daily-status`. */
export const stateOf = ({ state, latest }) => (state === "late" && !latest ? "silent" : state);

export function stateTag(row, text) {
  const { label, tone } = STATES[stateOf(row)];
  const title = row.latest && `Last sample ${moment(row.latest)}, ${ago(row.latest)}`;
  return h(`span.tag.${tone}`, { title }, text ?? label.toLowerCase());
}
