// Shows the front page. What needs attention and the grid come first; the rest is not even loaded until they show.

import { h } from "../core/dom.js";
import { link } from "../core/location.js";
import { stationStates } from "../core/recent.js";
import { heading } from "../parts/layout.js";
import { slot } from "../parts/states.js";
import { attentionPanel } from "./attention.js";
import { daysPanel } from "./days.js";

export function archiveView(values) {
  let onpainted;
  const painted = new Promise((resolve) => (onpainted = resolve));
  return [
    heading(
      "Archive",
      "What needs attention, and what it holds.",
      h("a.button.primary", { href: link("request") }, "Get data"),
    ),
    attentionPanel(stationStates, painted),
    daysPanel(stationStates, values, onpainted),
    slot(async () => {
      await painted;
      const { holdings } = await import("./holdings.js");
      return holdings(values);
    }),
  ];
}
