// Shows the view that the URL names.

import { fill, h } from "./core/dom.js";
import { current } from "./core/location.js";
import { heading } from "./parts/layout.js";
import { empty } from "./parts/states.js";
import { archiveView } from "./views/archive.js";
import { channelView } from "./views/channel.js";
import { eventView } from "./views/event.js";
import { eventsView } from "./views/events.js";
import { gapsView } from "./views/gaps.js";
import { jobsView } from "./views/jobs.js";
import { problemsView } from "./views/problems.js";
import { requestView } from "./views/request.js";
import { stationView } from "./views/station.js";

const VIEWS = new Map(
  Object.entries({
    "": archiveView,
    station: stationView,
    channel: channelView,
    events: eventsView,
    event: eventView,
    request: requestView,
    gaps: gapsView,
    jobs: jobsView,
    problems: problemsView,
  }),
);
// A view that has no entry of its own in the menu lies under the one named here.
const SECTIONS = new Map(Object.entries({ station: "", channel: "", event: "events" }));
const main = document.querySelector("main");

const unknownView = () => [
  heading("No such page"),
  empty("The console has no such page", h("a", { href: "#/" }, "Go to the archive")),
];

function show() {
  const { view, values } = current();
  for (const each of main.querySelectorAll(".slot")) each.abort();
  document.title = "Seedloft";
  fill(main, (VIEWS.get(view) ?? unknownView)(values));
  const section = SECTIONS.get(view) ?? view;
  for (const each of document.querySelectorAll("nav a"))
    each.ariaCurrent = each.hash === `#/${section}` ? "page" : null;
  history.replaceState("seen", ""); // tells Back and Forward from a link, which comes with no state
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
