// Shows a channel's response as a Bode plot, drawn to the width that there is, and the table of its stages.

import { address, api } from "../core/api.js";
import { selecting } from "../core/codes.js";
import { h } from "../core/dom.js";
import { iso, moment, parseTime } from "../core/format.js";
import { current, remember } from "../core/location.js";
import { panel, select } from "../parts/layout.js";
import { stageTable } from "../parts/stages.js";
import { empty, slot } from "../parts/states.js";
import { canvas, multiples } from "./canvas.js";

const [LEFT, MOST_DECADES] = [44, 8];
const OUTPUTS = [
  ["native", "As the sensor measures"],
  ...["displacement", "velocity", "acceleration"].map((each) => [each, `To ${each}`]),
];

const power = (exponent) => (Math.abs(exponent) <= 3 ? `${+(10 ** exponent).toPrecision(1)}` : `1e${exponent}`);

/** Makes the panels `response` and `stages`, which show the same one of the `epochs`. */
export function responsePanels(codes, epochs) {
  if (!epochs.length) {
    const advice = "Index a dataless SEED or StationXML file for this channel.";
    return { response: panel("Response", null, empty("No metadata", advice)) };
  }
  const { values } = current();
  const onchange = () => {
    remember({ epoch: epoch.value, output: output.value });
    plot.reload();
    list.reload();
  };
  const starts = epochs.map((row) => [row.start ?? "", `From ${moment(row.start) || "the start"}`]).reverse();
  const epoch = select(starts, values.epoch, { "aria-label": "Epoch", hidden: starts.length < 2, onchange });
  const output = select(OUTPUTS, values.output, { "aria-label": "Input quantity", onchange });
  const ofEpoch = () => {
    // The server takes the last epoch that the window touches, so the window stops just short of this one's end.
    const { end } = epochs.find((row) => (row.start ?? "") === epoch.value);
    return { ...selecting(codes), end: end && iso(parseTime(end) - 1) };
  };
  const since = h("span.hint");
  const list = slot(async (signal) => {
    const { start, stages } = await api("response/stages", ofEpoch(), signal);
    since.textContent = `In the order that the signal passes them, for the epoch from ${moment(start) || "the start"}`;
    return stageTable(stages);
  });
  const plot = slot(async (signal) => {
    const asked = { ...ofEpoch(), output: output.value };
    const curve = await api("response", asked, signal);
    const frame = h(
      "div.plot",
      {},
      canvas(`Amplitude and phase, in ${curve.units}`, (...where) => draw(curve, ...where)),
    );
    frame.style.height = "380px";
    const files = { SVG: address("api/v1/response.svg", asked), JSON: address("api/v1/response", asked) };
    return [
      frame,
      h(
        "div.legend",
        {},
        Object.entries(files).map(([name, href]) => h("a", { href }, name)),
      ),
    ];
  });
  return { response: panel("Response", [epoch, output], plot), stages: panel("Stages", since, list) };
}

function draw({ frequencies, amplitudes, phases, units }, pen, width, height) {
  const [across, levels] = [frequencies.map(Math.log10), amplitudes.map(Math.log10)];
  const [first, last] = [across[0], across.at(-1)];
  const x = (value) => LEFT + ((value - first) / (last - first || 1)) * (width - LEFT - 8);
  const part = (title, values, [low, high], step, name, [top, bottom], jump) => {
    const y = (value) => bottom - ((Math.max(value, low) - low) / (high - low)) * (bottom - top);
    pen.label(title, LEFT, top - 11, "left", "ink");
    for (const decade of multiples(1, first - 1, last)) {
      for (const factor of multiples(1, 1, 9)) {
        const place = decade + Math.log10(factor);
        pen.globalAlpha = factor === 1 ? 1 : 0.4;
        if (place >= first && place <= last) pen.rule(x(place), top, 1, bottom - top);
      }
    }
    pen.globalAlpha = 1;
    for (const tick of multiples(step, low, high)) {
      pen.rule(LEFT, y(tick), width - LEFT - 8, 1);
      pen.label(name(tick), LEFT - 6, y(tick), "right");
    }
    pen.beginPath();
    values.forEach((value, index) =>
      pen[Math.abs(value - values[index - 1]) > jump ? "moveTo" : "lineTo"](x(across[index]), y(value)),
    );
    pen.colour("accent");
    pen.lineWidth = 2;
    pen.stroke();
  };
  const top = Math.ceil(Math.max(...levels, -300) + 0.05);
  const bottom = Math.max(Math.floor(Math.min(...levels) - 0.05), top - MOST_DECADES);
  part(`Amplitude (${units})`, levels, [bottom, top], 1, power, [22, height * 0.56], Infinity);
  part("Phase", phases, [-180, 180], 90, (tick) => `${tick}°`, [height * 0.56 + 34, height - 38], 180);
  for (const decade of multiples(1, first, last)) pen.label(power(decade), x(decade), height - 26, "center");
  pen.label("Frequency (Hz)", (LEFT + width) / 2, height - 8, "center");
}
