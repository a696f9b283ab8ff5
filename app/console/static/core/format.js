// Writes numbers and times as people read them. Times are milliseconds since 1970, shown in UTC.

export const DAY = 86_400_000;

/** Returns the start of the UTC day that a time lies in. */
export const midnight = (time) => Math.floor(time / DAY) * DAY;

const UNITS = [
  [365.25 * DAY, "year"],
  [DAY, "day"],
  [3_600_000, "hour"],
  [60_000, "minute"],
  [1000, "second"],
];

export const count = (number) => number.toLocaleString("en");
export const plural = (number, noun) => `${count(number)} ${noun}${number === 1 ? "" : "s"}`;
export const figure = (number) => (Math.abs(number) >= 1e6 ? number.toExponential(3) : `${+number.toPrecision(6)}`);
export const measure = (number, unit) => (number == null ? "" : figure(number) + unit);
export const capital = (text) => (/^[a-z-]+( |$)/.test(text) ? text[0].toUpperCase() + text.slice(1) : text);

/** Writes a share as a percentage. It is rounded down, so that 100% means all, and 0% none. */
export const percent = (share) => `${share > 0 && share < 0.001 ? "under 0.1" : Math.floor(share * 1000 + 1e-9) / 10}%`;

export function bytes(size) {
  const power = Math.min(Math.floor(Math.log10(Math.max(size, 1) / 0.9995) / 3), 5);
  return power ? `${+(size / 1000 ** power).toPrecision(3)} ${" kMGTP"[power]}B` : plural(size, "byte");
}

export const iso = (time) => new Date(time).toISOString().replace(/(\.000)?Z$/, "");
export const moment = (text) => text?.slice(0, 19).replace("T", " ") ?? "";
export const instant = (text) => text.replace("T", " ").replace(/(\.\d*?[1-9])0*Z$|Z$/, "$1");
export const day = (text) => text?.slice(0, 10) ?? "";

/** Reads an ISO date, with or without a time, as UTC. Any other text gives NaN. */
export function parseTime(text) {
  const [, date, clock = "00:00"] =
    text?.trim().match(/^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?))?Z?$/) ?? [];
  return date ? Date.parse(`${date}T${clock}Z`) : NaN;
}

export function duration(milliseconds, digits = 2) {
  const [size, unit] = UNITS.find(([size]) => milliseconds >= 2 * size) ?? UNITS.at(-1);
  const number = milliseconds / size;
  if (milliseconds < 1000) return `${+milliseconds.toPrecision(3)} ms`;
  return plural(number < 10 ? +number.toPrecision(digits) : Math.round(number), unit);
}

export function ago(text) {
  const elapsed = Date.now() - parseTime(text);
  if (Math.abs(elapsed) < 5000) return "just now";
  return elapsed < 0 ? `in ${duration(-elapsed, 1)}` : `${duration(elapsed, 1)} ago`;
}

export const degrees = (value, [positive, negative]) =>
  `${+Math.abs(value).toFixed(5)}°${value > 0 ? positive : value < 0 ? negative : ""}`;
export const position = (row) =>
  row.latitude == null ? "" : `${degrees(row.latitude, "NS")} ${degrees(row.longitude, "EW")}`;
