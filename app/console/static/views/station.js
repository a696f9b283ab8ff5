// One station: its channels, when they have data, and what is wrong with it.

import { api, everyRow } from "../core/api.js";
import { isOf, merged, nameOf, selecting, stationIn } from "../core/codes.js";
import { h } from "../core/dom.js";
import { capital, count, day, measure, moment, parseTime, position } from "../core/format.js";
import { link, remember } from "../core/location.js";
import { EPOCH, INSTRUMENT, explanation, requestLinks, windowLink } from "../parts/epochs.js";
import { columns, heading, items, panel, select, tag } from "../parts/layout.js";
import { empty, slot } from "../parts/states.js";
import { offsetIn, pager, table } from "../parts/table.js";
import { calendarPanel, needsFullWidth } from "../plots/calendar.js";
import { TimeWindow } from "../plots/time-window.js";
import { timelinePanel } from "../plots/timeline.js";
import { waveform } from "../plots/waveform.js";
import { NO_PROBLEMS, problemSummary } from "./problems.js";

const [PAGE, MOST_PROBLEMS, MOST_WAVEFORMS] = [50, 5, 6];
const SEISMOMETER = /^[BCDEHS][HLP]/;
const EPOCHS = {
  title: "Epochs",
  style: "tight",
  show: ({ epochs, end }) => {
    const number = epochs.filter((row) => row.has_metadata).length;
    return number > 0 && `${number}, ${end ? `until ${day(end)}` : "open"}`;
  },
};
const LAST_SAMPLE = { title: "Last sample", style: "number", show: (row) => moment(row.latest) || "–" };
const STATION_EPOCH = [
  ...EPOCH,
  { title: "Site", show: (row) => (row.has_metadata ? row.site : tag("no metadata", "warn")) },
  { title: "Position", show: position },
  { title: "Elevation", style: "number", show: (row) => measure(row.elevation, " m") },
];

export function stationView(values) {
  const codes = stationIn(values);
  const page = async (signal) => {
    const load = async (route) => (await everyRow(route, selecting(codes), signal)).filter(isOf(codes));
    const [epochs, rows] = await Promise.all([load("stations"), load("channels")]);
    if (!epochs.length)
      return [heading(nameOf(codes)), empty("No such station", h("a", { href: link("") }, "Search the archive"))];
    const [station] = merged(epochs);
    const channels = merged(rows);
    const held = channels.filter((row) => row.latest);
    const window = held.length ? await TimeWindow.open(codes, held, signal) : null;
    const calendar = window && calendarPanel(window, codes, held);
    return h(
      "div.stack",
      {},
      heading(station.name, [station.site, position(station)].filter(Boolean).join(" · "), requestLinks(codes, window)),
      window
        ? [timelinePanel(window, codes, held), waveformPanel(window, held, values)]
        : empty("No waveforms", "The archive has only metadata for this station."),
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

/** The components of one sensor at a time. It opens on a seismometer that was still recording in the window. */
function waveformPanel(window, channels, values) {
  const sensorOf = (row) => `${row.location && `${row.location}.`}${row.channel.slice(0, -1)}?`;
  const sampled = channels.filter((row) => row.sample_rate !== 0);
  if (!sampled.length) return null;
  const onchange = () => {
    remember({ sensor: sensor.value });
    plots.reload();
  };
  const sensors = [...new Set(sampled.map(sensorOf))].map((name) => [name, name]);
  const live = sampled.filter((row) => parseTime(row.latest) >= window.start && parseTime(row.earliest) <= window.end);
  const first = live.find((row) => SEISMOMETER.test(row.channel)) ?? live[0] ?? sampled[0];
  const sensor = select(sensors, values.sensor ?? sensorOf(first), { "aria-label": "Sensor", onchange });
  const chosen = () => sampled.filter((row) => sensorOf(row) === sensor.value).slice(0, MOST_WAVEFORMS);
  const plots = slot(() => chosen().map((row) => waveform(window, row, 140)));
  return panel("Waveforms", sensor, plots);
}

/** A row for each channel, from its present or last epoch. The channel's own page has the others. */
function channelTable(rows, window, offset) {
  if (!rows.length) return empty("No channels");
  const list = slot(async (signal) => {
    const shown = rows.slice(offset, offset + PAGE);
    const codes = [...new Set(shown.map((row) => row.channel))];
    const meanings = await Promise.all(codes.map((code) => explanation(code, signal)));
    const meaning = (row) => {
      const { reserved, band, instrument, orientation } = meanings[codes.indexOf(row.channel)] ?? {};
      return capital(reserved ?? [band, instrument, orientation].filter(Boolean).join(" · "));
    };
    const name = {
      title: "Channel",
      style: "tight",
      show: (row) => windowLink("channel", row, window, row.name),
    };
    const go = (to) => {
      remember({ offset: (offset = to) || null });
      list.reload();
    };
    return [
      table([name, { title: "Meaning", show: meaning }, ...INSTRUMENT, EPOCHS, LAST_SAMPLE], shown),
      pager(offset, PAGE, rows.length, go),
    ];
  });
  return list;
}

function problemPanel(codes) {
  const list = slot(async (signal) => {
    const page = await api("problems", { ...selecting(codes), limit: MOST_PROBLEMS }, signal);
    if (!page.total) return empty(NO_PROBLEMS[0]);
    const all = h("a", { href: link("problems", selecting(codes)) }, `What to do (${count(page.total)})`);
    return [items(page.items, problemSummary), all];
  });
  return panel("Problems", null, list);
}
