// Reads codes and times from a URL or a box as the command line reads them, except that an end date takes in its day.

import { DAY, iso, parseTime } from "./format.js";

export const CODES = ["net", "sta", "loc", "cha"];
export const END_HINT = "A date alone takes in that whole day.";

const SHORT_NAMES = new Map(
  Object.entries({
    network: "net",
    station: "sta",
    location: "loc",
    channel: "cha",
    starttime: "start",
    endtime: "end",
  }),
);
const RELATIVE_DAY = /^(today|yesterday)/i;
const DAY_END = "T23:59:59.999999"; // ObsPy would round more digits up to midnight

/** Returns the parameters of a URL by their short names. `date` stands for both times. */
export function shortened(pairs) {
  const short = ([name, value]) => [SHORT_NAMES.get(name.toLowerCase()) ?? name.toLowerCase(), value];
  const { date, ...values } = Object.fromEntries([...pairs].map(short));
  return withSingleCodes(date ? { start: date, end: date, ...values } : values);
}

/** Spreads a `NET.STA.LOC.CHA` over the four codes, whichever holds it, and a `NET.STA` over the first two. */
export function withSingleCodes(values) {
  const [net, sta, ...others] = CODES.map((name) => values[name]?.trim().split(".") ?? []);
  let parts = [net, sta, ...others].find((each) => each.length === 4);
  if (!parts && sta.length === 2 && !values.net) parts = sta;
  if (!parts && net.length === 2 && !values.sta) parts = net;
  return { ...values, ...Object.fromEntries((parts ?? []).map((part, index) => [CODES[index], part || "--"])) };
}

/** Turns what was typed into the parameters of a request. A time that is not understood is left for the server. */
export function asRequest(values) {
  const request = withSingleCodes(values);
  if (request.start) request.start = withDate(request.start);
  if (request.end) request.end = dateOf(request.end) ? dateOf(request.end) + DAY_END : withDate(request.end);
  return request;
}

/** Reads a typed start in milliseconds, or gives NaN. */
export const parseStart = (text = "") => parseTime(dateOf(text) ?? withDate(text));
/** Reads a typed end as `parseStart` would, but a date alone gives the midnight that ends it. */
export const parseEnd = (text = "") => parseStart(text) + (dateOf(text) ? DAY : 0);

/** Tells whether a code is among those of a list such as `bh?,HHZ`. An empty list takes all. */
export function isAmong(list, code) {
  const expression = (item) =>
    (item === "--" ? "" : item)
      .replace(/[^\w*?]/g, "\\$&")
      .replaceAll("?", ".")
      .replace(/\*+/g, ".*");
  return !list || list.split(",").some((item) => new RegExp(`^${expression(item.trim())}$`, "is").test(code));
}

function withDate(text) {
  const date = (word) => iso(Date.now() - (word.toLowerCase() === "today" ? 0 : DAY)).slice(0, 10);
  return text.trim().replace(RELATIVE_DAY, date);
}

/** Returns the day that 2020-03-01, 2020/3/1, 20200301, 2020,061 or `today` names, or null for anything else. */
function dateOf(typed) {
  const text = withDate(typed).replace(/ ?(Z|UTC)$/i, "");
  const byMonth = text.match(/^(\d{4})[-/](\d\d?)[-/](\d\d?)$/) ?? text.match(/^(\d{4})(\d\d)(\d\d)$/);
  const byYear = text.match(/^(\d{4})[,.-](\d{3})$/) ?? text.match(/^(\d{4}),(\d\d?)$/);
  if (!byMonth && !byYear) return null;
  const [year, month, day] = (byMonth ? byMonth.slice(1) : [byYear[1], 1, byYear[2]]).map(Number);
  const date = new Date(new Date(0).setUTCFullYear(year, month - 1, day));
  const isReal = date.getUTCFullYear() === year && (byYear || date.getUTCMonth() === month - 1);
  return isReal ? iso(date).slice(0, 10) : null;
}
