// How complete each day is, a year at a time. Choosing a day moves the window to it.

import { everyRow } from "../core/api.js";
import { nameOf, selecting } from "../core/codes.js";
import { h } from "../core/dom.js";
import { DAY, day, iso, parseTime, percent } from "../core/format.js";
import { current, remember } from "../core/location.js";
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

/** More than three months or so want a row of the page to themselves. */
export const needsFullWidth = (window) => window?.whole[1] - window?.whole[0] > 90 * DAY;

/** A channel owes data on the days that an epoch touches, so one that was retired does not count as silent. */
function isDue(channel, date) {
  const [from, to] = [parseTime(date), parseTime(date) + DAY];
  return channel.epochs.some((epoch) => {
    const [start, end] = epoch.has_metadata ? [epoch.start, epoch.end] : [epoch.earliest, epoch.latest];
    return !(parseTime(start) >= to || parseTime(end) <= from);
  });
}

/** A day is the mean of the `channels` that have data for it or owe some. */
export function calendarPanel(window, codes, channels) {
  const byName = new Map(channels.map((channel) => [channel.name, channel]));
  const years = multiples(1, ...[window.whole[0], window.whole[1] - 1].map((time) => new Date(time).getUTCFullYear()));
  let year = years.find((each) => each === +current().values.year) ?? years.at(-1);
  const days = slot(async (signal) => {
    const end = iso(Math.min(Date.UTC(year + 1, 0), window.whole[1]) - 1);
    const rows = await everyRow("completeness", { ...selecting(codes), start: `${year}-01-01`, end }, signal);
    const byDate = new Map();
    for (const row of rows) {
      const [{ date, completeness, seconds }, channel] = [row, byName.get(nameOf(row))];
      // A few samples round down to a share of 0, which is not the same as none.
      const share = completeness || (seconds * 1000) / DAY;
      if (channel && (share || isDue(channel, date))) byDate.set(date, [...(byDate.get(date) ?? []), share]);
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

function months(window, year, byDate) {
  const caption = h("p.hint", {}, "Choose a day to see it.");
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
  const grid = h("div.months", {}, multiples(1, Math.min(...held), Math.max(...held)).map(month));

  // The calendar is one stop for Tab, and the arrows move within it.
  const buttons = [...grid.querySelectorAll("button")];
  buttons[0].tabIndex = 0;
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
