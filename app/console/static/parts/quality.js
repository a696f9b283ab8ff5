// Makes the panel of a channel's daily quality figures, which come from WFCatalog.

import { address, get, stretches } from "../core/api.js";
import { isOf, selecting } from "../core/codes.js";
import { fill, h, prose } from "../core/dom.js";
import { DAY, capital, figure, iso, measure, midnight, parseTime, percent, plural } from "../core/format.js";
import { flagsOf, inWords, qualityPlot } from "../plots/quality.js";
import { TimeWindow } from "../plots/time-window.js";
import { isLate } from "./lateness.js";
import { button, legend, panel } from "./layout.js";
import { empty, slot } from "./states.js";
import { table } from "./table.js";

const QUERY = "eidaws/wfcatalog/1/query";
const [FEWEST_DAYS, USUAL_DAYS, MOST_LISTED] = [14, 90, 100];
const RANGES = { "3 months": USUAL_DAYS, Year: 366, "All days": Infinity };
const QUALITIES = "RDQM"; // worst to best
const LACKS = { data: "no data", figures: "data, but no current figures" };
const WHOLE_DAYS = "The figures are of whole UTC days, so time before the first sample or after the last counts as a gap.";
const HINT = "Point at a day for its figures, and click to see its waveform. Drag to pan, or use + − to zoom.";

const dateOf = (time) => iso(time).slice(0, 10);
const flagsInWords = (figures) =>
  Object.entries(flagsOf(figures))
    .filter(([, share]) => share > 0)
    .map(([name, share]) => `${inWords(name)} ${percent(share / 100)}`)
    .join(", ");

const number = (title, show) => ({ title, style: "number", show });
const COLUMNS = [
  { title: "Quality", show: (each) => each.quality },
  number("Available", (each) => percent(each.percent_availability / 100)),
  number("Gaps", (each) => `${each.num_gaps}`),
  number("Overlaps", (each) => `${each.num_overlaps}`),
  number("RMS", (each) => measure(each.sample_rms, "")),
  number("Mean", (each) => measure(each.sample_mean, "")),
  number("Range", (each) => each.sample_min !== null && `${figure(each.sample_min)} to ${figure(each.sample_max)}`),
  number("Timing", (each) => measure(each.miniseed_header_percentages.timing_quality_mean, "%")),
  { title: "Flags", show: flagsInWords },
];

/**
 * Makes the panel. It has a window of its own, since the page's is often only a few minutes long, and opens where that
 * one ends.
 */
