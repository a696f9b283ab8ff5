// Groups a station's channels by location and sensor. A sensor's channels differ only in their last letter.

import { pattern } from "../core/codes.js";

const MOST_UNGROUPED = 24;

export const isLarge = (channels) => channels.length > MOST_UNGROUPED;
export const sensorCode = (row) => `${row.channel.slice(0, -1)}?`;
export const sensorOf = (row) => `${row.location && `${row.location}.`}${sensorCode(row)}`;

function grouped(channels, labelOf, narrowingOf) {
  const groups = new Map();
  for (const row of channels) {
    const label = labelOf(row);
    if (!groups.has(label)) groups.set(label, { label, narrowing: narrowingOf(row), channels: [] });
    groups.get(label).channels.push(row);
  }
  return [...groups.values()];
}

/**
 * Groups channels by sensor, as { label, channels, narrowing }. `narrowing` has the parameters that narrow a station's
 * page to the group.
 */
export const bySensor = (channels) =>
  grouped(channels, sensorOf, (row) => ({ loc: pattern(row.location), cha: pattern(sensorCode(row)) }));
export const byLocation = (channels) =>
  grouped(
    channels,
    (row) => row.location || "--",
    (row) => ({ loc: pattern(row.location) }),
  );
