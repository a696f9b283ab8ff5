// Shows how complete each day is, a year at a time. Choosing a day moves the window to it.

import { everyRow } from "../core/api.js";
import { nameOf } from "../core/codes.js";
import { h } from "../core/dom.js";
import { DAY, day, iso, parseTime, percent, plural } from "../core/format.js";
import { current, remember } from "../core/location.js";
import { isLate } from "../parts/lateness.js";
import { legend, panel, select } from "../parts/layout.js";
import { empty, slot } from "../parts/states.js";
import { multiples } from "./canvas.js";

const MOVES = {
  ArrowLeft: -1,
  ArrowRight: 1,
  ArrowUp: -7,
  ArrowDown: 7,
  PageUp: -28,
  PageDown: 28,
  Home: -366,
  End: 366,
};
const MONTH = new Intl.DateTimeFormat("en", { month: "long", timeZone: "UTC" });
const LEVELS = { whole: "100%", most: "90% or more", part: "Less", none: "No data" };

const levelOf = (mean) => (mean === 1 ? "whole" : mean >= 0.9 ? "most" : mean > 0 ? "part" : "none");

/** Returns the calendar's last time: that of the last sample or, while a channel is late, now. */
const lastTime = (window, channels) =>
  channels.some(isLate) ? Math.max(Date.now(), window.whole[1]) : window.whole[1];
const yearOf = (time) => new Date(time).getUTCFullYear();

/** Tells whether the calendar needs a row of the page to itself, as more than about three months of data do. */
export const needsFullWidth = (window) => window?.whole[1] - window?.whole[0] > 90 * DAY;

/**
 * Makes the panel. A day is the mean of those `channels` that have begun, and have data for it or owe some. `asked`
 * selects them.
 */
export function calendarPanel(window, asked, channels) {
  const firstDays = new Map(channels.map((channel) => [channel.name, day(channel.earliest)]));
  const last = lastTime(window, channels) - 1;
  const years = multiples(1, yearOf(window.whole[0]), yearOf(last));
  let year = years.find((each) => each === +current().values.year) ?? yearOf(window.end - 1);
  if (!years.includes(year)) year = yearOf(window.whole[1] - 1);
  const days = slot(async (signal) => {
    const [start, end] = [Math.max(Date.UTC(year, 0), window.whole[0]), Math.min(Date.UTC(year + 1, 0) - 1, last)];
    const dates = multiples(1, Math.floor(start / DAY), end / DAY).map((number) => day(iso(number * DAY)));
    const rows = await everyRow("daily-status", { ...asked, start: iso(start), end: iso(end) }, signal);
    const byDate = new Map();
    for (const row of rows) {
      const firstDay = firstDays.get(nameOf(row));
      dates.forEach((date, index) => {
        const share = row.completeness[index];
        if (!firstDay || date < firstDay || share === null) return;
        if (!byDate.has(date)) byDate.set(date, []);
        byDate.get(date).push(share);
      });
    }
    return byDate.size ? months(window, year, byDate) : empty(`No samples in ${year}`);
  });
  const onchange = (event) => {
    remember({ year: (year = +event.target.value) });
    days.reload();
  };
  return panel(
    "Completeness",
    select(
      years.map((each) => [each, each]),
      year,
      { "aria-label": "Year", onchange },
    ),
    days,
  );
}

function missingDays(byDate) {
  const number = [...byDate.values()].filter((shares) => !shares.some(Boolean)).length;
  return number ? `${plural(number, "day")} with no data. ` : "";
}

/** Groups the months in which data were due and none came, so that a long silence does not fill the page. */
function silentRuns(indexes, year, byDate) {
  const isSilent = (index) => {
    const days = [...byDate].filter(([date]) => date.startsWith(iso(Date.UTC(year, index)).slice(0, 7)));
    return days.length > 0 && !days.some(([, shares]) => shares.some(Boolean));
  };
  const runs = [];
  for (const index of indexes) {
    if (runs.length && isSilent(index) && isSilent(index - 1)) runs.at(-1).push(index);
    else runs.push([index]);
  }
  return runs;
}

function months(window, year, byDate) {
  const meaning = "A day’s share is of the time for which data were due. Choose a day to see it.";
  const caption = h("p.hint", {}, missingDays(byDate), meaning);
  const cell = (time) => {
    const [date, number] = [day(iso(time)), new Date(time).getUTCDate()];
    const shares = byDate.get(date);
    if (!shares) return h("span", {}, number);
    const mean = shares.reduce((sum, each) => sum + each) / shares.length;
    const title = `${date}: ${percent(mean)}`;
    const [onclick, onfocus] = [() => window.reveal(time, time + DAY), () => (caption.textContent = title)];
    return h(
      `button.is-${levelOf(mean)}`,
      { type: "button", tabindex: -1, title, "aria-label": title, onclick, onfocus },
      number,
    );
  };
  const month = (index) => {
    const first = Date.UTC(year, index);
    const blanks = Array.from({ length: (new Date(first).getUTCDay() + 6) % 7 }, () => h("span"));
    const weekdays = [..."MTWTFSS"].map((letter) => h("span", { "aria-hidden": "true" }, letter));
    const cells = multiples(DAY, first, Date.UTC(year, index + 1) - 1).map(cell);
    return h("div.month", {}, h("h3", {}, MONTH.format(first)), weekdays, blanks, cells);
  };
  const held = [...byDate.keys()].map((date) => new Date(parseTime(date)).getUTCMonth());
  const silence = (run) => {
    const [first, last] = [run[0], run.at(-1)].map((index) => MONTH.format(Date.UTC(year, index)));
    return h("div.silence.is-none", {}, h("h3", {}, `${first} to ${last}`), "No data");
  };
  const runs = silentRuns(multiples(1, Math.min(...held), Math.max(...held)), year, byDate);
  const grid = h(
    "div.months",
    {},
    runs.map((run) => (run.length > 2 ? silence(run) : run.map(month))),
  );

  // The calendar is one stop for Tab, and the arrows move within it.
  const buttons = [...grid.querySelectorAll("button")];
  if (buttons.length) buttons[0].tabIndex = 0;
  grid.addEventListener("focusin", ({ target }) =>
    buttons.forEach((each) => (each.tabIndex = each === target ? 0 : -1)),
  );
  grid.addEventListener("keydown", (event) => {
    if (!MOVES[event.key]) return;
    event.preventDefault();
    buttons[Math.min(Math.max(buttons.indexOf(event.target) + MOVES[event.key], 0), buttons.length - 1)].focus();
  });
  return [grid, legend(LEVELS), caption];
}
