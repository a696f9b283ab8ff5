// Shows what needs attention: a line for each thing that is wrong, and one that says so if all channels are coming in.

import { api, get } from "../core/api.js";
import { nameOf, naming } from "../core/codes.js";
import { h } from "../core/dom.js";
import { ago, capital, count, day, duration, plural } from "../core/format.js";
import { link } from "../core/location.js";
import { recent } from "../core/recent.js";
import { panel } from "../parts/layout.js";
import { slot } from "../parts/states.js";

const MOST_NAMED = 8;
const SIGNS = { bad: "!", warn: "!", good: "✓", plain: "–" };

const line = (tone, title, ...more) =>
  h(
    `div.notice.${tone}`,
    {},
    h("i", { "aria-hidden": "true" }, SIGNS[tone]),
    h("div", {}, h("strong", {}, title), " ", more),
  );
const sum = (rows, key) => rows.reduce((total, row) => total + row[key], 0);
const howToEnd = (condition) => [`${condition}, list the channels as `, h("code", {}, "[status] ended"), " in seedloft.toml."];
const have = (number) => (number === 1 ? "has" : "have");

/**
 * Makes the panel. `states()` gives the rows of `station-status`. What costs the server more waits for the promise
 * `painted`.
 */
export const attentionPanel = (states, painted) =>
  panel(
    "Needs attention",
    null,
    slot(indexLine),
    slot(async () => channelLines(await states(), painted)),
    slot(jobLines),
    slot(() => painted.then(problemLine)),
  );

async function indexLine(signal) {
  try {
    await get("health", {}, signal);
  } catch (error) {
    if (error.status !== 503) throw error;
    const warning = "Channels may look late although their data have arrived.";
    return line("warn", "The server is not up to date.", `${capital(error.message)}. ${warning}`);
  }
}

function channelLines(stations, painted) {
  const [current, late, stopped] = ["arriving", "late", "stopped"].map((key) => sum(stations, key));
  const latest = stations.reduce((newest, row) => (row.latest > newest ? row.latest : newest), "");
  if (!stations.length) return line("plain", "Nothing is indexed yet.");
  if (!latest) return line("plain", "Only metadata are indexed.", late > 0 && `${plural(late, "open channel")} ${have(late)} no data.`);
  if (!late && !current) return line("plain", "The recording has ended.", `The last data are from ${day(latest)}.`);
  if (!late) return line("good", "Everything is coming in.", `${plural(current, "channel")} current.`);

  const affected = stations.filter((row) => row.stopped).length;
  const never = late - stopped;
  return [
    !current &&
      line(
        "bad",
        "Nothing is coming in.",
        `The last sample is from ${day(latest)}, ${ago(latest)}. Check the feed, and that the archive is being indexed. `,
        howToEnd("If the recording is over"),
      ),
    stopped > 0 &&
      line(
        "bad",
        `${plural(stopped, "channel")} at ${plural(affected, "station")} ${have(stopped)} stopped.`,
        current > 0 && `${count(current)} ${current === 1 ? "is" : "are"} current.`,
        slot((signal) => painted.then(() => stoppedChannels(stopped, signal))),
      ),
    never > 0 &&
      line(
        "warn",
        `${plural(never, "open channel")} ${have(never)} never had data.`,
        current > 0 && howToEnd("If none are expected"),
        slot((signal) => painted.then(() => silentChannels(stopped, never, signal))),
      ),
  ];
}

/** Names the channels that stopped last, since they are the news. The listing has them after the long dead. */
async function stoppedChannels(stopped, signal) {
  const earlier = Math.max(stopped - MOST_NAMED, 0);
  const page = await api("status", { state: "late", offset: earlier, limit: stopped - earlier }, signal);
  const named = (row) =>
    h("a.tag.bad", { href: link("channel", naming(row)) }, `${nameOf(row)} · ${duration(row.age * 1000, 1)}`);
  const rows = page.items.filter((row) => row.latest).sort((a, b) => a.age - b.age);
  return h("div.actions", {}, rows.map(named), earlier > 0 && h("span.hint", {}, `and ${count(earlier)} before them`));
}

/** Names the first channels that never had data. The listing has them after those that stopped. */
async function silentChannels(stopped, never, signal) {
  const { items } = await api("status", { state: "late", offset: stopped, limit: MOST_NAMED }, signal);
  const named = (row) => h("a.tag.warn", { href: link("channel", naming(row)) }, nameOf(row));
  const others = never - items.length;
  return h("div.actions", {}, items.map(named), others > 0 && h("span.hint", {}, `and ${count(others)} more`));
}

async function jobLines(signal) {
  const page = await api("jobs", { runs: 1 }, signal);
  return page.items.map(({ name, runs: [run], failures }) => {
    const more = h("a", { href: link("jobs", { job: name }) }, "See the job");
    if (run?.state === "failed") return line("bad", `The job ${name} failed ${ago(run.started)}.`, more);
    if (run?.state === "interrupted") return line("warn", `The job ${name} was interrupted.`, more);
    return failures.length > 0 && line("bad", `The job ${name} lacks ${plural(failures.length, "volume")}.`, more);
  });
}

async function problemLine() {
  const { problems } = await recent("summary");
  const more = h("a", { href: link("problems") }, "See what to do");
  return problems > 0 && line("warn", `The files have ${plural(problems, "problem")}.`, more);
}
