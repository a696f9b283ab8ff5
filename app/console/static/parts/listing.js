// A listing of the API, a page at a time, with filters that live in the URL.

import { api } from "../core/api.js";
import { debounced, h } from "../core/dom.js";
import { remember } from "../core/location.js";
import { field, select, textInput } from "./layout.js";
import { empty, slot } from "./states.js";
import { offsetIn, pager } from "./table.js";

const [PAGE, FEW] = [25, 10];

/** `filters` gives each parameter a label, and a placeholder or a list of choices. `none` is said of an empty listing. */
export function listing(route, values, { filters, show, none }) {
  let offset = offsetIn(values);
  const chosen = () => Object.fromEntries(new FormData(form));
  const go = (to) => {
    if (!form.isConnected) return;
    remember({ ...chosen(), offset: (offset = to) || null });
    list.reload();
  };
  const control = (name, hint) =>
    Array.isArray(hint)
      ? select([["", "Any"], ...hint.map((each) => [each, each])], values[name], { name })
      : textInput({ name, placeholder: hint, value: values[name] });
  const form = h(
    "form.fields",
    { oninput: debounced(() => go(0), 200), onsubmit: (event) => event.preventDefault() },
    Object.entries(filters).map(([name, [label, hint]]) => field(label, control(name, hint))),
  );
  const list = slot(async (signal) => {
    const page = await api(route, { ...chosen(), offset, limit: PAGE }, signal);
    // Turning a page leaves the focus on the upper pager, and so brings the new page's top into view.
    const turner = () => pager(offset, PAGE, page.total, go);
    if (page.total !== 0) return [turner(), show(page.items), page.items.length > FEW && turner()];
    return Object.values(chosen()).some(Boolean) ? empty("Nothing matches these filters") : empty(...none);
  });
  return [form, list];
}
