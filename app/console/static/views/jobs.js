// Shows the nightly jobs, their runs, and the volumes that they wrote.

import { address, api } from "../core/api.js";
import { h } from "../core/dom.js";
import { ago, bytes, capital, count, duration, moment, parseTime, percent, plural } from "../core/format.js";
import { link } from "../core/location.js";
import { facts, heading, items, panel, tag } from "../parts/layout.js";
import { listing } from "../parts/listing.js";
import { empty, slot } from "../parts/states.js";
import { table } from "../parts/table.js";
import { FORMATS } from "../tables.js";

export const NO_JOBS = ["No jobs", "Add a [[jobs]] table to seedloft.toml to have volumes written every night."];

const MOST_FAILURES = 10;
const TONES = { succeeded: "good", written: "good", failed: "bad", interrupted: "warn", orphaned: "warn" };
const FILTERS = {
  job: ["Job", "Any"],
  state: ["State", ["written", "building", "failed", "orphaned"]],
  start: ["From day", "YYYY-MM-DD"],
  end: ["To day", "YYYY-MM-DD"],
};

const pathOf = (row) => (row.folder ? `${row.folder}/${row.file}` : row.file);
const stateTag = (row) => tag(row.state, TONES[row.state]);
const outcome = (run) =>
  run.error ??
  (Object.entries(run.volumes)
    .map(([what, number]) => `${count(number)} ${what}`)
    .join(", ") ||
    "none");
const fileLink = (route, row, text) => h("a", { href: address(`api/v1/volumes/${route}`, { id: row.id }) }, text);

const RUNS = [
  { title: "Started", style: "tight", show: (run) => moment(run.started) },
  { title: "State", show: stateTag },
  {
    title: "Days",
    show: (run) => (run.first_date === run.last_date ? run.last_date : `${run.first_date} to ${run.last_date}`),
  },
  { title: "Volumes", show: outcome },
  { title: "Started by", show: (run) => (run.scheduled ? "schedule" : "command") },
  {
    title: "Took",
    style: "number",
    show: (run) => run.finished && duration(parseTime(run.finished) - parseTime(run.started)),
  },
];
const VOLUMES = [
  {
    title: "File",
    show: (row) => [
      row.id ? fileLink("download", row, pathOf(row)) : pathOf(row),
      row.error && h("p.hint", {}, row.error),
    ],
  },
  { title: "Job", show: (row) => row.job },
  { title: "Day", style: "tight", show: (row) => row.date ?? "current" },
  { title: "State", show: stateTag },
  { title: "Channels", style: "number", show: (row) => row.channels.length || "" },
  {
    title: "Complete",
    style: "number",
    show: (row) => row.completeness != null && percent(row.completeness),
  },
  { title: "Size", style: "number", show: (row) => row.size != null && bytes(row.size) },
  { title: "Checksums", style: "number", show: (row) => row.id && fileLink("manifest", row, "Manifest") },
];

export function jobSummary(job) {
  const [run] = job.runs;
  return [
    h(
      "div.spread",
      {},
      h("a", { href: link("jobs", { job: job.name }) }, job.name),
      run ? stateTag(run) : tag("not run yet"),
    ),
    facts({
      "Last run": run && `${moment(run.started)} · ${ago(run.started)}`,
      Volumes: run && outcome(run),
      Failing: job.failures.length > 0 && plural(job.failures.length, "volume"),
      "Next run": `${moment(job.next_run)} · ${ago(job.next_run)}`,
    }),
  ];
}

export function jobsView(values) {
  const jobs = slot(async (signal) => {
    const page = await api("jobs", { runs: 5 }, signal);
    return page.total ? h("div.stack", {}, page.items.map(jobPanel)) : empty(...NO_JOBS);
  });
  const none = ["No volumes yet", "They appear once a job has run on a day with data: seedloft jobs run --date YYYY-MM-DD"];
  return [
    heading("Jobs", "Volumes that are written every night, and again when their data or metadata change."),
    jobs,
    panel(
      "Volumes",
      null,
      listing("volumes", values, { filters: FILTERS, show: (rows) => table(VOLUMES, rows), none }),
    ),
  ];
}

function jobPanel(job) {
  const failure = (row) => [
    h("div.actions", {}, tag("failed", "bad"), h("code", {}, pathOf(row))),
    h("p.quiet", {}, row.error),
  ];
  const label = capital(FORMATS[job.format].label);
  const split = job.split === "none" ? "one volume" : `a volume for each ${job.split}`;
  return panel(
    job.name,
    h("span.quiet", {}, `Next run ${moment(job.next_run)}, ${ago(job.next_run)}`),
    h("p", {}, "Writes ", h("code", {}, job.select.join(" ")), ` as ${label}, ${split}.`),
    job.runs.length ? table(RUNS, job.runs) : empty("Not run yet"),
    job.failures.length > 0 && items(job.failures.slice(0, MOST_FAILURES), failure),
    job.failures.length > MOST_FAILURES &&
      h("a", { href: link("jobs", { job: job.name, state: "failed" }) }, "All failed volumes"),
  );
}
