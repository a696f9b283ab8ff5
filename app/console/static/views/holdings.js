// Makes the lower part of the front page: the totals, the map and table of stations, the problems and the jobs.

import { api } from "../core/api.js";
import { merged, nameOf, naming } from "../core/codes.js";
import { h } from "../core/dom.js";
import { ago, bytes, count, day, moment, plural, position } from "../core/format.js";
import { link, remember } from "../core/location.js";
import { recent, recentRows, stationStates } from "../core/recent.js";
import { columns, items, legend, panel, select, tag, textInput } from "../parts/layout.js";
import { restrictedTag } from "../parts/restricted.js";
import { empty, slot } from "../parts/states.js";
import { STATES, stateOf, stateTag } from "../parts/status.js";
import { offsetIn, pager, table } from "../parts/table.js";
import { stationMap } from "../plots/map.js";
import { NO_JOBS, jobSummary } from "./jobs.js";
import { problemOverview } from "./problems.js";

const PAGE = 10;
const NO_STATIONS = ["No stations yet", "Index a folder of seismic files: seedloft index PATH"];

const stationLink = (row) => h("a", { href: link("station", naming(row)) }, row.name);
const COLUMNS = [
  { title: "Station", key: "name", style: "tight", show: (row) => [stationLink(row), " ", restrictedTag(row)] },
  { title: "Site", key: "site", show: (row) => (row.has_metadata ? row.site : tag("no metadata", "warn")) },
  { title: "Position", key: "latitude", style: "tight optional quiet", show: position },
  {
    title: "Last sample",
    key: "latest",
    style: "number",
    show: (row) => [
      row.state === "late" && [stateTag(row), " "],
      h("span", { title: moment(row.latest) }, day(row.latest) || "–"),
    ],
  },
];
const SUBSETS = [
  ["", "All", () => true],
  ...["late", "current", "ended"].map((state) => [state, STATES[state].label, (row) => row.state === state]),
  ["silent", STATES.silent.label, (row) => !row.latest],
  ["undescribed", "No metadata", (row) => !row.has_metadata],
];

export function holdings(values) {
  let pending;
  const stations = () =>
    (pending ??= Promise.all([recentRows("stations"), stationStates()]).then(withStates, (error) => {
      pending = null;
      throw error;
    }));
  const all = (view, text) => h("a", { href: link(view) }, text);
  return h(
    "div.stack",
    {},
    slot(async () => totals(await recent("summary"))),
    finder(stations, values),
    columns(
      panel(
        "Latest data",
        null,
        slot(async () => latest(await stations())),
      ),
      panel("Open problems", all("problems", "All problems"), slot(problemOverview)),
      panel("Last night’s jobs", all("jobs", "All jobs"), slot(jobs)),
    ),
  );
}

/** Returns one row for each station, with its `state` and the `status` that picks its symbol on the map. */
function withStates([epochs, states]) {
  const byName = new Map(states.map((row) => [nameOf(row), row]));
  return merged(epochs).map((row) => {
    const judged = byName.get(row.name); // a station without channels has no state
    return { ...row, state: judged?.state, status: judged ? stateOf(judged) : "silent" };
  });
}

function totals(summary) {
  const tile = (name, value, note, tone = "") =>
    h("div.panel", {}, h("dt", {}, name), h(`dd.figure.${tone}`, {}, value), h("dd.hint", {}, note));
  const to = (view, number) => h("a", { href: link(view), "aria-label": `${count(number)} ${view}` }, count(number));
  return h(
    "dl.totals",
    {},
    tile("Stations", count(summary.stations), `in ${plural(summary.networks, "network")}`),
    tile("Channels", count(summary.channels), `${count(summary.channels_with_data)} with data`),
    tile("Size", bytes(summary.size), `in ${plural(summary.files, "file")}`),
    tile(
      "Data until",
      day(summary.latest) || "–",
      summary.earliest ? `from ${day(summary.earliest)}` : "no samples yet",
    ),
    tile("Gaps", to("gaps", summary.gaps), `and ${plural(summary.overlaps, "overlap")}`),
    tile(
      "Problems",
      to("problems", summary.problems),
      summary.updated ? `indexed ${ago(summary.updated)}` : "nothing indexed",
      summary.problems ? "bad" : "",
    ),
  );
}

/** Makes the map and the table, which one search and one filter narrow. */
function finder(stations, values) {
  let [order, offset, map] = [values.sort ?? "name", offsetIn(values), null];
  const isPlaced = (row) => row.latitude != null && row.longitude != null;
  const matching = (rows) => {
    const words = search.value.toLowerCase().split(/\s+/);
    const isFound = (row) => words.every((word) => `${row.name} ${row.site}`.toLowerCase().includes(word));
    return rows.filter(SUBSETS[subset.selectedIndex][2]).filter(isFound);
  };
  const change = (toOrder, toOffset) => {
    [order, offset] = [toOrder, toOffset];
    remember({ q: search.value, only: subset.value, sort: order === "name" ? null : order, offset: offset || null });
    list.reload();
  };
  const search = textInput({
    type: "search",
    placeholder: "Code or site",
    "aria-label": "Search stations",
    value: values.q,
    oninput: () => change(order, 0),
  });
  const subset = select(SUBSETS, values.only, { "aria-label": "Which stations", onchange: () => change(order, 0) });

  const chart = slot(async (signal) => {
    const placed = (await stations()).filter(isPlaced);
    if (!placed.length)
      return empty("No positions to show", "Stations appear here once their dataless SEED or StationXML is indexed.");
    map = stationMap(placed, { statuses: STATES });
    map.show({ stations: matching(placed) });
    const shown = Object.keys(STATES).filter((status) => placed.some((row) => row.status === status));
    const key = legend(Object.fromEntries(shown.map((status) => [`state-${status}`, STATES[status].label])));
    // The map is of use without its events, so their failure is not shown.
    api("events", {}, signal).then(
      ({ items: events }) => {
        map.show({ events });
        if (events.length) key.append(...legend({ event: "Event" }).children);
      },
      () => {},
    );
    return [
      map,
      h("div.spread", {}, key, h("span.hint.optional", {}, "Keys: arrows, + −, n for the next station, Enter")),
    ];
  });
  const list = slot(async () => {
    const rows = await stations();
    const found = sorted(matching(rows), order);
    map?.show({ stations: found.filter(isPlaced) });
    if (!found.length) return rows.length ? empty("No station matches") : empty(...NO_STATIONS);
    return [
      table(COLUMNS, found.slice(offset, offset + PAGE), { compact: true, order, sortBy: (key) => change(key, 0) }),
      pager(offset, PAGE, found.length, (to) => change(order, to)),
    ];
  });
  return columns(panel("Map", null, chart), panel("Stations", [subset, search], list));
}

function sorted(rows, order) {
  const [key, sign] = order.startsWith("-") ? [order.slice(1), -1] : [order, 1];
  return rows.toSorted((a, b) => (a[key] == null) - (b[key] == null) || sign * ((a[key] > b[key]) - (a[key] < b[key])));
}

function latest(stations) {
  const rows = sorted(
    stations.filter((row) => row.latest),
    "-latest",
  ).slice(0, 5);
  if (!rows.length) return empty("No waveforms yet");
  return items(rows, (row) =>
    h("div.spread", {}, stationLink(row), h("span.quiet", {}, `${moment(row.latest)} · ${ago(row.latest)}`)),
  );
}

async function jobs(signal) {
  const page = await api("jobs", { runs: 1 }, signal);
  return page.total ? items(page.items, jobSummary) : empty(...NO_JOBS);
}
