// Shows the view that the URL names.

import { fill, h } from "./core/dom.js";
import { current } from "./core/location.js";
import { stationStates } from "./core/recent.js";
import { heading } from "./parts/layout.js";
import { empty, state } from "./parts/states.js";

// A view's modules are loaded when it is first shown. Loading them all would hold up the front page by half a second.
const VIEWS = new Map(
  Object.entries({
    "": async () => (await import("./views/archive.js")).archiveView,
    station: async () => (await import("./views/station.js")).stationView,
    channel: async () => (await import("./views/channel.js")).channelView,
    events: async () => (await import("./views/events.js")).eventsView,
    event: async () => (await import("./views/event.js")).eventView,
    request: async () => (await import("./views/request.js")).requestView,
    gaps: async () => (await import("./views/gaps.js")).gapsView,
    jobs: async () => (await import("./views/jobs.js")).jobsView,
    problems: async () => (await import("./views/problems.js")).problemsView,
  }),
);
// A view that has no entry of its own in the menu lies under the one named here.
const SECTIONS = new Map(Object.entries({ station: "", channel: "", event: "events" }));
const main = document.querySelector("main");

const unknownView = () => [
  heading("No such page"),
  empty("The console has no such page", h("a", { href: "#/" }, "Go to the archive")),
];

const unloadedView = () => [
  heading("Could not load this page"),
  state(
    "bad",
    "The server does not answer, or has been upgraded",
    h("button", { type: "button", onclick: () => location.reload() }, "Reload"),
  ),
];

/** Returns the function that makes a view. */
async function load(view) {
  if (!VIEWS.has(view)) return unknownView;
  // The server works on the states while the modules load. If that fails, the panels that need them say so.
  if (view === "") stationStates().catch(() => {});
  return VIEWS.get(view)().catch((error) => {
    reportError(error);
    return unloadedView;
  });
}

async function show() {
  const { view, values } = current();
  for (const each of main.querySelectorAll(".slot")) each.abort();
  document.title = "Seedloft";
  const waiting = state("loading", "Loading…");
  fill(main, waiting);
  const section = SECTIONS.get(view) ?? view;
  for (const each of document.querySelectorAll("nav a"))
    each.ariaCurrent = each.hash === `#/${section}` ? "page" : null;
  history.replaceState("seen", ""); // tells Back and Forward from a link, which comes with no state
  const make = await load(view);
  if (waiting.isConnected) fill(main, make(values)); // unless the visitor has gone on meanwhile
}

// The browser cannot restore a place on a page that is still loading, so the page keeps its old height meanwhile.
const places = new Map();
history.scrollRestoration = "manual";
addEventListener("hashchange", ({ oldURL, newURL }) => {
  places.set(oldURL, [scrollY, main.offsetHeight]);
  const [top, height] = (history.state && places.get(newURL)) || [0, 0];
  main.style.minHeight = top ? `${height}px` : "";
  show();
  main.focus({ preventScroll: true });
  scrollTo(0, top);
});
show();
