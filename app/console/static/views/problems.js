// Lists what is wrong in the archive, by kind and file and the worst first, with the cause and what to do.

import { api } from "../core/api.js";
import { nameOf, selecting } from "../core/codes.js";
import { h } from "../core/dom.js";
import { capital, count, moment, plural } from "../core/format.js";
import { link } from "../core/location.js";
import { recent } from "../core/recent.js";
import { facts, heading, items, tag } from "../parts/layout.js";
import { listing } from "../parts/listing.js";
import { empty, slot } from "../parts/states.js";
import { pager, table } from "../parts/table.js";

export const NO_PROBLEMS = ["No problems", "Indexing found no damaged file, and no data without metadata."];

const [MOST_SUMMARISED, PAGE] = [3, 10];
const KINDS = {
  unreadable: { tone: "bad", title: "Files that cannot be read" },
  damaged: { tone: "bad", title: "Damaged files" },
  encoding: { tone: "warn", title: "Records that do not say how they are encoded" },
  metadata: { tone: "warn", title: "Faulty metadata" },
  conflict: { tone: "warn", title: "Metadata that disagree" },
  future: { tone: "warn", title: "Records dated in the future" },
  undescribed: { tone: "warn", title: "Data without metadata" },
  unrecognised: { tone: "", title: "Files in no seismic format" },
};
const FILTERS = {
  kind: ["Kind", Object.keys(KINDS)],
  net: ["Network", "Any"],
  sta: ["Station", "Any"],
  loc: ["Location", "Any"],
  cha: ["Channel", "Any"],
  path: ["Path starts with", "Any"],
};

const placeOf = (group) => group.path ?? nameOf(group);
const times = (group) => group.count > 1 && h("span.hint", {}, plural(group.count, "problem"));

export const groupSummary = (group) => [
  h(
    "div.actions",
    {},
    tag(group.kind, KINDS[group.kind].tone),
    h("code", {}, group.path?.split("/").at(-1) ?? nameOf(group)),
    times(group),
  ),
  h("p.quiet.brief", {}, capital(group.cause)),
];

export const kindLinks = (kinds, filters) =>
  h(
    "div.actions",
    {},
    kinds.map(({ kind, count: number }) =>
      h(`a.tag.${KINDS[kind].tone}`, { href: link("problems", { ...filters, kind }) }, `${count(number)} ${kind}`),
    ),
  );

/** Shows how many problems there are of each kind, and the worst file of each of the worst kinds. */
export async function problemOverview() {
  const page = await recent("problems/groups", { limit: MOST_SUMMARISED });
  if (!page.total) return empty(...NO_PROBLEMS);
  const worstOf = async ({ kind }) =>
    page.items.find((group) => group.kind === kind) ?? (await recent("problems/groups", { kind, limit: 1 })).items[0];
  const firsts = await Promise.all(page.kinds.slice(0, MOST_SUMMARISED).map(worstOf));
  const groups = [...new Set([...firsts, ...page.items])].filter(Boolean).slice(0, MOST_SUMMARISED);
  return [kindLinks(page.kinds), items(groups, groupSummary)];
}

export const problemsView = (values) => [
  heading("Problems", "What indexing found, the worst first. A problem goes away when its file is fixed and indexed."),
  h(
    "section.panel.problems",
    {},
    listing("problems/groups", values, { filters: FILTERS, lead, show, none: NO_PROBLEMS }),
  ),
];

const lead = ({ page, asked }) => page.kinds.length > 1 && kindLinks(page.kinds, asked);

function show(groups, { page, asked }) {
  const isAlone = page.total === 1;
  return page.kinds.map(({ kind, count: number, groups: places, advice }) => {
    const own = groups.filter((group) => group.kind === kind);
    const extent = `${plural(number, "problem")} ${own[0]?.path ? `in ${plural(places, "file")}` : `at ${plural(places, "station")}`}`;
    return (
      own.length > 0 &&
      h(
        "section.kind",
        { "aria-label": KINDS[kind].title },
        h("div.actions", {}, h("h2", {}, KINDS[kind].title), tag(kind, KINDS[kind].tone), h("span.quiet", {}, extent)),
        h("p", {}, h("strong", {}, "What to do: "), advice),
        own.map((group) => groupDetails(group, asked, isAlone)),
      )
    );
  });
}

/** Makes a group's entry, whose problems are fetched when it is first opened. */
function groupDetails(group, asked, open) {
  const summary = h(
    "summary",
    {},
    h("code", {}, placeOf(group)),
    times(group),
    h("p.quiet.brief", {}, capital(group.cause)),
  );
  const ontoggle = () => element.open && !summary.nextSibling && element.append(problemList(group, asked));
  const element = h("details.group", { open, ontoggle }, summary);
  return element;
}

function problemList(group, { path, ...asked }) {
  const [route, own] = group.path
    ? ["problems/file", { file: group.file }]
    : ["problems", { path, ...selecting(group) }];
  let offset = 0;
  const go = (to) => {
    offset = to;
    list.reload();
  };
  const list = slot(async (signal) => {
    const page = await api(route, { ...asked, ...own, kind: group.kind, offset, limit: PAGE }, signal);
    if (!page.total) return empty("These problems have gone", "Reload the page for the present list.");
    return [
      pager(offset, PAGE, page.total, go),
      items(page.items, (row) => (row.sides ? conflict(row.sides) : problem(row, group))),
    ];
  });
  return list;
}

function sourceLink(source) {
  const [net, sta, loc, cha] = source.split(".");
  return h("a", { href: link(cha === undefined ? "station" : "channel", { net, sta, loc, cha }) }, source);
}

function problem(row, group) {
  const bytes =
    row.offset != null && `${row.length ? `${plural(row.length, "byte")} from byte` : "Byte"} ${count(row.offset)}`;
  return facts({
    Concerns: row.source && sourceLink(row.source),
    "First in": !group.path && h("code", {}, row.path),
    Where: row.line == null ? bytes : `Line ${count(row.line)}`,
    Cause: capital(row.cause),
  });
}

function conflict({ subject, start, end, served_path, other_path, both_served, reason, differences }) {
  const [served, other] = both_served ? ["One epoch", "The other"] : ["Served", "Not served"];
  const file = { name: "file", served: h("code", {}, served_path), other: h("code", {}, other_path) };
  const columns = [
    { title: "Value", style: "quiet", show: (row) => capital(row.name) },
    { title: served, show: (row) => row.served },
    { title: other, show: (row) => row.other },
  ];
  const why = both_served
    ? "This file has two epochs for the same time. Both are served, so correct the file."
    : `Why the first is served: ${reason}.`;
  return [
    h("p", {}, sourceLink(subject), ` from ${moment(start) || "the start"} ${end ? `to ${moment(end)}` : "on"}`),
    h("div.sides", {}, table(columns, [file, ...differences])),
    h("p.hint", {}, why),
  ];
}
