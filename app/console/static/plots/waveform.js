// Draws a channel's samples in the window: the server's min/max envelope, or the samples themselves if they are few.

import { api } from "../core/api.js";
import { selecting } from "../core/codes.js";
import { h } from "../core/dom.js";
import { duration, moment, parseTime, plural } from "../core/format.js";
import { current, remember } from "../core/location.js";
import { hasScale, scaleIn, scaleNote, unitFor } from "../core/units.js";
import { select } from "../parts/layout.js";
import { empty, slot, state } from "../parts/states.js";
import { multiples, roundStep } from "./canvas.js";
import { GUTTER, zoomingPlot } from "./time-window.js";

const MOST_POINTS = 4000;
const COUNTS = { name: "counts", perCount: 1 };
const UNITS = [
  ["", "Counts"],
  ["physical", "Physical units"],
];
const RESTRICTED = "Only named users get these samples. Use “Get this window” to sign in and download them.";
const TITLE = 16; // pixels of the gutter that the axis title takes

/**
 * Makes a channel's plot. `channel.epochs` give the sensitivity. The choice of units is in the URL, and holds for all
 * plots of the window.
 */
export function waveform(window, channel, height) {
  let [preview, scale] = [null, null];
  const [caption, note] = [h("span.hint"), h("p.hint")];
  const plot = zoomingPlot(
    window,
    `Waveform of ${channel.name}`,
    (...where) => preview && draw(preview, scale, ...where),
  );
  const { surface } = plot;
  const onchange = () => {
    remember({ units: units.value });
    window.dispatchEvent(new Event("units"));
  };
  const epochs = channel.epochs ?? [channel];
  const units = select(UNITS, "", {
    "aria-label": `Units of ${channel.name}`,
    onchange,
    hidden: !epochs.some(hasScale),
  });
  const rescale = () => {
    units.value = current().values.units === "physical" ? "physical" : "";
    const found = units.value && preview && scaleIn(epochs, parseTime(preview.start), parseTime(preview.end));
    scale = found && !found.reason ? found : null;
    note.textContent = scale ? scaleNote(scale) : found ? `In counts, since ${found.reason}.` : "";
    surface.redraw();
  };
  const status = slot(async (signal) => {
    const width = (surface.clientWidth || Math.min(innerWidth, 1280)) - GUTTER;
    const points = Math.min(Math.max(Math.round(width * devicePixelRatio), 300), MOST_POINTS);
    let loaded = null;
    try {
      loaded = await api("preview", { ...selecting(channel), ...window.values, points }, signal);
    } catch (error) {
      if (error.status === 404) return empty("No samples in this window", lastSample(channel));
      if (error.status !== 403) throw error;
      return state("warn", "Restricted", RESTRICTED);
    } finally {
      if (!signal.aborted) {
        preview = loaded?.traces.length ? loaded : null;
        caption.textContent = loaded ? `${describe(loaded)} ·` : "";
        rescale();
      }
    }
    return !preview && empty("No samples to draw");
  });
  window.follow("settle", status, status.reload);
  window.follow("units", plot, rescale);
  plot.append(status);
  plot.style.height = `${height}px`;
  const hint = h("span.hint.optional", { title: "Hold Shift to pan instead" }, "Drag to zoom");
  const header = h("div.spread", {}, h("h3", {}, channel.name), h("div.actions", {}, caption, hint, units));
  return h("div.waveform", {}, header, plot, note);
}

const lastSample = ({ latest }) => latest && `The channel’s last sample is from ${moment(latest)}.`;

function describe({ samples, step, undecoded, restricted }) {
  const shown = step ? `min/max per ${duration(step * 1000)}` : "each one drawn";
  const lost = undecoded ? `; ${plural(undecoded, "record")} could not be decoded` : "";
  return `${plural(samples, "sample")}, ${shown}${lost}${restricted.length ? "; restricted times are not shown" : ""}`;
}

/** Draws the axis of values, and gives the function that places a count on it. */
function drawAxis(pen, traces, scale, width, height) {
  const extremes = [
    Math.min(...traces.flatMap((trace) => trace.minima)),
    Math.max(...traces.flatMap((trace) => trace.maxima)),
  ];
  const { name, perCount } = scale ? unitFor(scale, Math.max(...extremes.map(Math.abs))) : COUNTS;
  // A negative sensitivity turns the trace over.
  const [least, most] = extremes.map((counts) => counts * perCount).sort((a, b) => a - b);
  const margin = (most - least) * 0.06 || Math.abs(most) * 0.01 || 1;
  const [low, high] = [least - margin, most + margin];
  const y = (value) => height - ((value - low) / (high - low)) * height;
  for (const value of multiples(roundStep(((high - low) * 30) / height), low, high)) {
    const text = Math.abs(value) >= 1e8 ? value.toExponential(2) : `${+value.toPrecision(8)}`;
    pen.rule(GUTTER, y(value), width, 1);
    pen.label(text, GUTTER - 4, Math.max(y(value), 6), "right", "quiet", GUTTER - 4 - TITLE);
  }
  pen.upright(name, height);
  return (counts) => y(counts * perCount);
}

function draw({ start, step, traces, restricted }, scale, pen, x, width, height) {
  const y = drawAxis(pen, traces, scale, width, height);
  pen.beginPath();
  pen.rect(GUTTER, 0, width, height);
  pen.clip();
  for (const stretch of restricted) {
    const [left, right] = [Math.max(x(parseTime(stretch.start)), GUTTER), Math.min(x(parseTime(stretch.end)), width)];
    pen.rule(left, 0, Math.max(right - left, 0), height, "warn-soft");
    if (right - left > 70) pen.label("Restricted", (left + right) / 2, height / 2, "center", "warn");
  }
  pen.colour("accent");
  drawTraces(pen, { start, step, traces }, x, y, width);
}

/** Draws a preview's traces in the pen's colour. `x` places a time, and `y` a count. */
export function drawTraces(pen, { start, step, traces }, x, y, width) {
  const origin = parseTime(start) + (step ?? 0) * 500;
  const hasDots = !step && traces.reduce((sum, trace) => sum + trace.offsets.length, 0) < width / 6;
  for (const { offsets, minima, maxima } of traces) {
    const places = offsets.map((offset) => x(origin + offset * 1000));
    pen.beginPath();
    places.forEach((place, index) => pen.lineTo(place, y(maxima[index])));
    if (step) {
      for (let index = places.length - 1; index >= 0; index--) pen.lineTo(places[index], y(minima[index]));
      pen.closePath();
      pen.fill();
    }
    pen.stroke();
    if (hasDots || places.length === 1)
      places.forEach((place, index) => pen.fillRect(place - 1.5, y(maxima[index]) - 1.5, 3, 3));
  }
}
