// Keeps the state of a view in its URL, after the #: `#/station?net=XX&sta=RAVN`.

import { queryOf } from "./api.js";
import { shortened } from "./typed.js";

export function current() {
  const [, view, query] = location.hash.match(/^#?\/?([^?]*)\??(.*)$/s);
  const pairs = [...new URLSearchParams(query)];
  // `#/XX.RAVN` and `#/XX.RAVN.00.BHZ` are short for a station's and a channel's page.
  const named = { 2: "station", 4: "channel" }[view.split(".").length];
  return { view: named ?? view, values: shortened(named ? [...pairs, ["sta", view]] : pairs) };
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
