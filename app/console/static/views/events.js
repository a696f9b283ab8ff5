// Lists the events to start from: those of the catalog, those of a file, or an origin that is typed in.

import { everyRow } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { eventsOfFile, keepFile, openedFile } from "../core/event-sources.js";
import { magnitudeOf } from "../core/events.js";
import { capital, count, iso, measure, moment, parseTime, position } from "../core/format.js";
import { link, remember } from "../core/location.js";
import { button, columns, field, heading, panel, textInput } from "../parts/layout.js";
import { empty, slot, state } from "../parts/states.js";
import { offsetIn, pager, table } from "../parts/table.js";

const PAGE = 20;
const NONE = [
  "No events are indexed",
  "Open a file of events or type an origin below. A full SEED volume with events adds them here once it is indexed.",
];
const SORTED_BY = new Map(
  Object.entries({
    time: (row) => parseTime(row.time),
    magnitude: (row) => row.magnitudes[0]?.value,
    region: (row) => row.region || null,
    depth: (row) => row.depth,
    phases: (row) => row.phases,
  }),
);

export function eventsView(values) {
  const listed = h("div.stack");
  const show = () => {
    const file = openedFile();
    const close = () => {
      keepFile(null);
      show();
    };
    fill(
      listed,
      file
        ? eventPanel(`Events of ${file.name}`, (signal) => eventsOfFile(file, signal), values, file.name, close)
        : eventPanel("Indexed events", (signal) => everyRow("events", {}, signal), values),
    );
  };
  const opened = () => {
    values = {};
    remember({ q: null, sort: null, offset: null });
    show();
    scrollTo(0, 0);
  };
  show();
  return [
    heading("Events", "Choose an earthquake to see its waves cross the network, and to get its data."),
    listed,
    columns(originPanel(), filePanel(opened)),
  ];
}

function eventPanel(title, load, values, file, close) {
  let [order, offset, rows] = [values.sort ?? "-time", offsetIn(values), null];
  const change = (toOrder, toOffset) => {
    [order, offset] = [toOrder, toOffset];
    remember({ q: search.value, sort: order === "-time" ? null : order, offset: offset || null });
    list.reload();
  };
  const search = textInput({
    type: "search",
    placeholder: "Region or date",
    "aria-label": "Search events",
    value: values.q,
    oninput: () => change(order, 0),
  });
  const timeLink = (row) => h("a", { href: link("event", { id: row.id, file }) }, moment(row.time));
  const shown = [
    { title: "Origin time", key: "time", style: "tight", show: timeLink },
    { title: "Magnitude", key: "magnitude", style: "tight", show: magnitudeOf },
    { title: "Region", key: "region", show: (row) => row.region },
    { title: "Epicentre", style: "tight optional quiet", show: position },
    { title: "Depth", key: "depth", style: "number optional", show: (row) => measure(row.depth, " km") },
    { title: "Picks", key: "phases", style: "number optional", show: (row) => count(row.phases) },
  ];
  const list = slot(async (signal) => {
    rows ??= await load(signal);
    search.hidden = !rows.length;
    if (!rows.length) return file ? empty("The file has no event with an origin") : empty(...NONE);
    const words = search.value.toLowerCase().split(/\s+/);
    const isFound = (row) => words.every((word) => `${row.time} ${row.region}`.toLowerCase().includes(word));
    const found = sorted(rows.filter(isFound), order);
    if (!found.length) return empty("No event matches");
    return [
      table(shown, found.slice(offset, offset + PAGE), { compact: true, order, sortBy: (key) => change(key, 0) }),
      pager(offset, PAGE, found.length, (to) => change(order, to)),
    ];
  });
  return panel(title, [search, close && button("Close the file", close)], list);
}

/** Sorts the events. Those without the value come last, in either direction. */
function sorted(rows, order) {
  const valueOf = SORTED_BY.get(order.replace(/^-/, "")) ?? SORTED_BY.get("time");
  const sign = order.startsWith("-") ? -1 : 1;
  const compare = (a, b) => (a == null) - (b == null) || sign * ((a > b) - (a < b));
  return rows.toSorted((a, b) => compare(valueOf(a), valueOf(b)));
}

function originPanel() {
  const number = (name, more) => h("input", { type: "number", step: "any", name, ...more });
  const time = textInput({ name: "time", required: true, placeholder: "YYYY-MM-DD hh:mm:ss" });
  time.addEventListener("input", () =>
    time.setCustomValidity(Number.isNaN(parseTime(time.value)) ? "Write a time like 2020-03-01 12:00:00." : ""),
  );
  const onsubmit = (event) => {
    event.preventDefault();
    const typed = Object.fromEntries(new FormData(event.target));
    location.assign(link("event", { ...typed, time: iso(parseTime(typed.time)) }));
  };
  const fields = h(
    "div.fields.short",
    {},
    field("Origin time (UTC)", time),
    field("Latitude (°N)", number("lat", { required: true, min: -90, max: 90 })),
    field("Longitude (°E)", number("lon", { required: true, min: -180, max: 180 })),
    field("Depth (km)", number("depth", { placeholder: "Optional" })),
    field("Magnitude", number("mag", { placeholder: "Optional" })),
  );
  const submit = h("div.actions", {}, h("button.primary", {}, "Show the record section"));
  return panel("Type an origin", null, h("form.stack", { onsubmit }, fields, submit));
}

function filePanel(opened) {
  const refusal = h("div.stack.outcome");
  const onchange = async () => {
    const [chosen] = input.files;
    if (!chosen) return;
    fill(refusal);
    try {
      const file = { name: chosen.name, bytes: new Uint8Array(await chosen.arrayBuffer()) };
      await eventsOfFile(file);
      keepFile(file);
      opened();
    } catch (error) {
      const reason = error.message.replace(/^the request's body[,:] /, "");
      fill(refusal, state("bad", `${chosen.name} cannot be read`, h("span", {}, capital(reason))));
    }
    input.value = "";
  };
  const input = h("input", { type: "file", onchange });
  const about =
    "QuakeML with its picks, FDSN event text, or CSV from the USGS or the ISC. The server reads it and keeps nothing.";
  return panel("Open a file of events", null, h("p.quiet", {}, about), field("Event file", input), refusal);
}
