// Makes tables and their pages. A column is { title, show(row), style, key }; one with a key can be sorted by.

import { h } from "../core/dom.js";
import { count } from "../core/format.js";
import { button } from "./layout.js";

/**
 * Makes a table. On a narrow screen each row becomes a block, unless the table is `compact` and drops its optional
 * columns.
 */
export function table(columns, rows, { compact, order, sortBy } = {}) {
  const head = ({ title, style, key }) =>
    h(
      "th",
      { class: style, scope: "col", "aria-sort": key && { [key]: "ascending", [`-${key}`]: "descending" }[order] },
      key ? button(title, () => sortBy(order === key ? `-${key}` : key)) : title,
    );
  const line = (row) =>
    h(
      "tr",
      {},
      columns.map(({ title, style, show }) => h("td", { class: style, "data-label": title }, show(row))),
    );
  const parts = [h("thead", {}, h("tr", {}, columns.map(head))), h("tbody", {}, rows.map(line))];
  return h("div.scroll", {}, h(compact ? "table" : "table.stacked", {}, parts));
}

/** Makes the Previous and Next buttons. `known` is the total, or null if that is counted only on the last page. */
export function pager(offset, size, known, go) {
  const total = known ?? Infinity;
  if (!offset && total <= size) return null;
  const range = offset < total ? `${count(offset + 1)}–${count(Math.min(offset + size, total))}` : "None";
  return h(
    "div.pager",
    {},
    h("span.hint", {}, known === null ? range : `${range} of ${count(total)}`),
    button("Previous", () => go(Math.max(Math.min(offset, total) - size, 0)), { disabled: !offset }),
    button("Next", () => go(offset + size), { disabled: offset + size >= total }),
  );
}

export const offsetIn = (values) => Math.max(parseInt(values.offset) || 0, 0);
