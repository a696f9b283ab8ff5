// Shows one event: its record section, its stations, and the way to its data.

import { nameOf, naming } from "../core/codes.js";
import { fill, h } from "../core/dom.js";
import { askAbout, sourceIn } from "../core/event-sources.js";
import { titleOf } from "../core/events.js";
import { capital, count, instant, iso, measure, parseTime, plural, position } from "../core/format.js";
import { current, link, remember } from "../core/location.js";
import { hasScale, unitFor } from "../core/units.js";
import { downloadPanel } from "../parts/event-download.js";
import { columns, field, heading, panel, select, tag } from "../parts/layout.js";
import { empty, slot, state } from "../parts/states.js";
import { table } from "../parts/table.js";
import { stationMap } from "../plots/map.js";
import { levelOf, recordSection } from "../plots/record-section.js";

const COMPONENTS = { Z: "Z (vertical)", N: "N (north)", E: "E (east)" };
const SPACINGS = [
  ["", "By distance"],
  ["even", "Evenly"],
];
const MOST_NAMED = 8;

const toEvents = () => h("a", { href: link("events") }, "All events");
const noEvent = (reason) => empty("No such event", [reason, " ", toEvents()]);

/** Returns the parameters of the section that the URL asks for. */
function asked() {
  const { component, sensor, before, after, radius } = current().values;
  return { component, cha: sensor && `${sensor}?`, before, after, radius };
}

/** Says why the server knows no such event. It is null if the failure may have another cause, such as a filter. */
function faultOfEvent(error, { event, fileName }) {
  if (error.status === 404 && event) return `${fileName ?? "The catalog"} has no event with the id ${event}.`;
  if (error.status === 400 && !Object.values(asked()).some(Boolean)) return `${capital(error.message)}.`;
  return null;
}

export function eventView(values) {
  const source = sourceIn(values);
  if (!source) return [heading("Event"), empty(`${values.file} is not open`, ["Open it again under ", toEvents()])];
  if (!source.event && !source.body) return [heading("Event"), empty("No event is chosen", toEvents())];
  if (source.lines && !(values.lat && values.lon)) {
    return [heading("Event"), noEvent("The address needs both a latitude (lat) and a longitude (lon).")];
  }
  const load = async (more, signal) => {
    const points = Math.min(Math.max(Math.round(Math.min(innerWidth, 1280) * devicePixelRatio), 600), 2000);
    return (await askAbout(source, "section", { ...asked(), points, ...more }, signal)).json();
  };
  const top = h("div", {}, heading("Event", toEvents()));
  const form = controls(values, () => page.reload());
  const page = slot(async (signal) => {
    let section;
    try {
      section = await load({}, signal);
    } catch (error) {
      const reason = faultOfEvent(error, source);
      if (!reason) throw error;
      form.remove();
      fill(top, heading("Event"));
      return noEvent(reason);
    }
    const { event, channels } = section;
    const depth = event.depth != null && `${measure(event.depth, " km")} deep`;
    const about = [instant(event.time), position(event), depth, event.author].filter(Boolean).join(" · ");
    fill(top, heading(titleOf(event), about, h("a.button", { href: link("events") }, "All events")));
    form.offer(section);
    const plot = channels.length ? recordSection(section, load, current().values.spacing === "even") : nothing(section);
    return h(
      "div.stack",
      {},
      panel("Record section", h("span.hint", {}, tally(section)), plot, leftOut(section.omitted)),
      columns(mapPanel(section), section.channel_codes.length > 0 && downloadPanel(source, section, asked())),
      channels.length > 0 && panel("Stations", null, stationTable(section)),
    );
  });
  return [top, form, page];
}

