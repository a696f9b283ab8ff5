// The state of a view lives in its URL, after the #: `#/station?net=XX&sta=RAVN`.

import { queryOf } from "./api.js";

export function current() {
  const [, view, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  return { view, values: Object.fromEntries(new URLSearchParams(query)) };
}

export function link(view, values = {}) {
  const query = queryOf(values);
  return `#/${view}${query && `?${query}`}`;
}

/** Changes the URL without drawing the view again, and without a step in the history. */
export function remember(changes) {
  const { view, values } = current();
  history.replaceState(history.state, "", link(view, { ...values, ...changes }));
}
