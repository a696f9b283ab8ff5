// Marks the stations and channels whose samples the console cannot show.

import { nameOf } from "../core/codes.js";
import { h } from "../core/dom.js";
import { recentRows } from "../core/recent.js";

const MARKS = {
  all: ["restricted", "Its samples are only for users whom the operator has named."],
  part: ["partly restricted", "Some of its samples are only for users whom the operator has named."],
};
const indexes = new WeakMap();

/** Loads a Map from `NET.STA` and `NET.STA.LOC.CHA` to "all" or "part". It never fails: a page works without it. */
export async function restrictions() {
  const stations = await recentRows("restricted").catch(() => []);
  if (!indexes.has(stations)) {
    const rows = stations.flatMap((station) => [station, ...station.channels]);
    indexes.set(stations, new Map(rows.map((row) => [nameOf(row), row.restricted])));
  }
  return indexes.get(stations);
}

/** Makes the tag for a station's or a channel's row. It stays hidden unless the server reports a restriction. */
export function restrictedTag(row) {
  const element = h("span.tag.restricted", { hidden: true });
  restrictions().then((shares) => {
    const mark = MARKS[shares.get(nameOf(row))];
    if (!mark) return;
    [element.textContent, element.title] = mark;
    element.hidden = false;
  });
  return element;
}
