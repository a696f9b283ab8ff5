// Lists a station's channels: a row for each or, at a large station, a row for each sensor of each location.

import { h } from "../core/dom.js";
import { capital, day, moment, parseTime } from "../core/format.js";
import { remember } from "../core/location.js";
import { INSTRUMENT, explanation, windowLink } from "./epochs.js";
import { channelState, isLate } from "./lateness.js";
import { restrictedTag } from "./restricted.js";
import { bySensor, isLarge, sensorCode } from "./sensors.js";
import { empty, slot } from "./states.js";
import { STATES, stateOf } from "./status.js";
import { pager, table } from "./table.js";

const PAGE = 30;
const EPOCHS = {
  title: "Epochs",
  style: "tight",
  show: ({ epochs, end }) => {
    const number = epochs.filter((row) => row.has_metadata).length;
    return number > 0 && `${number}, ${end ? `until ${day(end)}` : "open"}`;
  },
};
const LAST_SAMPLE = { title: "Last sample", style: "number", show: (row) => moment(row.latest) || "no data" };

/** Makes the table. A row shows its channel's present or last epoch, and the channel's own page has the others. */
export function channelTable(channels, window, offset) {
  if (!channels.length) return empty("No channels");
  const isGrouped = isLarge(channels);
  const rows = isGrouped ? bySensor(channels).map(sensorRow) : channels;
  const list = slot(async () => {
    const shown = rows.slice(offset, offset + PAGE);
    const meanings = new Map(await Promise.all(shown.map(async (row) => [row, await explanation(row.channel)])));
    const meaning = (row) => {
      const { reserved, band, instrument, orientation } = meanings.get(row) ?? {};
      return capital(reserved ?? [band, instrument, !isGrouped && orientation].filter(Boolean).join(" · "));
    };
    const described = [{ title: "Meaning", show: meaning }, ...INSTRUMENT];
    const columns = isGrouped ? sensorColumns(described, window, shown) : channelColumns(described, window);
    const go = (to) => {
      remember({ offset: (offset = to) || null });
      list.reload();
    };
    return [table(columns, shown), pager(offset, PAGE, rows.length, go)];
  });
  return list;
}

function channelColumns(described, window) {
  const name = (row) => [windowLink("channel", row, window, row.name), restrictedTag(row)];
  const state = { title: "State", show: (row) => channelState(row) };
  return [{ title: "Channel", style: "tight", show: name }, state, ...described, EPOCHS, LAST_SAMPLE];
}

/** Makes a sensor's row from its first channel, with the newest sample of any of them. */
function sensorRow({ channels }) {
  const times = channels.flatMap((row) => row.latest ?? []).sort((a, b) => parseTime(a) - parseTime(b));
  return { ...channels[0], channels, latest: times.at(-1) };
}

function sensorColumns(described, window, shown) {
  const isFirst = (row) => shown.find((each) => each.location === row.location) === row;
  const channelLink = (row) => {
    const element = windowLink("channel", row, window, row.channel);
    element.ariaLabel = row.name;
    element.classList.toggle("late", isLate(row) && Boolean(row.latest));
    return h("span", {}, element, restrictedTag(row));
  };
  const worstState = ({ channels }) => {
    const byState = Object.keys(STATES).map((name) => channels.filter((row) => stateOf(row) === name));
    const worst = byState.find((own) => own.length);
    const isOfAll = worst?.length === channels.length;
    return worst && [channelState(worst[0]), !isOfAll && h("span.hint", {}, ` ${worst.length} of ${channels.length}`)];
  };
  return [
    { title: "Location", show: (row) => h(isFirst(row) ? "strong" : "span.quiet", {}, row.location || "--") },
    { title: "Code", style: "tight", show: sensorCode },
    { title: "Channels", show: (row) => h("div.actions.components", {}, row.channels.map(channelLink)) },
    { title: "State", style: "tight", show: worstState },
    ...described,
    LAST_SAMPLE,
  ];
}
