// Holds the stretch of time that a page's plots share, its controls, and its axis.

import { stretches } from "../core/api.js";
import { selecting } from "../core/codes.js";
import { debounced, h } from "../core/dom.js";
import { DAY, iso, parseTime } from "../core/format.js";
import { current, remember } from "../core/location.js";
import { END_HINT, parseEnd, parseStart } from "../core/typed.js";
import { isLate, isRecording } from "../parts/lateness.js";
import { button, textInput } from "../parts/layout.js";
import { canvas, multiples, roundStep, steer } from "./canvas.js";

export const [GUTTER, AXIS] = [64, 22]; // pixels left of and below a time plot

const [SHORTEST, FIRST, LAST] = [10, Date.UTC(1700, 0), Date.UTC(2250, 0)];
const RECENT = 60 * DAY;
const STEPS = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800];
const KEYS = "Left and right arrows pan, plus and minus zoom, 0 shows everything.";

/**
 * Holds the time that is shown. It sends `move` at once, and `settle` when the moving has paused and it is worth asking
 * the server.
 */
export class TimeWindow extends EventTarget {
  #earlier = []; // the windows that `narrow` has left

  constructor(rows) {
    super();
    const times = rows
      .flatMap((row) => [row.earliest, row.latest])
      .filter(Boolean)
      .map(parseTime);
    this.whole = [Math.floor(Math.min(...times) / 1000) * 1000, Math.floor(Math.max(...times) / 1000) * 1000 + 1000];
  }

  /** Opens the window that the URL names, or else one with data in it. `rows` are the channels that `codes` select. */
  static async open(codes, rows, signal) {
    const window = new TimeWindow(rows);
    const [start, end] = [parseStart(current().values.start), parseEnd(current().values.end)];
    window.isChosen = start < end;
    window.#place(...(window.isChosen ? [start, end] : await window.#opening(codes, signal)));
    // After a recent failure the silence is the news. After an old one it would leave no room for the data.
    const silence = Date.now() - window.whole[1];
    const hasStopped = rows.some(isLate) && !rows.some(isRecording);
    if (!window.isChosen && hasStopped && silence > 0 && silence < RECENT)
      window.#place(window.start, Math.ceil(Date.now() / 1000) * 1000);
    return window;
  }

  get values() {
    return { start: iso(this.start), end: iso(this.end) };
  }

  get length() {
    return this.end - this.start;
  }

  /**
   * Chooses the first window: all of a short recording, or else the data of the last day, which may be one event's
   * minutes.
   */
  async #opening(codes, signal) {
    const [first, last] = this.whole;
    if (last - first <= 2 * DAY) return this.whole;
    const held = await stretches({ ...selecting(codes), start: iso(last - DAY), end: iso(last) }, DAY / 1000, signal);
    const start = Math.min(...held.map((each) => parseTime(each.start)));
    return [start < last ? Math.max(Math.floor(start / 1000) * 1000, last - DAY) : last - DAY, last];
  }

  #place(start, end) {
    this.start = Math.min(Math.max(Math.round(start), FIRST), LAST - SHORTEST);
    this.end = Math.min(Math.max(Math.round(end), this.start + SHORTEST), LAST);
  }

  #settle = debounced(() => this.dispatchEvent(new Event("settle")), 150);

  set(start, end) {
    this.#place(start, end);
    this.isChosen = true;
    this.dispatchEvent(new Event("move"));
    this.#settle();
  }

  /** Sets the window and scrolls the plots into view, for a control that is far down the page. */
  reveal(start, end) {
    this.set(start, end);
    this.dispatchEvent(new Event("reveal"));
  }

  /** Sets the window, and remembers the old one for `back`. */
  narrow(start, end) {
    this.#earlier.push([this.start, this.end]);
    this.set(start, end);
  }

  get canGoBack() {
    return this.#earlier.length > 0;
  }

  back() {
    if (this.canGoBack) this.set(...this.#earlier.pop());
  }

  pan(share) {
    this.set(this.start + share * this.length, this.end + share * this.length);
  }

  zoom(factor, share = 0.5) {
    const [pivot, length] = [this.start + share * this.length, Math.max(this.length / factor, SHORTEST)];
    this.set(pivot - share * length, pivot + (1 - share) * length);
  }

  /** Calls `listener` on each such event, for as long as `element` is on the page. */
  follow(type, element, listener) {
    this.addEventListener(type, () => element.isConnected && listener());
  }
}

