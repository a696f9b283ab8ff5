// When each channel has data, with its gaps and overlaps.

import { api, stretches } from "../core/api.js";
import { isOf, nameOf, naming, selecting } from "../core/codes.js";
import { h } from "../core/dom.js";
import { count, parseTime, plural } from "../core/format.js";
import { link } from "../core/location.js";
import { BREAK, around } from "../parts/breaks.js";
import { button, legend, panel } from "../parts/layout.js";
import { slot } from "../parts/states.js";
import { table } from "../parts/table.js";
import { AXIS, GUTTER, timeCanvas, windowControls } from "./time-window.js";

const ROW = 26;
const [MOST_MARKED, MOST_LISTED, FINEST] = [5000, 50, 2000];
const THIN = 6; // pixels

/** `codes` name a station or a channel, and `channels` are its rows. */
export function timelinePanel(window, codes, channels) {
  let bars = new Map();
  const draw = (pen, x, width) =>
    channels.forEach((channel, index) => {
      const top = index * ROW + 5;
      const label = [channel.location, channel.channel].filter(Boolean).join(".");
      pen.label(label, 0, top + 8, "left", "ink", GUTTER - 6);
      const shown = (bars.get(channel.name) ?? [])
        .filter(({ start, end }) => end >= window.start && start <= window.end)
        .map(({ start, end, kind }) => {
          const left = Math.round(Math.min(Math.max(x(start), GUTTER), width - 2));
          const length = Math.max(Math.round(Math.min(x(end), width)) - left, 2);
          return { left, length, kind, isLine: kind === "gap" && length > THIN };
        });
      // A long gap is also told by its shape, a thin line. It goes first, so that it hides no short recording.
      for (const { left, length, isLine } of shown) if (isLine) pen.rule(left, top + 6, length, 4, "gap");
      for (const { left, length, isLine, kind } of shown) if (!isLine) pen.rule(left, top, length, 16, kind);
    });
  const open = (x, y) => {
    const channel = x < GUTTER && channels[Math.floor(y / ROW)];
    if (channel) location.assign(link("channel", { ...naming(channel), ...window.values }));
  };
  const surface = timeCanvas(window, "Timeline of the data", draw, open);
  const plot = h("div.plot", {}, surface);
  plot.style.height = `${channels.length * ROW + AXIS}px`;

  let isOpen = false;
  const breaks = slot(async (signal) => {
    const asked = { ...selecting(codes), ...window.values };
    // Series closer than a pixel are joined, so the answer stays small; the gaps between them are drawn on top.
    const [held, found] = await Promise.all([
      stretches(asked, window.length / 1000 / FINEST, signal),
      api("gaps", { ...asked, limit: MOST_MARKED }, signal),
    ]);
    const rows = found.items.filter(isOf(codes));
    bars = new Map(channels.map((channel) => [channel.name, []]));
    for (const { kind = "data", ...row } of [...held, ...rows])
      bars.get(nameOf(row))?.push({ start: parseTime(row.start), end: parseTime(row.end), kind });
    surface.redraw();
    if (!rows.length)
      return h("p.quiet", {}, held.length ? "No gaps or overlaps in this window." : "No data in this window.");
    const [gaps, overlaps] = ["gap", "overlap"].map((kind) =>
      plural(rows.filter((row) => row.kind === kind).length, kind),
    );
    const more = found.next === null ? "" : `: only the first ${count(MOST_MARKED)} are marked, so zoom in`;
    return h(
      "details",
      { open: isOpen, ontoggle: (event) => (isOpen = event.target.open) },
      h("summary", {}, `${gaps}, ${overlaps} in this window${more}`),
      breakTable(window, rows.slice(0, MOST_LISTED)),
      rows.length > MOST_LISTED && h("p.hint", {}, `The first ${MOST_LISTED} are listed. Zoom in for the others.`),
    );
  });
  window.follow("settle", breaks, breaks.reload);

  const hint = h("span.hint", {}, "Drag or use ← → to pan. Double-click, click and scroll, or use + − to zoom.");
  const key = legend({ data: "Data", gap: "Gap", overlap: "Overlap" });
  const element = panel("Availability", windowControls(window), plot, h("div.spread", {}, key, hint), breaks);
  window.follow("reveal", element, () => {
    surface.focus({ preventScroll: true });
    element.scrollIntoView();
  });
  return element;
}

function breakTable(window, rows) {
  const zoom = (row) => button("Zoom to it", () => window.reveal(...around(row)));
  return table([{ title: "Channel", show: nameOf }, ...BREAK, { title: "Window", style: "number", show: zoom }], rows);
}
