// Makes a canvas that follows its size and the colour scheme, and that moves by pointer and by keyboard.

import { h } from "../core/dom.js";

const DARK = matchMedia("(prefers-color-scheme: dark)");
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };
const LEAST_DRAG = 5; // pixels; anything less is a click

DARK.addEventListener("change", () => document.querySelectorAll("canvas").forEach((each) => each.redraw()));

/**
 * Makes a canvas that redraws itself. `draw(pen, width, height)` works in CSS pixels. The pen has `colour`, `label`,
 * `rule`, and `upright` for an axis title.
 */
export function canvas(label, draw) {
  const element = h("canvas", { role: "img", "aria-label": label });
  let frame;
  const paint = () => {
    const { clientWidth: width, clientHeight: height } = element;
    if (!width) return;
    [element.width, element.height] = [width * devicePixelRatio, height * devicePixelRatio];
    draw(penOf(element), width, height);
  };
  element.redraw = () => {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(paint);
  };
  new ResizeObserver(paint).observe(element);
  return element;
}

function penOf(element) {
  const pen = element.getContext("2d");
  const style = getComputedStyle(element);
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = `11px ${style.fontFamily}`;
  pen.textBaseline = "middle";
  pen.lineJoin = "round";
  pen.colour = (name) => (pen.fillStyle = pen.strokeStyle = style.getPropertyValue(`--${name}`));
  pen.label = (text, x, y, align = "left", colour = "quiet", room = undefined) => {
    pen.colour(colour);
    pen.textAlign = align;
    pen.fillText(text, x, y, room);
  };
  pen.upright = (text, height) => {
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.label(text, -height / 2, 6, "center", "ink", height);
    pen.restore();
  };
  pen.rule = (x, y, width, height, colour = "line") => {
    pen.colour(colour);
    pen.fillRect(Math.round(x), Math.round(y), width, height);
  };
  return pen;
}

/** Returns the least of 1, 2, 5, 10, 20... that is at least `least`. */
export function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => factor * power >= least);
}

export function multiples(step, low, high) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.max(Math.floor(high / step) - first + 1, 0) }, (_, index) => (first + index) * step);
}

/**
 * Lets the pointer and the keyboard move a plot. `pan(dx, dy)` and `zoom(factor, x, y)` take pixels. The wheel scrolls
 * the page until the plot has the focus. With `sweep`, a drag of the mouse without Shift marks a stretch instead of
 * panning: `sweep.show(from, to)` follows it, `sweep.hide()` ends it, and `sweep.take(from, to)` is called unless
 * Escape was pressed.
 */
export function steer(element, { pan, zoom, reset, click, sweep, keys = {} }) {
  const pointers = new Map();
  let travelled = 0;
  let sweptFrom = null;
  const endSweep = () => {
    sweptFrom = null;
    sweep?.hide();
  };
  const spread = () => {
    const [one, other] = pointers.values();
    return Math.hypot(one[0] - other[0], one[1] - other[1]) || 1;
  };
  const on = (type, listener) => element.addEventListener(type, listener, { passive: false });
  element.tabIndex = 0;
  element.setAttribute("role", "application");
  on("pointerdown", (event) => {
    if (event.button) return;
    element.setPointerCapture(event.pointerId);
    if (sweep && event.pointerType !== "touch" && !event.shiftKey) sweptFrom = event.offsetX;
    else pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    travelled = 0;
  });
  on("pointerup", ({ offsetX: x }) => {
    if (sweptFrom === null) return;
    travelled = Math.abs(x - sweptFrom);
    if (travelled >= LEAST_DRAG) sweep.take(Math.min(sweptFrom, x), Math.max(sweptFrom, x));
  });
  on("pointermove", ({ pointerId, offsetX: x, offsetY: y }) => {
    if (sweptFrom !== null) sweep.show(Math.min(sweptFrom, x), Math.max(sweptFrom, x));
    if (!pointers.has(pointerId)) return;
    const [[fromX, fromY], before] = [pointers.get(pointerId), pointers.size > 1 && spread()];
    pointers.set(pointerId, [x, y]);
    travelled += Math.hypot(x - fromX, y - fromY);
    if (before) zoom(spread() / before, x, y);
    else pan(x - fromX, y - fromY);
  });
  on("lostpointercapture", (event) => {
    pointers.delete(event.pointerId);
    endSweep();
  });
  on("click", (event) => travelled < LEAST_DRAG && click?.(event.offsetX, event.offsetY));
  on("dblclick", (event) => zoom(3, event.offsetX, event.offsetY));
  on("wheel", (event) => {
    if (document.activeElement !== element && !event.ctrlKey) return;
    event.preventDefault();
    zoom(Math.exp(-event.deltaY * (event.deltaMode ? 0.05 : 0.003)), event.offsetX, event.offsetY);
  });
  on("keydown", (event) => {
    const [x, y] = ARROWS[event.key] ?? [];
    const shift = (x || y) && (() => pan((x * element.clientWidth) / 5, (y * element.clientHeight) / 5));
    const usual = { [event.key]: shift, "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: reset };
    const action = { ...usual, Escape: sweptFrom !== null && endSweep, ...keys }[event.key];
    if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    action();
  });
}
