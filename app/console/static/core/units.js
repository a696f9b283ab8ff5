// Scales counts to physical units by a channel's overall sensitivity. That is no deconvolution.

import { figure, parseTime } from "./format.js";

const SYMBOLS = {
  M: "m",
  "M/S": "m/s",
  "M/S**2": "m/s²",
  "M/S/S": "m/s²",
  PA: "Pa",
  V: "V",
  A: "A",
  T: "T",
  RAD: "rad",
  "RAD/S": "rad/s",
};
const PREFIXES = ["p", "n", "µ", "m", "", "k"];

/** Finds the sensitivity, with units and frequency, of all samples from `start` to `end`, or else a { reason }. */
export function scaleIn(epochs, start, end) {
  const touched = epochs.filter((row) => parseTime(row.earliest) <= end && parseTime(row.latest) >= start);
  const [first] = touched;
  if (!first || !touched.every(hasScale)) return { reason: "the sensitivity is not known" };
  if (touched.some((row) => row.sensitivity !== first.sensitivity || row.units !== first.units))
    return { reason: "the sensitivity changes in this window; zoom in on one epoch" };
  const { sensitivity, units, sensitivity_frequency } = first;
  return { sensitivity, units, sensitivity_frequency };
}

export const hasScale = ({ sensitivity, units }) => Boolean(sensitivity && units) && !/^counts?$/i.test(units);

/** Chooses the unit that suits values up to `largest` counts: its `name`, and how many of it there are `perCount`. */
export function unitFor({ sensitivity, units }, largest) {
  const symbol = SYMBOLS[units.toUpperCase()];
  if (!symbol) return { name: units, perCount: 1 / sensitivity };
  const thousands = Math.floor(Math.log10(Math.abs(largest / sensitivity) || 1) / 3);
  const power = Math.min(Math.max(thousands, -4), 1);
  return { name: PREFIXES[power + 4] + symbol, perCount: 1 / sensitivity / 1000 ** power };
}

export function scaleNote({ sensitivity, units, sensitivity_frequency: frequency }) {
  const where = frequency ? ` at ${figure(frequency)} Hz` : "";
  const per = SYMBOLS[units.toUpperCase()] ?? units;
  return `Counts divided by the sensitivity, ${figure(sensitivity)} per ${per}${where}. The response is not removed.`;
}
