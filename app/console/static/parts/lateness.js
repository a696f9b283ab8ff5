// Tells whether a channel's data are coming in, and the time for which they are missing.

import { everyRow } from "../core/api.js";
import { isOf, merged, nameOf, selecting } from "../core/codes.js";
import { h } from "../core/dom.js";
import { ago, day, iso, moment, parseTime, plural } from "../core/format.js";
import { button, tag } from "./layout.js";
import { state } from "./states.js";
import { stateTag } from "./status.js";

const MOST_NAMED = 6;

/** Loads a row for each channel with these codes, as `merged` gives it, plus its `state` and `isContinuous`. */
export async function loadChannels(codes, signal) {
  const today = day(iso(Date.now()));
  const [epochs, states] = await Promise.all([
    everyRow("channels", selecting(codes), signal),
    // It has the states of /status, and also tells which channels owe no data.
    everyRow("daily-status", { ...selecting(codes), start: today, end: today }, signal),
  ]);
  const byName = new Map(states.map((row) => [nameOf(row), { state: row.state, isContinuous: row.is_continuous }]));
  return merged(epochs.filter(isOf(codes))).map((channel) => ({ ...channel, ...byName.get(channel.name) }));
}

export const isLate = (channel) => channel.state === "late";
export const isRecording = (channel) => channel.state === "current" && channel.isContinuous;

/**
 * Makes the tag of a channel's state. A log is never late, but to call it current would say that it has just been
 * written to.
 */
export function channelState(channel, text) {
  if (channel.state === "current" && !channel.isContinuous) return tag("not continuous", "plain");
  return channel.state && stateTag(channel, text);
}

/**
 * Lists the stretches after a channel's last sample for which data were due: up to now if it is late, and otherwise up
 * to the end of each epoch that has closed. A channel that is not continuous owes nothing.
 */
export function missingTimes(channel) {
  const now = Date.now();
  // From the next whole second, where a window on all the data ends.
  const last = channel.latest ? Math.floor(parseTime(channel.latest) / 1000) * 1000 + 1000 : -Infinity;
  const epochs = channel.epochs.filter((epoch) => epoch.has_metadata);
  if (!channel.isContinuous) return [];
  if (isLate(channel) && !epochs.some((epoch) => !(parseTime(epoch.end) < now))) return [{ start: last, end: now }];
  // The last sample of a slow channel lies well before its epoch's end, though nothing is missing.
  const leeway = Math.max(2000 / (channel.sample_rate ?? 1), 1000);
  return epochs
    .filter((epoch) => isLate(channel) || parseTime(epoch.end) < now)
    .map((epoch) => ({
      start: Math.max(epoch.start ? parseTime(epoch.start) : -Infinity, last),
      end: Math.min(epoch.end ? parseTime(epoch.end) : now, now),
    }))
    .filter(({ start, end }) => end - start > leeway);
}

/** Says which channels have stopped and when, and offers to show that time. */
export function lateNotice(channels, window) {
  const stopped = channels
    .filter((channel) => isLate(channel) && channel.latest)
    .sort((a, b) => parseTime(a.latest) - parseTime(b.latest));
  if (!stopped.length) return null;
  const [first, last] = [stopped[0].latest, stopped.at(-1).latest];
  const names = stopped.slice(0, MOST_NAMED).map((row) => [row.location, row.channel].filter(Boolean).join("."));
  const others = stopped.length > MOST_NAMED ? ` and ${stopped.length - MOST_NAMED} more` : "";
  const [who, verb] = [names.join(", ") + others, stopped.length > 1 ? "are" : "is"];
  const when =
    ago(first) === ago(last)
      ? `The last sample is from ${moment(last)}, ${ago(last)}.`
      : `Of these ${plural(stopped.length, "channel")}, the first stopped ${ago(first)} and the last ${ago(last)}.`;
  const isOpen = stopped.every((channel) => channel.has_metadata && !channel.end);
  const why = isOpen && " The metadata give no end date, so more data are expected.";
  const show = () => window.reveal(parseTime(first) - (Date.now() - parseTime(first)) / 4, Date.now());
  const notice = state("warn", `${who} ${verb} late`, h("span", {}, when, why), button("Show the missing time", show));
  notice.classList.add("notice");
  return notice;
}
