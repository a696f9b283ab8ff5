// Holds what the station and channel pages share: tables of epochs, the meaning of a code, and the way to the data.

import { DEFAULT_FORMATS } from "../tables.js";
import { naming } from "../core/codes.js";
import { h } from "../core/dom.js";
import { figure, measure, moment } from "../core/format.js";
import { link } from "../core/location.js";
import { recent } from "../core/recent.js";
import { tag } from "./layout.js";

const short = (text) => moment(text).replace(" 00:00:00", "");

export const EPOCH = [
  {
    title: "From",
    style: "tight",
    show: (row) => (row.has_metadata ? short(row.start) || "open" : short(row.earliest)),
  },
  { title: "To", style: "tight", show: (row) => (row.has_metadata ? short(row.end) || "open" : short(row.latest)) },
];
export const INSTRUMENT = [
  { title: "Sensor", show: (row) => (row.has_metadata ? row.sensor : tag("no metadata", "warn")) },
  { title: "Rate", style: "number", show: (row) => measure(row.sample_rate || null, " Hz") },
];
export const MOUNTING = [
  { title: "Azimuth", style: "number", show: (row) => measure(row.azimuth, "°") },
  { title: "Dip", style: "number", show: (row) => measure(row.dip, "°") },
  { title: "Depth", style: "number", show: (row) => measure(row.depth, " m") },
  { title: "Sensitivity", style: "number", show: sensitivity },
];

function sensitivity({ sensitivity: value, units, sensitivity_frequency: frequency }) {
  return value == null
    ? ""
    : `${figure(value)}${units ? ` per ${units}` : ""}${frequency == null ? "" : ` at ${figure(frequency)} Hz`}`;
}

/** Fetches the meaning of a channel code, or returns null for one that does not have the standard's form. */
export const explanation = (code) =>
  /^[a-z0-9]_?[a-z0-9]_?[a-z0-9]?$/i.test(code) ? recent("channel-code", { code }) : null;

/** Makes a link to a station or channel that takes the window along, once someone has chosen one. */
export function windowLink(view, codes, window, text) {
  const element = h("a", {}, text);
  const point = () => (element.href = link(view, { ...naming(codes), ...(window?.isChosen && window.values) }));
  window?.follow("move", element, point);
  point();
  return element;
}

/** Makes links to the request builder for the codes that are `asked`. The link to the data follows the window. */
export function requestLinks(asked, window) {
  const data = window && h("a.button.primary", {}, "Get this window");
  if (window) {
    const point = () => (data.href = link("request", { ...asked, ...window.values }));
    window.follow("move", data, point);
    point();
  }
  return [
    h("a.button", { href: link("request", { ...asked, format: DEFAULT_FORMATS.station }) }, "Get metadata"),
    data,
  ];
}
