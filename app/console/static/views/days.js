// Makes the panel with the grid of stations by days. It asks the server only for the stations and days it shows.

import { everyRow } from "../core/api.js";
import { nameOf, pattern } from "../core/codes.js";
import { debounced } from "../core/dom.js";
import { DAY, day, iso, midnight, parseTime } from "../core/format.js";
import { remember } from "../core/location.js";
import { button, panel, textInput } from "../parts/layout.js";
import { empty, slot } from "../parts/states.js";
import { pager } from "../parts/table.js";
import { dayGrid } from "../plots/grid.js";

const PAGE = 15;
const [FEWEST_DAYS, NARROW_DAYS, MOST_DAYS] = [7, 10, 30];
const FIRST_DAY = Date.UTC(1900, 0);

/**
 * Chooses the days to open on: up to today for a live archive, even if all has stopped, and otherwise the last days
 * with data.
 */
function usualDays(stations, today) {
  const held = stations.filter((row) => row.latest);
  const first = held.reduce((least, row) => Math.min(least, parseTime(row.earliest)), today);
  const newest = held.reduce((most, row) => Math.max(most, parseTime(row.latest)), held.length ? -Infinity : today);
  const most = matchMedia("(max-width: 700px)").matches ? NARROW_DAYS : MOST_DAYS;
  const isLive = stations.some((row) => row.state !== "ended") && today - newest < MOST_DAYS * DAY;
  const last = isLive ? today : Math.min(midnight(newest), today);
  return { last, length: Math.min(Math.max((last - midnight(first)) / DAY + 1, FEWEST_DAYS), most) };
}

/**
 * Makes the panel. `states()` gives the rows of `station-status`. `onpainted` is called once the grid is there, or has
 * failed.
 */
export function daysPanel(states, values, onpainted) {
  const today = midnight(Date.now());
  const opened = new Set(values.open?.split(","));
  let chosen = midnight(parseTime(values.day)); // the last day; NaN until someone chooses one
  let offset = Math.max(parseInt(values.row) || 0, 0);
  let shown = { last: today, length: MOST_DAYS };

  const change = (toDay, toOffset) => {
    if (!grid.isConnected) return;
    [chosen, offset] = [toDay, toOffset];
    remember({ day: Number.isNaN(chosen) ? null : day(iso(chosen)), row: offset || null, find: search.value });
    grid.reload();
  };
  const search = textInput({
    type: "search",
    placeholder: "Station code",
    "aria-label": "Find in the grid",
    value: values.find,
    oninput: debounced(() => change(chosen, 0), 150),
  });
  const date = textInput({
    class: "last-day",
    placeholder: "YYYY-MM-DD",
    "aria-label": "Last day",
    onchange: () => change(midnight(parseTime(date.value)), offset),
  });
  const step = (sign) => () => change(Math.min(shown.last + sign * shown.length * DAY, today), offset);
  const later = button("›", step(1), { "aria-label": "Later days" });

  async function draw(signal) {
    const all = await states();
    if (!all.length) return empty("No days to show");
    shown = usualDays(all, today);
    if (!Number.isNaN(chosen)) shown.last = Math.min(Math.max(chosen, FIRST_DAY), today);
    date.value = day(iso(shown.last));
    later.disabled = shown.last === today;

    const found = all.filter((row) => nameOf(row).includes(search.value.trim().toUpperCase()));
    if (!found.length) return empty("No station has this code");
    if (offset >= found.length) offset = 0;
    const stations = found.slice(offset, offset + PAGE);
    const days = Array.from({ length: shown.length }, (_, index) => shown.last - (shown.length - 1 - index) * DAY);
    const codes = (field) => [...new Set(stations.map((row) => pattern(row[field])))].join(",");
    const query = { net: codes("network"), sta: codes("station"), start: iso(days[0]), end: iso(shown.last) };
    const channels = await everyRow("daily-status", query, signal);
    const ontoggle = () => remember({ open: [...opened].join(",") });
    return [
      dayGrid(stations, channels, days, { opened, ontoggle }),
      pager(offset, PAGE, found.length, (to) => change(chosen, to)),
    ];
  }
  const grid = slot((signal) => draw(signal).finally(onpainted));
  const earlier = button("‹", step(-1), { "aria-label": "Earlier days" });
  const now = button("Today", () => change(today, offset));
  return panel("Completeness by day", [earlier, date, later, now, search], grid);
}
