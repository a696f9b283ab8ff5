// A slot shows something that must be fetched first: loading, then the content, or why there is none.

import { fill, h } from "../core/dom.js";
import { capital } from "../core/format.js";

export const state = (tone, title, ...more) =>
  h(`div.state.${tone}`, { role: tone === "bad" ? "alert" : "status" }, h("strong", {}, title), more);
export const empty = (title, advice) => state("", title, advice && h("span", {}, advice));

function failure(error, retry) {
  const reason = h("span", {}, capital(error.message));
  if ([401, 403].includes(error.status)) return state("warn", "Restricted", reason);
  if (error.status === 404) return state("", "Nothing here", reason);
  if (error.status === 413) return state("warn", "Too large", reason);
  if (error.status === 400) return state("bad", "Refused", reason);
  if (error.status === undefined) reportError(error);
  return state("bad", "Could not load this", reason, h("button", { type: "button", onclick: retry }, "Try again"));
}

/**
 * Makes a slot, whose content `make(signal)` gives. Its `reload()` makes that again, and drops a response that is still
 * on its way. `lead` stands above the wait or the failure.
 */
export function slot(make, lead) {
  const element = h("div.slot", {}, lead, state("loading", "Loading…"));
  let pending;
  element.abort = () => pending?.abort();
  element.reload = async () => {
    element.abort();
    const { signal } = (pending = new AbortController());
    element.setAttribute("aria-busy", "true");
    const content = await (async () => make(signal))().catch(
      (error) => signal.aborted || [lead, failure(error, element.reload)],
    );
    if (signal.aborted) return;
    keepingFocus(element, () => fill(element, content));
    element.setAttribute("aria-busy", "false");
  };
  queueMicrotask(element.reload);
  return element;
}

/** Calls `change`, and gives the focus back to a button that it has made anew, such as Next. */
export function keepingFocus(element, change) {
  const focused = element.contains(document.activeElement) && document.activeElement;
  change();
  if (!focused || focused.isConnected) return;
  const buttons = [...element.querySelectorAll("button:enabled")];
  const same = buttons.find((button) => button.textContent === focused.textContent);
  (same ?? buttons.findLast((button) => button.closest(".pager")) ?? buttons.at(-1))?.focus();
}
