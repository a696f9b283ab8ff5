// Stands in for a station's or a channel's page when the URL does not spell the codes of exactly one.

import { api } from "../core/api.js";
import { channelIn, nameOf, naming, stationIn } from "../core/codes.js";
import { h } from "../core/dom.js";
import { capital, count, plural } from "../core/format.js";
import { link } from "../core/location.js";
import { CODES } from "../core/typed.js";
import { heading, panel } from "./layout.js";
import { restrictedTag } from "./restricted.js";
import { state } from "./states.js";

export const sentences = (reasons) => reasons.map((reason) => h("span", {}, capital(reason)));

/** Opens the only match, lists several, or says why there is none. `level` is "station" or "channel". */
export async function matchesPage(level, values, signal) {
  const names = level === "station" ? CODES.slice(0, 2) : CODES;
  const asked = Object.fromEntries(names.map((name) => [name, values[name]]));
  const { total, matches, reasons, suggestions } = await api("codes", { ...asked, level }, signal);
  const target = (row) => link(level, { ...values, ...naming(row) });
  const tried = nameOf(level === "station" ? stationIn(values) : channelIn(values));
  if (total === 1 && nameOf(matches[0]) !== tried) {
    location.replace(target(matches[0]));
    return state("loading", "Loading…");
  }
  const title = names.map((name) => values[name] || "*").join(".");
  const links = (rows) =>
    h(
      "ul.names",
      {},
      rows.map((row) => h("li", {}, h("a", { href: target(row) }, nameOf(row)), restrictedTag(row))),
    );
  const home = h("a", { href: link("") }, "See all stations");
  if (!total)
    return [
      heading(title),
      state("", `No such ${level}`, sentences(reasons), home),
      suggestions.length > 0 && panel("Perhaps you meant", null, links(suggestions)),
    ];
  const get = h("a.button.primary", { href: link("request", values) }, "Get their data");
  const more = `The first ${count(matches.length)} are listed. Give more of the codes for the others.`;
  return [
    heading(title, `These codes match ${plural(total, level)}.`, get),
    reasons.length > 0 && state("warn", "Some codes match nothing", sentences(reasons)),
    panel(`Choose a ${level}`, null, links(matches), total > matches.length && h("p.hint", {}, more)),
  ];
}
