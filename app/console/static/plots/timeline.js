// Shows when each channel has data, with its gaps and overlaps, and the time that is missing since its last sample.

import { api, stretches } from "../core/api.js";
import { nameOf, naming } from "../core/codes.js";
import { h } from "../core/dom.js";
import { count, duration, parseTime, plural } from "../core/format.js";
import { current, link } from "../core/location.js";
import { BREAK, around } from "../parts/breaks.js";
import { missingTimes } from "../parts/lateness.js";
import { button, legend, panel } from "../parts/layout.js";
import { byLocation, bySensor, isLarge } from "../parts/sensors.js";
import { slot } from "../parts/states.js";
import { table } from "../parts/table.js";
import { AXIS, GUTTER, timeCanvas, windowControls } from "./time-window.js";

const [BAR, SPACING, MOST_BARS] = [16, 10, 600]; // pixels; the last for all the bars of a large station together
const MOST_SENSORS = 40;
const [MOST_MARKED, MOST_LISTED, FINEST] = [5000, 50, 2000];
const THIN = 6; // pixels

/** Makes the panel. `asked` has the parameters that select the `channels`, which are of one station. */
export function timelinePanel(window, asked, channels) {
  let bars = new Map();
  const missing = new Map(
    channels.map((row) => [row.name, missingTimes(row).map((each) => ({ ...each, kind: "missing" }))]),
  );
  const lanes = lanesOf(channels);
  const isShown = ({ start, end }) => end >= window.start && start <= window.end;
  const isMissed = ({ start, end }) => end > window.start && start < window.end;
  const draw = (pen, x, width) => {
    for (const { label, channels, top, height, bar } of lanes) {
      pen.label(label, 0, top + height / 2, "left", "ink", GUTTER - 6);
      channels.forEach(({ name }, index) => {
        const shown = [...missing.get(name).filter(isMissed), ...(bars.get(name) ?? []).filter(isShown)];
        drawBars(pen, x, width, shown, top + SPACING / 2 + index * bar, bar > 2 && bar < BAR ? bar - 1 : bar);
      });
    }
  };
  const open = (x, y) => {
    const lane = x < GUTTER && lanes.find(({ top, height }) => y >= top && y < top + height);
    if (!lane) return;
    const [view, codes] = lane.narrowing
      ? ["station", { ...current().values, offset: null, ...lane.narrowing }]
      : ["channel", naming(lane.channels[0])];
    location.assign(link(view, { ...codes, ...window.values }));
  };
  const surface = timeCanvas(window, "Timeline of the data", draw, open);
  const plot = h("div.plot", {}, surface);
  plot.style.height = `${lanes.at(-1).top + lanes.at(-1).height + AXIS}px`;

  let isOpen = false;
  const breaks = slot(async (signal) => {
    const selected = { ...asked, ...window.values };
    // Series closer than a pixel are joined, so the answer stays small; the gaps between them are drawn on top.
    const [held, found] = await Promise.all([
      stretches(selected, window.length / 1000 / FINEST, signal),
      api("gaps", { ...selected, limit: MOST_MARKED }, signal),
    ]);
    bars = new Map(channels.map((channel) => [channel.name, []]));
    const rows = found.items.filter((row) => bars.has(nameOf(row)));
    for (const { kind = "data", ...row } of [...held, ...rows])
      bars.get(nameOf(row))?.push({ start: parseTime(row.start), end: parseTime(row.end), kind });
    surface.redraw();
    const lack = missingNote(window, [...missing.values()]);
    if (!held.length && !rows.length) return lack ?? h("p.quiet", {}, "No data in this window.");
    if (!rows.length) return [lack, h("p.quiet", {}, `No ${lack ? "other " : ""}gaps or overlaps in this window.`)];
    const [gaps, overlaps] = ["gap", "overlap"].map((kind) =>
      plural(rows.filter((row) => row.kind === kind).length, kind),
    );
    const more = found.next === null ? "" : `: only the first ${count(MOST_MARKED)} are marked, so zoom in`;
    const list = h(
      "details",
      { open: isOpen, ontoggle: (event) => (isOpen = event.target.open) },
      h("summary", {}, `${gaps}, ${overlaps} in this window${more}`),
      breakTable(window, rows.slice(0, MOST_LISTED)),
      rows.length > MOST_LISTED && h("p.hint", {}, `The first ${MOST_LISTED} are listed. Zoom in for the others.`),
    );
    return [lack, list];
  });
  window.follow("settle", breaks, breaks.reload);

  const grouping = isLarge(channels) ? "Each thin bar is a channel; click a label to see just its group. " : "";
  const hint = h(
    "span.hint",
    {},
    `${grouping}Drag or use ← → to pan. Double-click, click and scroll, or use + − to zoom.`,
  );
  const canMiss = [...missing.values()].some((times) => times.length);
  const key = legend({
    data: "Data",
    gap: "Gap",
    overlap: "Overlap",
    missing: canMiss && "Missing since the last sample",
  });
  const element = panel("Availability", windowControls(window), plot, h("div.spread", {}, key, hint), breaks);
  window.follow("reveal", element, () => {
    surface.focus({ preventScroll: true });
    element.scrollIntoView();
  });
  return element;
}