/** Makes the form. It outlasts each load, so that it keeps the focus and can undo a choice that the server refuses. */
function controls(values, reload) {
  const number = (name, more) =>
    h("input", { type: "number", step: "any", min: 0, name, value: values[name], ...more });
  const choice = (name) => select([[values[name] ?? "", values[name] ?? ""]], values[name], { name });
  const [component, sensor] = [choice("component"), choice("sensor")];
  const [before, after] = [number("before", { max: 86400 }), number("after", { min: 1, max: 86400 })];
  const onchange = ({ target }) => {
    if (!target.reportValidity()) return;
    remember({ [target.name]: target.value });
    reload();
  };
  const form = h(
    "form.panel.fields.short",
    { onchange, onsubmit: (event) => event.preventDefault(), "aria-label": "What to show" },
    field("Component", component),
    field("Sensor", sensor),
    field("Seconds before", before),
    field("Seconds after", after),
    field("Within (degrees)", number("radius", { max: 180, placeholder: "Any distance" })),
    field("Spacing", select(SPACINGS, values.spacing, { name: "spacing" })),
  );
  const sensors = new Set(values.sensor ? [values.sensor] : []); // an answer for one sensor names no others
  const offer = (control, labels, chosen) => {
    fill(control, [...select(labels).children]);
    control.value = chosen;
  };
  form.offer = (section) => {
    const letters = new Set([section.component, ...section.channel_codes.map((code) => code.slice(-1))]);
    const named = [...letters]
      .sort()
      .reverse()
      .map((letter) => [letter, COMPONENTS[letter] ?? letter]);
    offer(component, named, section.component);
    for (const code of section.channel_codes) if (code.length > 1) sensors.add(code.slice(0, -1));
    const patterns = [...sensors].sort().map((name) => [name, `${name}?`]);
    offer(sensor, [["", "Best at each station"], ...patterns], sensor.value);
    [before.placeholder, after.placeholder] = [section.before, section.after];
  };
  return form;
}

function tally({ channels, stations }) {
  if (channels.length === stations) return stations > 0 && plural(stations, "station");
  return `${count(channels.length)} of ${count(stations)} stations, from the nearest to the farthest`;
}

function nothing({ channel_codes: codes, omitted, component }) {
  if (omitted.length) return empty("No waveforms can be shown");
  if (codes.length) return empty(`No channel of component ${component}`, "Choose another component.");
  return empty(
    "No waveforms of this event",
    "No station has samples at this time. Check the origin time, which is in UTC, or widen the choice above.",
  );
}

function leftOut(rows) {
  if (!rows.length) return null;
  const lines = rows.slice(0, MOST_NAMED).map((row) => `${nameOf(row)} ${row.reason}`);
  return state(
    "warn",
    "Left out",
    h("span", {}, [...lines, ...(rows.length > MOST_NAMED ? ["and more"] : [])].join("; ")),
  );
}

function mapPanel({ event, channels }) {
  const stations = channels.map(({ network, station, latitude, longitude }) => {
    return { name: `${network}.${station}`, network, station, latitude, longitude };
  });
  const map = stationMap(stations, { alsoFit: [event] });
  map.show({ events: [{ ...event, id: null }] }); // without an id it leads nowhere, since this is its page
  return panel("Map", null, map);
}

function peakOf(channel) {
  if (!channel.traces.length) return "";
  const { peak } = levelOf(channel.traces);
  if (!hasScale(channel)) return `${count(+peak.toPrecision(3))} counts`;
  const { name, perCount } = unitFor(channel, peak);
  return `${+Math.abs(peak * perCount).toPrecision(3)} ${name}`;
}

function stationTable({ event, channels, start, end }) {
  const window = { start: iso(parseTime(start)), end: iso(parseTime(end)) };
  const delay = ({ phase, time }) =>
    `${phase || "Pick"} ${((parseTime(time) - parseTime(event.time)) / 1000).toFixed(2)} s`;
  const name = (row) => [
    h("a", { href: link("channel", { ...naming(row), ...window }) }, nameOf(row)),
    row.restricted && [" ", tag("partly restricted", "warn")],
    row.undecoded > 0 && [" ", tag(`${plural(row.undecoded, "record")} not decoded`, "bad")],
  ];
  const shown = [
    { title: "Channel", show: name },
    { title: "Picks", show: (row) => row.picks.map(delay).join(", ") },
    { title: "Distance", style: "number", show: (row) => `${count(+row.distance_km.toFixed(1))} km` },
    { title: "Degrees", style: "number", show: (row) => `${row.distance_degrees.toFixed(2)}°` },
    { title: "Azimuth", style: "number", show: (row) => `${Math.round(row.azimuth) % 360}°` },
    { title: "Peak", style: "number", show: peakOf },
  ];
  const note =
    "Picks are in seconds after the origin. A peak is the largest swing from the trace’s mean level, " +
    "divided by the channel’s sensitivity; the response is not removed.";
  return [table(shown, channels), h("p.hint", {}, note)];
}
