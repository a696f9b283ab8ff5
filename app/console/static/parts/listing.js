// Shows a listing of the API, a page at a time, with filters that live in the URL.

import { api } from "../core/api.js";
import { debounced, h } from "../core/dom.js";
import { remember } from "../core/location.js";
import { CODES, END_HINT, asRequest } from "../core/typed.js";
import { field, select, textInput } from "./layout.js";
import { sentences } from "./matches.js";
import { empty, slot, state } from "./states.js";
import { offsetIn, pager } from "./table.js";

const [PAGE, FEW] = [25, 10];

/**
 * Makes a form of filters, and below it the rows of a route. `filters` gives each parameter a label, and a placeholder,
 * a list of choices, or a Map from choices to their labels. `none` is said of an empty listing. `show(rows, context)`
 * and `lead(context)`, which goes above the pager, get the whole `page`, what was `asked`, and `choose(name, value)`,
 * which sets a filter.
 */
export function listing(route, values, { filters, lead, show, none }) {
  let offset = offsetIn(values);
  const chosen = () => Object.fromEntries(new FormData(form));
  const go = (to) => {
    if (!form.isConnected) return;
    remember({ ...chosen(), offset: (offset = to) || null });
    list.reload();
  };
  const choose = (name, value) => {
    form.elements[name].value = value;
    go(0);
  };
  const control = (name, hint) => {
    if (typeof hint === "string")
      return textInput({ name, placeholder: hint, value: values[name], title: name === "end" && END_HINT });
    const labels = hint instanceof Map ? [...hint] : [["", "Any"], ...hint.map((each) => [each, each])];
    return select(labels, values[name]?.toLowerCase(), { name });
  };
  const form = h(
    "form.fields",
    { oninput: debounced(() => go(0), 200), onsubmit: (event) => event.preventDefault() },
    Object.entries(filters).map(([name, [label, hint]]) => field(label, control(name, hint))),
  );
  const list = slot(async (signal) => {
    const asked = asRequest(chosen());
    const page = await api(route, { ...asked, offset, limit: PAGE }, signal);
    const context = { page, asked, choose };
    // Turning a page leaves the focus on the upper pager, and so brings the new page's top into view.
    const turner = () => pager(offset, PAGE, page.total, go);
    if (page.total !== 0)
      return [lead?.(context), turner(), show(page.items, context), page.items.length > FEW && turner()];
    const isFiltered = Object.entries(asked).some(([name, value]) => value && name !== "sort");
    return isFiltered ? noMatch(asked, signal) : empty(...none);
  });
  return [form, list];
}

/** Says that nothing matches, and names unknown codes, so that a typo does not pass for a station with no fault. */
async function noMatch(asked, signal) {
  const codes = CODES.filter((name) => asked[name]).map((name) => [name, asked[name]]);
  const { reasons } = codes.length ? await api("codes", Object.fromEntries(codes), signal) : { reasons: [] };
  return state(reasons.length ? "warn" : "", "Nothing matches these filters", sentences(reasons));
}