/** Gives each lane its `top` and `height`. A large station has a lane for each sensor, or else for each location. */
function lanesOf(channels) {
  const label = (row) => [row.location, row.channel].filter(Boolean).join(".");
  let groups = channels.map((row) => ({ label: label(row), channels: [row] }));
  if (isLarge(channels)) {
    const [sensors, locations] = [bySensor(channels), byLocation(channels)];
    groups = sensors.length > MOST_SENSORS && locations.length > 1 ? locations : sensors;
  }
  const bar = isLarge(channels) ? Math.min(Math.max(Math.floor(MOST_BARS / channels.length), 2), 5) : BAR;
  let bottom = 0;
  return groups.map((group) => {
    const [top, height] = [bottom, group.channels.length * bar + SPACING];
    bottom += height;
    return { ...group, top, height, bar };
  });
}

/** Draws one channel's stretches, each { start, end, kind }, in a strip of the plot. */
function drawBars(pen, x, width, stretches, top, height) {
  const shown = stretches.map(({ start, end, kind }) => {
    const left = Math.round(Math.min(Math.max(x(start), GUTTER), width - 2));
    const length = Math.max(Math.round(Math.min(x(end), width)) - left, 2);
    return { left, length, kind, isLine: kind === "gap" && length > THIN && height === BAR };
  });
  // A long gap is also told by its shape, a thin line. It goes first, so that it hides no short recording.
  for (const { left, length, isLine } of shown) if (isLine) pen.rule(left, top + 6, length, 4, "gap");
  for (const { left, length, isLine, kind } of shown) if (!isLine) pen.rule(left, top, length, height, kind);
  for (const { left, length, kind } of shown)
    if (kind === "missing" && height === BAR && length > 70)
      pen.label("Missing", left + length / 2, top + 8, "center", "ink");
}

/** Says how much time is missing in the window, or returns null. `missing` has each channel's missing times. */
function missingNote(window, missing) {
  const inWindow = ({ start, end }) => Math.max(Math.min(end, window.end) - Math.max(start, window.start), 0);
  const lengths = missing.map((times) => times.reduce((sum, each) => sum + inWindow(each), 0));
  const long = lengths.filter(Boolean);
  if (!long.length) return null;
  const longest = duration(Math.max(...long));
  const where = missing.length > 1 ? ` from ${plural(long.length, "channel")}` : "";
  return h("p.lacking", {}, `Missing${where} in this window: ${long.length > 1 ? "up to " : ""}${longest}.`);
}

function breakTable(window, rows) {
  const zoom = (row) => button("Zoom to it", () => window.reveal(...around(row)));
  return table([{ title: "Channel", show: nameOf }, ...BREAK, { title: "Window", style: "number", show: zoom }], rows);
}
