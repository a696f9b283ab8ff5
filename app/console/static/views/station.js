// Shows one station: its channels, when they have data, and what is wrong with it.

import { api, everyRow } from "../core/api.js";
import { isOf, merged, nameOf, naming, pattern, selecting, stationIn } from "../core/codes.js";
import { h } from "../core/dom.js";
import { count, measure, parseTime, position } from "../core/format.js";
import { current, link, remember } from "../core/location.js";
import { isAmong } from "../core/typed.js";
import { channelTable } from "../parts/channel-table.js";
import { EPOCH, requestLinks } from "../parts/epochs.js";
import { isLate, isRecording, lateNotice, loadChannels } from "../parts/lateness.js";
import { columns, field, heading, items, panel, select, tag } from "../parts/layout.js";
import { matchesPage } from "../parts/matches.js";
import { restrictedTag } from "../parts/restricted.js";
import { bySensor, isLarge, sensorCode, sensorOf } from "../parts/sensors.js";
import { empty, slot } from "../parts/states.js";
import { offsetIn, table } from "../parts/table.js";
import { calendarPanel, needsFullWidth } from "../plots/calendar.js";
import { TimeWindow } from "../plots/time-window.js";
import { timelinePanel } from "../plots/timeline.js";
import { waveform } from "../plots/waveform.js";
import { NO_PROBLEMS, groupSummary, kindLinks } from "./problems.js";

const [MOST_PROBLEMS, MOST_WAVEFORMS] = [5, 6];
const SEISMOMETER = /^[BCDEHS][HLP]/;
const STATION_EPOCH = [
  ...EPOCH,
  { title: "Site", show: (row) => (row.has_metadata ? row.site : tag("no metadata", "warn")) },
  { title: "Position", show: position },
  { title: "Elevation", style: "number", show: (row) => measure(row.elevation, " m") },
];

/** Makes the page. `loc` and `cha` narrow it to some of the station's channels. */
export function stationView(values) {
  const codes = stationIn(values);
  const asked = { ...selecting(codes), loc: values.loc, cha: values.cha };
  const page = async (signal) => {
    const [rows, every] = await Promise.all([
      everyRow("stations", selecting(codes), signal),
      loadChannels(codes, signal),
    ]);
    const epochs = rows.filter(isOf(codes));
    if (!epochs.length) return matchesPage("station", values, signal);
    const [station] = merged(epochs);
    const channels = every.filter((row) => isAmong(values.loc, row.location) && isAmong(values.cha, row.channel));
    const held = channels.filter((row) => row.latest);
    const window = held.length ? await TimeWindow.open(codes, held, signal) : null;
    const calendar = window && calendarPanel(window, asked, held);
    const top = heading(
      station.name,
      [station.site, position(station)].filter(Boolean).join(" · "),
      requestLinks(asked, window),
    );
    top.querySelector("h1").after(restrictedTag(codes));
    // At a station that is recording, an open channel without data is a fault. Elsewhere it was just not collected.
    const due = channels.filter((row) => row.latest || (isLate(row) && every.some(isRecording)));
    return h(
      "div.stack",
      {},
      top,
      (isLarge(every) || values.loc || values.cha) && narrowingControls(codes, every, channels, values),
      lateNotice(channels, window),
      window && [timelinePanel(window, asked, due), waveformPanel(window, held, values)],
      !window && channels.length > 0 && empty("No waveforms", "The archive has only metadata for these channels."),
      panel("Channels", null, channelTable(channels, window, offsetIn(values))),
      needsFullWidth(window) && calendar,
      columns(
        !needsFullWidth(window) && calendar,
        h("div.stack", {}, panel("Epochs", null, table(STATION_EPOCH, epochs)), problemPanel(codes)),
      ),
    );
  };
  return slot(page, heading(nameOf(codes)));
}

function narrowingControls(codes, every, shown, values) {
  const control = (name, label, found) => {
    const chosen = values[name]?.toUpperCase() ?? "";
    const choices = [...new Set([...found.map(pattern), chosen])].filter(Boolean).sort();
    const onchange = ({ target }) => {
      const { start, end, loc, cha } = current().values;
      location.assign(link("station", { ...naming(codes), loc, cha, start, end, [name]: target.value }));
    };
    return field(label, select([["", "All"], ...choices.map((each) => [each, each])], chosen, { onchange }));
  };
  const locations = every.filter((row) => isAmong(values.cha, row.channel)).map((row) => row.location);
  const sensors = every.filter((row) => isAmong(values.loc, row.location)).map(sensorCode);
  return h(
    "div.narrowing",
    {},
    control("loc", "Location", locations),
    control("cha", "Channel codes", sensors),
    h("span.quiet", {}, `Showing ${count(shown.length)} of ${count(every.length)} channels`),
  );
}

/** Plots the components of one sensor at a time. It opens on a seismometer that was recording in the window. */
function waveformPanel(window, channels, values) {
  const sampled = channels.filter((row) => row.sample_rate !== 0);
  if (!sampled.length) return null;
  const onchange = () => {
    remember({ sensor: sensor.value });
    plots.reload();
  };
  const sensors = bySensor(sampled).map(({ label }) => [label, label]);
  const live = sampled.filter((row) => parseTime(row.latest) >= window.start && parseTime(row.earliest) <= window.end);
  const first = live.find((row) => SEISMOMETER.test(row.channel)) ?? live[0] ?? sampled[0];
  const sensor = select(sensors, values.sensor ?? sensorOf(first), { "aria-label": "Sensor", onchange });
  const chosen = () => sampled.filter((row) => sensorOf(row) === sensor.value).slice(0, MOST_WAVEFORMS);
  const plots = slot(() => chosen().map((row) => waveform(window, row, 140)));
  return panel("Waveforms", sensor, plots);
}

function problemPanel(codes) {
  const list = slot(async (signal) => {
    const page = await api("problems/groups", { ...selecting(codes), limit: MOST_PROBLEMS }, signal);
    if (!page.total) return empty(NO_PROBLEMS[0], "Indexing found nothing wrong in this station’s files.");
    return [
      page.next !== null && kindLinks(page.kinds, selecting(codes)),
      items(page.items, groupSummary),
      h("a", { href: link("problems", selecting(codes)) }, "What to do"),
    ];
  });
  return panel("Problems", null, list);
}
