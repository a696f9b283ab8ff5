// Makes the four code fields of a request, each with the codes that the archive has for the fields before it.

import { pattern } from "../core/codes.js";
import { h } from "../core/dom.js";
import { count } from "../core/format.js";
import { recentRows } from "../core/recent.js";
import { withSingleCodes } from "../core/typed.js";
import { button, field, textInput } from "./layout.js";
import { slot } from "./states.js";

const MOST_OFFERED = 18;
const MOST_STATIONS = 300; // the channels of more are too slow to fetch for a few suggestions
const FIELDS = [
  { name: "net", label: "Network", key: "network", route: "stations", after: [] },
  { name: "sta", label: "Station", key: "station", route: "stations", after: ["net"] },
  { name: "loc", label: "Location", key: "location", route: "channels", after: ["net", "sta"] },
  { name: "cha", label: "Channel", key: "channel", route: "channels", after: ["net", "sta"] },
];

const hint = (text) => h("span.hint", {}, text);

/** Makes the fields, whose `refresh()` offers codes anew. Choosing one makes the `input` event that typing would. */
export function codePicker(values) {
  const inputs = Object.fromEntries(
    FIELDS.map(({ name }) => [name, textInput({ name, placeholder: "Any", value: values[name] })]),
  );
  const load = (route, names) => {
    const filters = names.map((name) => [name, inputs[name].value]).filter(([, value]) => value);
    return recentRows(route, Object.fromEntries(filters));
  };
  const suggest = async ({ name, key, route, after }) => {
    const isAnyStation = route === "channels" && !inputs.sta.value.replaceAll("*", "");
    if (isAnyStation && (await load("stations", ["net"])).length > MOST_STATIONS)
      return hint("Choose stations to see their codes");
    const rows = await load(route, after);
    return chips(inputs[name], [...new Set(rows.map((row) => pattern(row[key])))].sort());
  };
  // Codes can be typed all the same, so a failure here is no alarm.
  const offers = FIELDS.map((each) =>
    slot(() => suggest(each).catch((error) => hint(`No suggestions: ${error.message}`))),
  );
  // A NET.STA.LOC.CHA that was typed or pasted into one field moves into all four.
  const spread = ({ target }) => {
    const codes = withSingleCodes(Object.fromEntries(FIELDS.map(({ name }) => [name, inputs[name].value])));
    if (codes[target.name] === target.value) return;
    for (const { name } of FIELDS) inputs[name].value = codes[name];
    target.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const element = h(
    "div.fields",
    { onchange: spread },
    FIELDS.map(({ name, label }, index) => field(label, inputs[name], offers[index])),
  );
  element.refresh = () => offers.forEach((offer) => offer.reload());
  return element;
}

function chips(input, codes) {
  const typed = () =>
    input.value
      .split(",")
      .map((each) => each.trim().toUpperCase())
      .filter(Boolean);
  // A code that is half typed narrows the offer, and choosing one completes it.
  const begun = typed().at(-1) ?? "";
  const completions = begun && !codes.includes(begun) ? codes.filter((code) => code.startsWith(begun)) : [];
  const chosenFirst = () => [...new Set([...typed().filter((code) => codes.includes(code)), ...codes])];
  const offered = completions.length ? completions : codes.length > MOST_OFFERED ? chosenFirst() : codes;
  const toggle = (code) => {
    const kept = typed().filter((each) => each !== code && !(completions.length && each === begun));
    input.value = (typed().includes(code) ? kept : [...kept, code]).join(",");
    input.dispatchEvent(new Event("input", { bubbles: true }));
  };
  const chip = (code) => button(code, () => toggle(code), { "aria-pressed": `${typed().includes(code)}` });
  const more = offered.length > MOST_OFFERED && `${count(offered.length - MOST_OFFERED)} more: type to narrow`;
  return h("div.chips", {}, offered.slice(0, MOST_OFFERED).map(chip), hint(codes.length ? more : "None match"));
}
