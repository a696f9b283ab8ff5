// Converts between the codes of a row and the parameters that select it.

import { parseTime } from "./format.js";

const FIELDS = { net: "network", sta: "station", loc: "location", cha: "channel" };

const pairs = (row) => Object.entries(FIELDS).filter(([, field]) => field in row);

/** Spells a code for a request. `?` stands for a comma, a star, an invisible character or a space at either end. */
export const pattern = (code) => code.replace(/[,*\p{C}]|(?! )\p{Z}|^ | $/gu, "?") || "--";

export const nameOf = (row) =>
  pairs(row)
    .map(([, field]) => row[field])
    .join(".");
export const selecting = (row) => Object.fromEntries(pairs(row).map(([key, field]) => [key, pattern(row[field])]));
export const naming = (row) => Object.fromEntries(pairs(row).map(([key, field]) => [key, row[field]]));
export const isOf = (codes) => (row) => pairs(codes).every(([, field]) => row[field] === codes[field]);

export const stationIn = (values) => ({ network: values.net ?? "", station: values.sta ?? "" });
export const channelIn = (values) => ({ ...stationIn(values), location: values.loc ?? "", channel: values.cha ?? "" });

/**
 * Merges epochs into one row for each station or channel. The row is that of the most informative epoch, with all the
 * `epochs` and the times of their first and last samples.
 */
export function merged(rows) {
  const worth = (row) => 4 * row.has_metadata + 2 * (row.latitude != null) + !row.end;
  const byName = new Map();
  for (const row of rows) byName.set(nameOf(row), [...(byName.get(nameOf(row)) ?? []), row]);
  return [...byName].map(([name, epochs]) => {
    // Epochs from different files can overlap, so their order says nothing of their samples'.
    const inOrder = (key) => epochs.flatMap((row) => row[key] ?? []).sort((a, b) => parseTime(a) - parseTime(b));
    const best = epochs.reduce((best, row) => (worth(row) >= worth(best) ? row : best));
    return { ...best, name, epochs, earliest: inOrder("earliest")[0], latest: inOrder("latest").at(-1) };
  });
}
