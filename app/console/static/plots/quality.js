// Draws a channel's daily quality figures, as strips that share one time axis.

import { h } from "../core/dom.js";
import { DAY, capital } from "../core/format.js";
import { AXIS, GUTTER, timeCanvas } from "./time-window.js";

const [TITLE, STRIP, FLAG_STRIP, BELOW] = [24, 52, 26, 6]; // pixels
const SHORT = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });

/** Returns the percentages of a WFCatalog document's flags, by name. */
export function flagsOf({ miniseed_header_percentages: header }) {
  const { timing_correction, activity_flags, io_and_clock_flags, data_quality_flags } = header;
  return { ...data_quality_flags, ...activity_flags, ...io_and_clock_flags, timing_correction };
}

export const inWords = (name) => name.replaceAll("_", " ");

const timing = (name) => (figures) => figures.miniseed_header_percentages[`timing_quality_${name}`];

/** A strip has `bars` from zero, by colour, or a `mark` for each day, which may stand within a `range`. */
const STRIPS = [
  { title: "Availability (%)", limits: [0, 100], bars: { data: (each) => each.percent_availability }, showsLack: true },
  { title: "Gaps and overlaps", bars: { gap: (each) => each.num_gaps, overlap: (each) => each.num_overlaps } },
  { title: "RMS (counts)", mark: (each) => each.sample_rms },
  {
    title: "Mean, with minimum and maximum (counts)",
    mark: (each) => each.sample_mean,
    range: [(each) => each.sample_min, (each) => each.sample_max],
  },
  {
    title: "Timing quality: mean, with minimum and maximum (%)",
    limits: [0, 100],
    mark: timing("mean"),
    range: [timing("min"), timing("max")],
  },
];

/**
 * Makes the plot, whose `show(days)` takes the days to draw. Each has its `start`, and `figures`, or else a `lack`:
 * "data" or "figures". `point(time)` follows the pointer, with null once it has left, and `open(time)` gets a click.
 */
export function qualityPlot(window, { point, open }) {
  let [days, strips] = [[], []];
  const draw = (pen, x, width) => {
    const shown = days.filter(({ start }) => start + DAY > window.start && start < window.end);
    let top = 0;
    for (const strip of strips) {
      drawStrip(pen, strip, shown, (day) => columnOf(day, x, width), top, width);
      top += heightOf(strip);
    }
  };
  const timeAt = (x) => window.start + ((x - GUTTER) / (surface.clientWidth - GUTTER)) * window.length;
  const surface = timeCanvas(window, "Daily quality figures", draw, (x) => x >= GUTTER && open(timeAt(x)));
  surface.addEventListener("pointermove", ({ offsetX: x }) => point(x >= GUTTER ? timeAt(x) : null));
  surface.addEventListener("pointerleave", () => point(null));
  const element = h("div.plot", { hidden: true }, surface);
  element.show = (found) => {
    days = found;
    strips = stripsFor(days.flatMap((day) => day.figures ?? []));
    element.style.height = `${strips.reduce((sum, strip) => sum + heightOf(strip), AXIS)}px`;
    element.hidden = false;
    surface.redraw();
  };
  return element;
}

const heightOf = (strip) => TITLE + (strip.height ?? STRIP) + BELOW;

/** Lists the strips that have something to show, and one for each flag that occurs. */
function stripsFor(documents) {
  const flags = documents.flatMap((each) => Object.entries(flagsOf(each)).filter(([, share]) => share > 0));
  return [
    ...STRIPS.filter(({ bars, mark }) => bars || documents.some((each) => mark(each) !== null)),
    ...[...new Map(flags).keys()].sort().map((name) => ({
      title: `${capital(inWords(name))} (% of the day)`,
      height: FLAG_STRIP,
      bars: { accent: (each) => flagsOf(each)[name] },
    })),
  ];
}

/** Returns the left edge and the width of a day, with a seam between days where there is room for one. */
function columnOf({ start }, x, width) {
  const [left, right] = [Math.max(x(start), GUTTER), Math.min(x(start + DAY), width)].map(Math.round);
  return [left, right - left > 4 ? right - left - 1 : Math.max(right - left, 1)];
}

function limitsOf({ limits, bars = {}, mark, range = [] }, documents) {
  if (limits) return limits;
  const readers = mark ? [mark, ...range] : Object.values(bars);
  const values = documents.flatMap((each) => readers.map((read) => read(each))).filter((value) => value !== null);
  const high = values.reduce((most, value) => Math.max(most, value), range.length ? -Infinity : 0);
  const low = values.reduce((least, value) => Math.min(least, value), range.length ? Infinity : 0);
  if (low < high) return [low, high];
  return range.length && values.length ? [low - 1, low + 1] : [0, 1];
}

function drawStrip(pen, strip, days, column, stripTop, width) {
  const [top, height] = [stripTop + TITLE, strip.height ?? STRIP];
  const [low, high] = limitsOf(
    strip,
    days.flatMap((day) => day.figures ?? []),
  );
  const y = (value) => Math.round(top + height - ((Math.min(value, high) - low) / (high - low)) * height);
  pen.clearRect(0, stripTop, width, TITLE); // the axis's lines would cross the title
  pen.label(strip.title, GUTTER, top - 10, "left", "ink", width - GUTTER);
  for (const value of [low, high]) {
    pen.rule(GUTTER, y(value), width - GUTTER, 1);
    pen.label(SHORT.format(value), GUTTER - 6, y(value), "right", "quiet", GUTTER - 6);
  }
  for (const day of days) {
    const [left, room] = column(day);
    if (day.lack === "figures") pen.rule(left, top, room, height, "unknown");
    if (day.lack === "data" && strip.showsLack) pen.rule(left, top + height - 4, room, 4, "gap");
    if (!day.figures) continue;
    const bars = Object.entries(strip.bars ?? {}).filter(([, read]) => read(day.figures) > 0);
    bars.forEach(([colour, read], index) => {
      const [length, share] = [Math.max(top + height - y(read(day.figures)), 2), room / bars.length];
      pen.rule(left + index * share, top + height - length, Math.ceil(share), length, colour);
    });
    if (!strip.mark || strip.mark(day.figures) === null) continue;
    if (strip.range) {
      const [bottom, upper] = strip.range.map((read) => y(read(day.figures)));
      pen.rule(left, upper, room, Math.max(bottom - upper, 1), "spread");
    }
    pen.rule(left, y(strip.mark(day.figures)) - 1, room, 2, "accent");
  }
}
