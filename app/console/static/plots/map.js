// Draws stations and events on coastlines and borders. It needs no tiles, so it works offline.

import { naming } from "../core/codes.js";
import { debounced, fill, h } from "../core/dom.js";
import { titleOf } from "../core/events.js";
import { count, moment, plural, position } from "../core/format.js";
import { current, link, remember } from "../core/location.js";
import { button } from "../parts/layout.js";
import { canvas, steer } from "./canvas.js";
import { clustered } from "./clusters.js";
import { drawGlobe, drawGraticule, drawScale } from "./graticule.js";
import { labeller } from "./labels.js";
import { drawLabels, drawMark, radiusOf } from "./marks.js";
import { drawOutlines, outlinesFor } from "./outlines.js";
import { Projection } from "./projection.js";

const HELP =
  "Map of the stations. Arrows pan, plus and minus zoom, 0 fits all, " +
  "N and P choose a station, a cluster or an event, Enter opens it.";
const REACH = 7; // pixels around a mark within which the pointer is on it
const ONE_SITE = 200_000; // pixels per degree; stations that would fill the map only at this scale are listed instead

/**
 * Makes a map of the stations. `statuses` gives each `status` of a station its { label, colour, hollow }, worst first.
 * The map opens on its stations and on `alsoFit`. `show` gives it other stations or events.
 */
export function stationMap(all, { statuses = {}, alsoFit = [] } = {}) {
  const [latitude, longitude, scale] = (current().values.map ?? "").split(",").map(Number);
  let wanted = Number.isFinite(latitude + longitude + scale) ? { latitude, longitude, scale } : null;
  let [stations, events, marks, chosen] = [all, [], [], null];
  const caption = h("output");
  const members = h("div.members", { role: "group", "aria-label": "Stations at this place", hidden: true });

  const size = () => [surface.clientWidth, surface.clientHeight];
  const view = () =>
    new Projection(
      wanted ?? Projection.around([...(stations.length ? stations : all), ...alsoFit], ...size()),
      ...size(),
    );
  // Marks are made anew for each frame, so the chosen one is known by its first row.
  const isChosen = (mark) => mark.rows[0] === chosen;
  const surface = canvas(HELP, (pen, width, height) => {
    const shown = view();
    const epicentres = events.map((row) => ({
      x: shown.x(row.longitude),
      y: shown.y(row.latitude),
      rows: [row],
      isEvent: true,
    }));
    marks = [...clustered(stations, shown), ...epicentres].filter(
      ({ x, y }) => x >= 0 && x <= width && y >= 0 && y <= height,
    );
    const labels = labeller(pen);
    labels.reserve(width - 44, width, 0, 116); // the buttons
    labels.reserve(width - 130, width, height - 33, height - 18); // the credit
    drawOutlines(pen, shown, outlinesFor(shown.scale, surface.redraw));
    drawGraticule(pen, shown, labels);
    drawScale(pen, shown, labels);
    drawGlobe(pen, shown, labels, outlinesFor(0, surface.redraw), marks);
    pen.font = `600 ${pen.font}`;
    for (const mark of marks.toReversed()) drawMark(pen, mark, statuses, isChosen(mark)); // stations on top
    drawLabels(labels, marks);
  });

  const share = debounced(() => {
    const rounded = wanted && [wanted.latitude, wanted.longitude, wanted.scale].map((each) => +each.toFixed(5));
    if (surface.isConnected) remember({ map: rounded?.join(",") });
  }, 200);
  const choose = (mark) => {
    if (mark?.rows[0] === chosen) return;
    chosen = mark?.rows[0];
    caption.textContent = mark ? describe(mark, statuses).filter(Boolean).join(" · ") : "";
    surface.style.cursor = mark ? "pointer" : "";
    surface.redraw();
  };
  const move = (to) => {
    wanted = to;
    members.hidden = true;
    choose(null);
    surface.redraw();
    share();
  };
  const nearest = (x, y) => {
    // An event is also hit on its ring, so that a station at its centre does not hide it.
    const distance = (mark) => {
      const fromCentre = Math.hypot(mark.x - x, mark.y - y);
      return mark.isEvent ? Math.min(fromCentre, Math.abs(fromCentre - radiusOf(mark)) + 2) : fromCentre;
    };
    const hit = marks.filter((mark) => Math.hypot(mark.x - x, mark.y - y) < radiusOf(mark) + REACH);
    return hit.sort((a, b) => distance(a) - distance(b))[0];
  };
  const step = (by) => {
    const index = marks.findIndex(isChosen);
    choose(marks.at(index < 0 ? Math.min(by, 0) : (index + by) % marks.length));
  };
  const close = () => {
    members.hidden = true;
    surface.focus();
  };
  const list = (rows) => {
    const line = (row) =>
      h("li", {}, h("a", { href: link("station", naming(row)) }, row.name), " ", statuses[row.status]?.label);
    const title = h("strong", {}, `${plural(rows.length, "station")} here`);
    fill(members, h("div.spread", {}, title, button("Close", close)), h("ul", {}, rows.map(line)));
    members.hidden = false;
    members.querySelector("a").focus();
  };
  const open = (mark) => {
    members.hidden = true;
    if (!mark) return;
    const [row] = mark.rows;
    if (mark.isEvent) return row.id && location.assign(link("event", { id: row.id }));
    if (mark.rows.length === 1) return location.assign(link("station", naming(row)));
    const closer = Projection.around(mark.rows, ...size());
    const isOneSite = mark.rows.every((each) => each.latitude === row.latitude && each.longitude === row.longitude);
    if (isOneSite || closer.scale > ONE_SITE) return list(mark.rows);
    move({ ...closer, scale: Math.max(closer.scale, 2 * view().scale) });
  };
  const zoom = (...how) => move(view().zoomed(...how));

  steer(surface, {
    pan: (dx, dy) => move(view().panned(dx, dy)),
    zoom,
    reset: () => move(null),
    click: (x, y) => open(nearest(x, y)),
    keys: { n: () => step(1), p: () => step(-1), Enter: () => open(marks.find(isChosen)) },
  });
  surface.addEventListener("pointermove", (event) => event.buttons || choose(nearest(event.offsetX, event.offsetY)));
  surface.addEventListener("pointerleave", () => choose(null));
  members.addEventListener("keydown", (event) => event.key === "Escape" && close());

  const controls = [
    button("+", () => zoom(2), { "aria-label": "Zoom in" }),
    button("−", () => zoom(0.5), { "aria-label": "Zoom out" }),
    button("Fit", () => move(null)),
  ];
  const credit = h("small", {}, "Made with Natural Earth");
  const element = h("div.plot.map", {}, surface, caption, members, h("div.actions", {}, controls), credit);
  element.show = (others) => {
    ({ stations = stations, events = events } = others);
    surface.redraw();
  };
  return element;
}

function describe({ rows, isEvent }, statuses) {
  const [row] = rows;
  if (isEvent) return [titleOf(row), moment(row.time)];
  if (rows.length === 1) return [row.name, row.site, position(row), statuses[row.status]?.label];
  const tally = Object.entries(statuses).map(([status, { label }]) => {
    const number = rows.filter((each) => each.status === status).length;
    return label && number && `${label}: ${count(number)}`;
  });
  return [plural(rows.length, "station"), ...tally];
}
