// Draws an event's traces, one under the other by distance, with its origin time and its picks.

import { nameOf, pattern } from "../core/codes.js";
import { h } from "../core/dom.js";
import { count, parseTime } from "../core/format.js";
import { button, legend } from "../parts/layout.js";
import { slot } from "../parts/states.js";
import { multiples, roundStep } from "./canvas.js";
import { labeller } from "./labels.js";
import { GUTTER, TimeWindow, zoomingPlot } from "./time-window.js";
import { drawTraces } from "./waveform.js";

const [LOWEST, TALLEST, ROW, TOP] = [260, 720, 64, 16]; // pixels
const MOST_STATIONS = 100; // other networks may have stations of the same codes
const IN_DEGREES_FROM = 1500; // km

/** Returns the `mean` level of a preview's traces, and the `peak` swing from it. */
export function levelOf(traces) {
  const [minima, maxima] = ["minima", "maxima"].map((name) => traces.flatMap((trace) => trace[name]));
  const mean = [...minima, ...maxima].reduce((sum, value) => sum + value, 0) / (2 * minima.length);
  return { mean, peak: Math.max(Math.max(...maxima) - mean, mean - Math.min(...minima)) };
}

/** Keeps the window within the section's time. */
class SectionWindow extends TimeWindow {
  constructor({ start, end }) {
    super([]);
    [this.start, this.end] = this.whole = [start, end].map(parseTime);
  }

  set(start, end) {
    const [first, last] = this.whole;
    const length = Math.min(end - start, last - first);
    const from = Math.min(Math.max(start, first), last - length);
    super.set(from, from + length);
  }

  get isWhole() {
    return this.start === this.whole[0] && this.end === this.whole[1];
  }
}

/**
 * Makes the plot and its controls. `load(parameters, signal)` asks for the `whole` section again, with more parameters.
 */
export function recordSection(whole, load, isEven) {
  const window = new SectionWindow(whole);
  const origin = parseTime(whole.event.time);
  let shown = whole;
  const plot = zoomingPlot(window, "Record section", (...where) => draw(shown, origin, isEven, ...where), { origin });
  const status = slot(async (signal) => {
    shown = window.isWhole ? whole : await detail(whole, load, window, signal);
    plot.surface.redraw();
  });
  window.follow("settle", status, status.reload);
  plot.append(status);
  plot.style.height = `${Math.min(Math.max(whole.channels.length * ROW + 40, LOWEST), TALLEST)}px`;
  const hasPicks = whole.channels.some((channel) => channel.picks.length);
  const moves = [
    button("+", () => window.zoom(2), { "aria-label": "Zoom in on the section" }),
    button("−", () => window.zoom(0.5), { "aria-label": "Zoom out of the section" }),
    button("All", () => window.set(...window.whole)),
  ];
  return [
    plot,
    h(
      "div.spread",
      {},
      legend({ origin: "Origin time", pick: hasPicks && "Pick" }),
      h(
        "span.hint",
        {},
        "Seconds after the origin. Each trace is scaled to its own peak.",
        h("span.optional", {}, " Drag to zoom in."),
      ),
      h("div.actions", {}, moves),
    ),
  ];
}

/** Loads the window's part of the section. Naming the stations spares the server a search of the whole archive. */
async function detail({ channels, component }, load, window, signal) {
  const sta = channels.map((channel) => pattern(channel.station)).join(",");
  const part = await load({ ...window.values, sta, component, stations: MOST_STATIONS }, signal);
  const names = new Set(channels.map(nameOf));
  return { ...part, channels: part.channels.filter((channel) => names.has(nameOf(channel))) };
}

/** Draws the axis of distance, and gives each channel's height on it. */
function drawDistances(pen, channels, isEven, swing, height) {
  const inDegrees = channels.at(-1).distance_km > IN_DEGREES_FROM;
  const distances = channels.map((channel) => (inDegrees ? channel.distance_degrees : channel.distance_km));
  const [nearest, farthest] = [distances[0], distances.at(-1)];
  const at = (share) => TOP + swing + share * (height - TOP - 2 * swing - 4);
  const label = (text, y) => pen.label(text, GUTTER - 6, y, "right");
  pen.upright(inDegrees ? "Distance (degrees)" : "Distance (km)", height);
  if (isEven || farthest - nearest < 0.001) {
    const places = distances.map((_, index) => at(distances.length > 1 ? index / (distances.length - 1) : 0.5));
    places.forEach((y, index) => label(count(+distances[index].toPrecision(3)), y));
    return places;
  }
  const y = (distance) => at((distance - nearest) / (farthest - nearest));
  const perPixel = (farthest - nearest) / (at(1) - at(0));
  const [low, high] = [Math.max(nearest - swing * perPixel, 0), farthest + swing * perPixel];
  for (const distance of multiples(roundStep(45 * perPixel), low, high)) {
    pen.rule(GUTTER - 3, y(distance), 6, 1, "quiet");
    label(count(+distance.toPrecision(8)), y(distance));
  }
  return distances.map(y);
}

function draw({ start, channels }, origin, isEven, pen, x, width, height) {
  if (!channels.length) return;
  const swing = Math.min(Math.max((0.6 * height) / (channels.length + 1), 12), 80);
  const places = drawDistances(pen, channels, isEven, swing, height);
  pen.beginPath();
  pen.rect(GUTTER, 0, width, height);
  pen.clip();
  pen.rule(x(origin) - 1, 0, 2, height, "gap");
  channels.forEach(({ step, traces }, index) => {
    if (!traces.length) return;
    const { mean, peak } = levelOf(traces);
    // Two colours in turn tell neighbours apart where they overlap.
    pen.colour(colourOf(index));
    pen.lineWidth = 0.8;
    drawTraces(
      pen,
      { start, step, traces },
      x,
      (counts) => places[index] - ((counts - mean) / (peak || 1)) * swing,
      width,
    );
  });
  pen.font = `600 ${pen.font}`;
  const labels = labeller(pen, "panel");
  channels.forEach((channel, index) => {
    const name = width < 600 ? channel.station : nameOf(channel);
    const beside = (wide) => [-9, 9, -22, 22].map((shift) => [width - wide - 4, places[index] + shift]);
    labels.write(name, beside, colourOf(index));
  });
  channels.forEach(({ picks }, index) => {
    const reach = Math.min(swing, 24);
    for (const { phase, time } of picks) {
      const [left, top] = [x(parseTime(time)), places[index] - reach];
      pen.rule(left - 1, top, 2, 2 * reach, "overlap");
      labels.write(phase, (wide) => [left - wide - 4, left + 4].map((each) => [each, top + 4]), "warn");
    }
  });
}

const colourOf = (index) => (index % 2 ? "ink" : "accent");
