// Shows stations by days, coloured by completeness. A station opens into its channels, and a cell leads to its day.

import { isOf, nameOf, naming } from "../core/codes.js";
import { h } from "../core/dom.js";
import { DAY, count, day, duration, iso, parseTime, percent } from "../core/format.js";
import { link } from "../core/location.js";
import { button } from "../parts/layout.js";
import { restrictedTag } from "../parts/restricted.js";
import { stateTag } from "../parts/status.js";

// Each level has a shape of its own as well as a colour.
const LEVELS = {
  whole: "100%",
  most: "90% or more",
  part: "Less",
  some: "A channel is missing",
  none: "No data",
  extra: "Log or triggered",
  closed: "Nothing due",
};
const MOVES = {
  ArrowLeft: [0, -1],
  ArrowRight: [0, 1],
  ArrowUp: [-1, 0],
  ArrowDown: [1, 0],
  PageUp: [-10, 0],
  PageDown: [10, 0],
  Home: [0, -Infinity],
  End: [0, Infinity],
};
const MONTH = new Intl.DateTimeFormat("en", { month: "short", year: "numeric", timeZone: "UTC" });
const SHORTEST_TITLED = 3; // days of a month that leave room for its name
const HINT = "Each cell is the share of the time when data were due. A station shows its worst channel. Arrows move, and Enter opens.";

const levelOf = (share) => (share === 1 ? "whole" : share >= 0.9 ? "most" : share > 0 ? "part" : "none");

/** Returns the level and the words for a day of these channels, by the worst. A mean would hide a dead channel. */
function judge(channels, index) {
  const shareOf = (row) => row.completeness[index];
  const counted = channels.filter((row) => shareOf(row) !== null);
  const due = counted.filter((row) => row.is_continuous);
  if (!due.length) return counted.length ? ["extra", "has records"] : ["closed", "nothing due"];
  const worst = due.reduce((worst, row) => (shareOf(row) < shareOf(worst) ? row : worst));
  const share = shareOf(worst);
  if (due.every((row) => shareOf(row) === share)) return [levelOf(share), share ? percent(share) : "no data"];
  const name = [worst.location, worst.channel].filter(Boolean).join(".");
  if (share) return [levelOf(share), `${name} has ${percent(share)}`];
  const others = due.filter((row) => !shareOf(row)).length - 1;
  return ["some", `no data from ${name}${others ? ` and ${count(others)} more` : ""}`];
}

function head(days) {
  const months = [];
  for (const time of days) {
    if (months.at(-1)?.name !== MONTH.format(time)) months.push({ name: MONTH.format(time), length: 0 });
    months.at(-1).length++;
  }
  const month = ({ name, length }) => h("th.month-name", { colspan: length }, length >= SHORTEST_TITLED && name);
  const number = (time) => h("th", { scope: "col", "aria-label": day(iso(time)) }, new Date(time).getUTCDate());
  return [
    h("colgroup", {}, h("col.name-column"), h("col", { span: days.length }), h("col.state-column")),
    h(
      "thead",
      {},
      h("tr", {}, h("td"), months.map(month), h("td")),
      h("tr", {}, h("th", { scope: "col" }, "Station"), days.map(number), h("th", { scope: "col" }, "Now")),
    ),
  ];
}

/**
 * Makes the grid. `stations` are rows of `station-status`, and `channels` of `daily-status`. `opened` is a Set of
 * names.
 */
export function dayGrid(stations, channels, days, { opened, ontoggle }) {
  const caption = h("p.hint", {}, HINT);
  const cells = (view, row, own) =>
    days.map((time, index) => {
      const [level, words] = judge(own, index);
      const title = `${day(iso(time))}: ${words}`;
      const href = link(view, { ...naming(row), start: iso(time), end: iso(time + DAY) });
      const tell = () => (caption.textContent = `${nameOf(row)} · ${title}`);
      const attributes = { href, title, "aria-label": title, tabindex: -1, onfocus: tell, onpointerenter: tell };
      return h("td", {}, h(`a.day.${level}`, attributes));
    });

  function channelRow(row) {
    const name = [row.location, row.channel].filter(Boolean).join(".");
    const title = h("a", { href: link("channel", naming(row)), tabindex: -1, "aria-label": nameOf(row) }, name);
    const age = row.state === "late" && row.latest ? duration(Date.now() - parseTime(row.latest), 1) : undefined;
    const state = h("td", {}, stateTag(row, age));
    return h("tr.of-channel", {}, h("th", { scope: "row" }, title), cells("channel", row, [row]), state);
  }

  function stationRows(row) {
    const [name, own] = [nameOf(row), channels.filter(isOf(row))];
    const show = () => {
      toggle.ariaExpanded = opened.has(name);
      body.replaceChildren(first, ...(opened.has(name) ? own.map(channelRow) : []));
    };
    const flip = () => {
      if (!opened.delete(name)) opened.add(name);
      show();
      toggle.focus();
      ontoggle();
    };
    const toggle = button(name, flip, { tabindex: -1, title: name });
    const some = row.state === "late" && row.arriving && row.latest ? `${count(row.late)} late` : undefined;
    const state = h("a", { href: link("station", naming(row)), tabindex: -1 }, stateTag(row, some));
    const title = h("th", { scope: "row" }, toggle, restrictedTag(row));
    const first = h("tr", {}, title, cells("station", row, own), h("td", {}, state));
    const body = h("tbody");
    show();
    return body;
  }

  const grid = h("table.days", { role: "grid", "aria-label": "Stations by days" }, head(days), stations.map(stationRows));
  steerByKeys(grid);
  const key = Object.entries(LEVELS).map(([level, label]) => h("span", {}, h(`i.day.${level}`), label));
  return [grid, h("div.legend", {}, key), caption];
}

/** Makes the grid one stop for Tab, and lets the arrows move within it. */
function steerByKeys(grid) {
  let stop = grid.querySelector("button");
  stop.tabIndex = 0;
  grid.addEventListener("focusin", ({ target }) => {
    stop.tabIndex = -1;
    stop = target;
    stop.tabIndex = 0;
  });
  grid.addEventListener("keydown", (event) => {
    if (!MOVES[event.key] || event.altKey || event.metaKey) return;
    event.preventDefault();
    const [down, right] = MOVES[event.key];
    const beside = (list, member, steps) => list[Math.min(Math.max(list.indexOf(member) + steps, 0), list.length - 1)];
    const stopsIn = (row) => [...row.querySelectorAll("a, button")];
    const from = event.target.closest("tr");
    const to = stopsIn(beside([...grid.querySelectorAll("tbody tr")], from, down));
    beside(to, to[Math.min(stopsIn(from).indexOf(event.target), to.length - 1)], right).focus();
  });
}