export function windowControls(window) {
  const inputs = ["Start", "End"].map((name) =>
    textInput({ "aria-label": name, title: name === "End" && END_HINT, onchange: read }),
  );
  function read({ target }) {
    const [start, end] = [parseStart(inputs[0].value), parseEnd(inputs[1].value)];
    if (start < end) return window.set(start, end);
    // The two are typed one after the other, so one that passes the other takes it along.
    if (start >= end)
      return target === inputs[0] ? window.set(start, start + window.length) : window.set(end - window.length, end);
    target.setCustomValidity("Write a day like 2020-03-01, or a time like 2020-03-01T12:00:00.");
    target.reportValidity();
  }
  const write = () =>
    Object.values(window.values).forEach((text, index) => {
      inputs[index].value = text;
      inputs[index].setCustomValidity("");
    });
  const element = h(
    "div.actions.window",
    {},
    inputs,
    h(
      "div.actions",
      {},
      button("←", () => window.pan(-0.5), { "aria-label": "Earlier" }),
      button("→", () => window.pan(0.5), { "aria-label": "Later" }),
      button("+", () => window.zoom(2), { "aria-label": "Zoom in" }),
      button("−", () => window.zoom(0.5), { "aria-label": "Zoom out" }),
      Object.entries({ Day: DAY, Month: 30 * DAY }).map(([name, length]) =>
        button(name, () => window.set(window.whole[1] - length, window.whole[1]), {
          title: `The last ${name.toLowerCase()} of data`,
        }),
      ),
      button("All", () => window.set(...window.whole)),
    ),
  );
  write();
  window.follow("move", element, write);
  window.follow("settle", element, () => remember(window.values));
  return element;
}

/**
 * Makes a canvas with the window's axis. `draw(pen, x, width, height)` gets the function that places a time. With an
 * `origin`, the axis counts seconds from that time. `sweep` is as for `steer`.
 */
export function timeCanvas(window, label, draw, click, { origin, sweep } = {}) {
  const surface = canvas(`${label}. ${KEYS}`, (pen, width, height) => {
    const x = (time) => GUTTER + ((time - window.start) / window.length) * (width - GUTTER);
    const most = (width - GUTTER) / 84;
    let labelledUpTo = -Infinity;
    for (const [time, text] of origin === undefined ? ticks(window, most) : secondsAfter(origin, window, most)) {
      const half = pen.measureText(text).width / 2;
      const middle = Math.min(x(time), width - half); // the last label moves in from the edge, if there is room
      pen.rule(x(time), 0, 1, height - AXIS + 4);
      if (middle - half > labelledUpTo) pen.label(text, middle, height - 8, "center");
      labelledUpTo = middle + half;
    }
    draw(pen, x, width, height - AXIS);
  });
  const share = (pixels) => pixels / (surface.clientWidth - GUTTER);
  steer(surface, {
    pan: (dx) => window.pan(-share(dx)),
    zoom: (factor, x) => window.zoom(factor, x === undefined ? 0.5 : share(Math.max(x - GUTTER, 0))),
    reset: () => window.set(...window.whole),
    click,
    sweep,
    keys: {
      ArrowLeft: () => window.pan(-0.2),
      ArrowRight: () => window.pan(0.2),
      ArrowUp: null,
      ArrowDown: null,
      Backspace: () => window.back(),
    },
  });
  window.follow("move", surface, surface.redraw);
  return surface;
}

/** Makes a plot that holds a time canvas, its `surface`, on which a drag zooms in. A button then leads back. */
export function zoomingPlot(window, label, draw, { origin, click } = {}) {
  const band = h("div.sweep", { hidden: true });
  const inside = (x) => Math.min(Math.max(x, GUTTER), surface.clientWidth);
  const timeAt = (x) => window.start + ((inside(x) - GUTTER) / (surface.clientWidth - GUTTER)) * window.length;
  const sweep = {
    show(from, to) {
      band.hidden = false;
      band.style.left = `${inside(from)}px`;
      band.style.width = `${inside(to) - inside(from)}px`;
    },
    hide: () => (band.hidden = true),
    take: (from, to) => inside(from) < inside(to) && window.narrow(timeAt(from), timeAt(to)),
  };
  const surface = timeCanvas(window, label, draw, click, { origin, sweep });
  const goBack = () => {
    window.back();
    if (!window.canGoBack) surface.focus({ preventScroll: true });
  };
  const back = button("Undo zoom", goBack, { class: "back", hidden: !window.canGoBack });
  window.follow("move", back, () => (back.hidden = !window.canGoBack));
  return Object.assign(h("div.plot.zooming", {}, surface, band, back), { surface });
}

function secondsAfter(origin, { start, end, length }, most) {
  const step = roundStep(Math.max(length / Math.max(most, 3), 1));
  return multiples(step, start - origin, end - origin).map((offset) => [origin + offset, `${offset / 1000} s`]);
}

function ticks({ start, end, length }, most) {
  const least = length / Math.max(most, 3);
  const step = least < 500 ? roundStep(Math.max(least, 1)) : 1000 * STEPS.find((each) => each * 1000 >= least);
  if (step) {
    const [from, to] = step < 1000 ? [11, 23] : step < 60_000 ? [11, 19] : [11, 16];
    const text = (time) => new Date(time).toISOString().slice(...(time % DAY ? [from, to] : [0, 10]));
    return multiples(step, start, end).map((time) => [time, text(time)]);
  }
  const months =
    [1, 2, 3, 6].find((each) => each * 30 * DAY >= least) ?? 12 * roundStep(Math.max(least / (365 * DAY), 1));
  const [first, last] = [start, end].map((time) => new Date(time).getUTCFullYear() * 12);
  return multiples(months, first, last + 12)
    .map((month) => Date.UTC(0, month - 1900 * 12))
    .filter((time) => time >= start && time <= end)
    .map((time) => [time, iso(time).slice(0, months < 12 ? 7 : 4)]);
}
