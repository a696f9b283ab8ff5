// What is wrong in the archive, each with its cause and what to do.

import { h } from "../core/dom.js";
import { capital, count, plural } from "../core/format.js";
import { link } from "../core/location.js";
import { recent } from "../core/recent.js";
import { facts, heading, items, tag } from "../parts/layout.js";
import { listing } from "../parts/listing.js";
import { empty } from "../parts/states.js";

export const NO_PROBLEMS = ["No problems", "Indexing found no damaged file, and no data without metadata."];

const MOST_SUMMARISED = 3;
// The gravest kind comes first.
const TONES = {
  unreadable: "bad",
  damaged: "bad",
  encoding: "warn",
  metadata: "warn",
  conflict: "warn",
  future: "warn",
  undescribed: "warn",
  unrecognised: "",
};
const FILTERS = {
  kind: ["Kind", Object.keys(TONES)],
  net: ["Network", "Any"],
  sta: ["Station", "Any"],
  path: ["Path starts with", "Any"],
};

const title = (row, text) => h("div.actions", {}, tag(row.kind, TONES[row.kind]), h("code", {}, text));

export const problemSummary = (row) => [
  title(row, row.source ?? row.path.split("/").at(-1)),
  h("p.quiet.brief", {}, capital(row.cause)),
];

/** How many there are of each kind, and an example of the gravest kinds. */
export async function problemOverview() {
  const pages = await Promise.all(
    Object.keys(TONES).map(async (kind) => ({ kind, ...(await recent("problems", { kind, limit: MOST_SUMMARISED })) })),
  );
  const found = pages.filter((page) => page.total);
  if (!found.length) return empty(...NO_PROBLEMS);
  const counted = ({ kind, total }) =>
    h(`a.tag.${TONES[kind]}`, { href: link("problems", { kind }) }, `${count(total)} ${kind}`);
  const [firsts, others] = [found.map((page) => page.items[0]), found.flatMap((page) => page.items.slice(1))];
  const rows = [...firsts, ...others].slice(0, MOST_SUMMARISED);
  const isAll = found.reduce((sum, page) => sum + page.total, 0) === rows.length;
  return [!isAll && h("div.actions", {}, found.map(counted)), items(rows, problemSummary)];
}

export const problemsView = (values) => [
  heading("Problems", "What indexing found. A problem goes away when its file is mended and indexed again."),
  h(
    "section.panel.problems",
    {},
    listing("problems", values, { filters: FILTERS, show: (rows) => items(rows, problem), none: NO_PROBLEMS }),
  ),
];

function problem(row) {
  const [net, sta, loc, cha] = row.source?.split(".") ?? [];
  const bytes =
    row.offset != null && `${row.length ? `${plural(row.length, "byte")} from byte` : "Byte"} ${count(row.offset)}`;
  return [
    title(row, row.path),
    facts({
      Concerns:
        row.source &&
        h("a", { href: link(cha === undefined ? "station" : "channel", { net, sta, loc, cha }) }, row.source),
      Where: row.line == null ? bytes : `Line ${count(row.line)}`,
      Cause: capital(row.cause),
      "What to do": row.advice,
    }),
  ];
}