export function qualityPanel(pageWindow, codes, channel) {
  const first = midnight(parseTime(channel.earliest));
  const latest = parseTime(channel.latest);
  // A plot that ended on the day when its channel died would look healthy.
  const hasJustStopped = isLate(channel) && Date.now() - latest < USUAL_DAYS * DAY;
  const stop = midnight(hasJustStopped ? Date.now() : latest) + DAY;
  const window = new TimeWindow([channel]);
  const daysBefore = (end, most) => [Math.min(Math.max(end - most * DAY, first), end - FEWEST_DAYS * DAY), end];
  window.whole = daysBefore(stop, Infinity);
  const opensAt = Math.min(Math.max(midnight(pageWindow.end - 1) + DAY, first + USUAL_DAYS * DAY), stop);
  [window.start, window.end] = daysBefore(opensAt, USUAL_DAYS);

  let days = [];
  const dayAt = (time) => days.find((day) => day.start === midnight(time));
  const readout = h("p.hint.readout", {}, HINT);
  const open = (time) => dayAt(time) && pageWindow.reveal(midnight(time), midnight(time) + DAY);
  const plot = qualityPlot(window, { open, point: (time) => fill(readout, describe(time !== null && dayAt(time))) });
  const key = legend({ data: "Available", gap: "Gaps, or no data", overlap: "Overlaps", unknown: "No figures" });
  const underPlot = h("div", { hidden: true }, key, h("p.hint", {}, WHOLE_DAYS), readout);

  const below = slot(async (signal) => {
    const [start, end] = [Math.max(midnight(window.start), first), Math.min(midnight(window.end - 1) + DAY, stop)];
    if (start >= end) return h("p.quiet", {}, "No data on these days.");
    const asked = { ...selecting(codes), start: dateOf(start), end: dateOf(end) };
    // Stretches less than a day apart are joined, which hides no day without data.
    const [{ documents, reason }, held] = await Promise.all([
      loadFigures(asked, codes, signal),
      stretches(asked, DAY / 1000 - 1, signal),
    ]);
    days = eachDay(start, end, documents, held.filter(isOf(codes)));
    if (!documents.length && plot.hidden) return empty("No figures", prose(reason));
    plot.show(days);
    underPlot.hidden = false;
    // Today's figures are stale after each append, which is no cause for a notice.
    const lacking = days.filter((day) => day.lack === "figures" && day.start !== midnight(Date.now())).length;
    const why = "they are restricted, or `seedloft quality` has not computed them since their data came";
    return [
      lacking > 0 && h("p", {}, prose(`No figures for ${plural(lacking, "day")} with data: ${why}.`)),
      documents.length > 0 && listing(documents, open, address(QUERY, { ...asked, include: "all" })),
    ];
  });
  window.follow("settle", below, below.reload);

  const ranges = Object.entries(RANGES).map(([name, most]) => button(name, () => window.set(...daysBefore(stop, most))));
  const element = panel("Daily quality", stop - first > USUAL_DAYS * DAY && ranges, plot, underPlot, below);
  element.classList.add("quality");
  return element;
}

/** Fetches the documents, or the server's reason for having none. */
async function loadFigures(asked, codes, signal) {
  try {
    const documents = await get(QUERY, { ...asked, include: "all", nodata: 404 }, signal);
    return { documents: documents.filter(isOf(codes)), reason: "" };
  } catch (error) {
    if (error.status !== 404) throw error;
    return { documents: [], reason: `${error.message.split("\n").map(capital).join(". ")}.` };
  }
}

/**
 * Lists each day with its figures or with what it lacks. Of several qualities it takes the most complete, and of those
 * the best.
 */
function eachDay(start, end, documents, held) {
  const byWorth = (one, other) =>
    one.percent_availability - other.percent_availability ||
    QUALITIES.indexOf(one.quality) - QUALITIES.indexOf(other.quality);
  const best = new Map([...documents].sort(byWorth).map((each) => [parseTime(each.start_time), each]));
  const times = held.map((each) => [parseTime(each.start), parseTime(each.end)]);
  return Array.from({ length: (end - start) / DAY }, (_, index) => {
    const day = start + index * DAY;
    if (best.has(day)) return { start: day, figures: best.get(day) };
    return { start: day, lack: times.some(([from, to]) => from < day + DAY && to >= day) ? "figures" : "data" };
  });
}

function describe(day) {
  if (!day) return HINT;
  if (day.lack) return `${dateOf(day.start)}: ${LACKS[day.lack]}`;
  const parts = COLUMNS.filter(({ show }) => show(day.figures)).map(({ title, show }) => `${title} ${show(day.figures)}`);
  return `${dateOf(day.start)}: ${parts.join(" · ")}`;
}

function listing(documents, open, href) {
  const start = (each) => parseTime(each.start_time);
  const day = { title: "Day", style: "tight", show: (each) => button(dateOf(start(each)), () => open(start(each))) };
  const cut = documents.length > MOST_LISTED ? `The last ${MOST_LISTED} are listed. ` : "";
  return h(
    "details",
    {},
    h("summary", {}, "The figures as a table"),
    table([day, ...COLUMNS], documents.slice(-MOST_LISTED).reverse()),
    h("p.hint", {}, cut, h("a", { href }, "All figures of these days as JSON")),
  );
}
