// Makes the small pieces that views are made of.

import { h } from "../core/dom.js";

let fieldCount = 0;

export function heading(title, subtitle, ...actions) {
  document.title = `${title} · Seedloft`;
  return h("div.heading", {}, h("div", {}, h("h1", {}, title), h("p", {}, subtitle)), h("div.actions", {}, actions));
}

export const panel = (title, actions, ...content) =>
  h(
    "section.panel",
    { "aria-label": title },
    h("header", {}, h("h2", {}, title), h("div.actions", {}, actions)),
    content,
  );

export const columns = (...panels) => h("div.columns", {}, panels);
export const tag = (text, tone = "") => h(`span.tag.${tone}`, {}, text);
export const items = (rows, show) =>
  h(
    "ul.items",
    {},
    rows.map((row) => h("li", {}, show(row))),
  );
export const button = (text, onclick, more) => h("button", { type: "button", onclick, ...more }, text);

export const facts = (values) =>
  h(
    "dl.facts",
    {},
    Object.entries(values).map(([name, value]) => value && [h("dt", {}, name), h("dd", {}, value)]),
  );

export const legend = (labels) =>
  h(
    "div.legend",
    {},
    Object.entries(labels).map(([kind, label]) => label && h("span", {}, h(`i.is-${kind}`), label)),
  );

/** Makes a drop-down list. `labels` is a list of [value, label]. */
export const select = (labels, chosen, attributes) =>
  h(
    "select",
    attributes,
    labels.map(([value, label]) => h("option", { value, selected: value === chosen }, label)),
  );

export function field(label, control, ...more) {
  control.id = `field-${++fieldCount}`;
  return h("div.field", {}, h("label", { for: control.id }, label), control, more);
}

export const textInput = (attributes) =>
  h("input", { type: "text", spellcheck: "false", autocomplete: "off", autocapitalize: "off", ...attributes });
