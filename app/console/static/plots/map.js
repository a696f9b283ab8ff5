// Stations and events on a graticule. It needs no tiles, so it works offline.

import { naming } from "../core/codes.js";
import { debounced, h } from "../core/dom.js";
import { position } from "../core/format.js";
import { current, link, remember } from "../core/location.js";
import { button } from "../parts/layout.js";
import { canvas, steer } from "./canvas.js";
import { drawGlobe, drawGraticule, drawScale } from "./graticule.js";
import { labeller } from "./labels.js";
import { drawPlaces } from "./places.js";
import { Projection } from "./projection.js";

const HELP =
  "Map of the stations. Arrows pan, plus and minus zoom, 0 fits all, N and P choose a station, Enter opens it.";
export const STATUSES = { station: "Has data", late: "Over a day behind", silent: "No data" };
const COLOURS = { silent: "quiet", station: "accent", late: "overlap" };
const [MOST_LABELLED, MOST_EVENTS_LABELLED] = [300, 10];

/** Each station has a `status` among the keys of STATUSES. `show` gives the map other stations or events. */
export function stationMap(all) {
  const [latitude, longitude, scale] = (current().values.map ?? "").split(",").map(Number);
  let wanted = Number.isFinite(latitude + longitude + scale) ? { latitude, longitude, scale } : null;
  let [stations, events, visible, chosen] = [all, [], [], null];
  const caption = h("output");

  const view = () => {
    const size = [surface.clientWidth, surface.clientHeight];
    return new Projection(wanted ?? Projection.around(stations.length ? stations : all, ...size), ...size);
  };
  const surface = canvas(HELP, (pen, width, height) => {
    const shown = view();
    const placed = (rows) =>
      rows
        .map((row) => ({ row, x: shown.x(row.longitude), y: shown.y(row.latitude) }))
        .filter(({ x, y }) => x >= 0 && x <= width && y >= 0 && y <= height);
    visible = placed(stations);
    const labels = labeller(pen);
    labels.reserve(width - 44, width, 0, 116); // the buttons
    drawGraticule(pen, shown, labels);
    const shownEvents = placed(events);
    drawEvents(pen, shownEvents);
    drawStations(pen, visible, chosen);
    drawScale(pen, shown, labels);
    drawGlobe(pen, shown, labels);
    for (const { x, y } of [...visible, ...shownEvents]) labels.reserve(x - 6, x + 6, y - 5, y + 5);
    drawPlaces(pen, shown, labels);
    drawLabels(pen, labels, visible, shownEvents);
  });

  const share = debounced(() => {
    const rounded = wanted && [wanted.latitude, wanted.longitude, wanted.scale].map((each) => +each.toFixed(5));
    if (surface.isConnected) remember({ map: rounded?.join(",") });
  }, 200);
  const move = (to) => {
    wanted = to;
    surface.redraw();
    share();
  };
  const choose = (row) => {
    if (row === chosen) return;
    chosen = row;
    const told = row ? [row.name, row.site, position(row), row.status !== "station" && STATUSES[row.status]] : [];
    caption.textContent = told.filter(Boolean).join(" · ");
    surface.style.cursor = row ? "pointer" : "";
    surface.redraw();
  };
  const nearest = (x, y) => {
    const distance = (mark) => Math.hypot(mark.x - x, mark.y - y);
    return visible.filter((mark) => distance(mark) < 14).sort((a, b) => distance(a) - distance(b))[0]?.row;
  };
  const step = (by) => {
    const index = visible.findIndex((mark) => mark.row === chosen);
    choose(visible.at(index < 0 ? Math.min(by, 0) : (index + by) % visible.length)?.row);
  };
  const open = (row) => row && location.assign(link("station", naming(row)));
  const zoom = (...how) => move(view().zoomed(...how));

  steer(surface, {
    pan: (dx, dy) => move(view().panned(dx, dy)),
    zoom,
    reset: () => move(null),
    click: (x, y) => open(nearest(x, y)),
    keys: { n: () => step(1), p: () => step(-1), Enter: () => open(chosen) },
  });
  surface.addEventListener("pointermove", (event) => choose(nearest(event.offsetX, event.offsetY)));
  surface.addEventListener("pointerleave", () => choose(null));

  const controls = [
    button("+", () => zoom(2), { "aria-label": "Zoom in" }),
    button("−", () => zoom(0.5), { "aria-label": "Zoom out" }),
    button("Fit", () => move(null)),
  ];
  const element = h("div.plot.map", {}, surface, caption, h("div.actions", {}, controls));
  element.show = (others) => {
    ({ stations = stations, events = events } = others);
    surface.redraw();
  };
  return element;
}

function drawEvents(pen, marks) {
  pen.colour("gap");
  pen.lineWidth = 1.5;
  for (const { row, x, y } of marks) {
    const radius = Math.min(Math.max(row.magnitudes[0]?.value ?? 0, 2), 10) * 1.6;
    pen.beginPath();
    pen.arc(x, y, radius, 0, 2 * Math.PI);
    pen.stroke();
  }
}

function drawStations(pen, marks, chosen) {
  const size = marks.length > MOST_LABELLED ? 3.5 : 7;
  const triangle = ({ x, y }, half) => {
    pen.beginPath();
    pen.moveTo(x, y - half);
    pen.lineTo(x + half, y + 0.8 * half);
    pen.lineTo(x - half, y + 0.8 * half);
    pen.closePath();
  };
  pen.lineWidth = 1;
  for (const [status, colour] of Object.entries(COLOURS)) {
    pen.colour(colour);
    for (const mark of marks.filter(({ row }) => row.status === status)) {
      triangle(mark, size);
      if (status === "silent") pen.stroke();
      else pen.fill();
    }
  }
  pen.colour("ink");
  for (const mark of marks.filter(({ row }) => row === chosen)) {
    triangle(mark, 9);
    pen.fill();
  }
}

/** A label goes to the right or left of its mark, or nowhere if it would cover another. */
function drawLabels(pen, labels, stations, events) {
  if (stations.length > MOST_LABELLED) return;
  pen.font = `600 ${pen.font}`;
  for (const { row, x, y } of events.length > MOST_EVENTS_LABELLED ? stations : [...stations, ...events]) {
    const text = row.station ?? (row.magnitudes.length ? `M ${row.magnitudes[0].value}` : "");
    const beside = (width) => [x + 10, x - 10 - width].map((left) => [left, y + 1]);
    labels.write(text, beside, row.magnitudes ? "gap" : "ink");
  }
}
