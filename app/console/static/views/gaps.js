// Lists where the archive's data are missing, or held twice.

import { nameOf, naming } from "../core/codes.js";
import { h } from "../core/dom.js";
import { iso } from "../core/format.js";
import { link } from "../core/location.js";
import { BREAK, around } from "../parts/breaks.js";
import { heading } from "../parts/layout.js";
import { listing } from "../parts/listing.js";
import { restrictedTag } from "../parts/restricted.js";
import { table } from "../parts/table.js";

const NONE = ["No gaps or overlaps", "Every channel is continuous from its first sample to its last."];
const FILTERS = {
  kind: ["Kind", ["gap", "overlap"]],
  net: ["Network", "Any"],
  sta: ["Station", "Any"],
  loc: ["Location", "Any"],
  cha: ["Channel", "Any"],
  start: ["From", "YYYY-MM-DD"],
  end: ["To, inclusive", "YYYY-MM-DD"],
  sort: ["Order", new Map(Object.entries({ "": "By channel and time", length: "Longest first" }))],
};

function timelineLink(row) {
  const [start, end] = around(row).map(iso);
  return [h("a", { href: link("channel", { ...naming(row), start, end }) }, nameOf(row)), restrictedTag(row)];
}

function show(rows, { asked, choose }) {
  const columns = [
    { title: "Channel", key: "channel", style: "tight", show: timelineLink },
    ...BREAK.map((column) => (column.title === "Length" ? { ...column, key: "length" } : column)),
  ];
  const sortBy = (key) => choose("sort", key === "length" ? key : "");
  return table(columns, rows, { order: asked.sort ? "-length" : "channel", sortBy });
}

export const gapsView = (values) => [
  heading("Gaps and overlaps", [
    "Where samples are missing, or held twice. A channel’s name leads to the place. Channels that have stopped are on the ",
    h("a", { href: link("") }, "front page"),
    ".",
  ]),
  h("section.panel", {}, listing("gaps", values, { filters: FILTERS, show, none: NONE })),
];
