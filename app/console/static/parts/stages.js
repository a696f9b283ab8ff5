// Lists the stages of a channel's response, from the ground to the recorded counts.

import { h } from "../core/dom.js";
import { figure, measure, plural } from "../core/format.js";
import { facts } from "./layout.js";
import { empty } from "./states.js";
import { table } from "./table.js";

const TYPES = {
  gain: ["Gain"],
  poles_zeros: ["Poles and zeros"],
  coefficients: ["Coefficients", "coefficient"],
  fir: ["FIR filter", "coefficient"],
  response_list: ["Response list", "point"],
  generic: ["Corners", "corner"],
  polynomial: ["Polynomial", "term"],
};
const DOMAINS = { radians: "Laplace, in rad/s", hertz: "Laplace, in Hz", digital: "z-transform" };

const COLUMNS = [
  { title: "Stage", show: (row) => h("strong", {}, row.number) },
  { title: "Type", show: (row) => [TYPES[row.type][0], row.name && h("p.hint", {}, row.name)] },
  { title: "Units", style: "tight", show: units },
  {
    title: "Gain",
    style: "number",
    show: (row) => row.gain != null && `${figure(row.gain)} at ${figure(row.gain_frequency)} Hz`,
  },
  { title: "Sample rate", style: "number", show: rates },
  { title: "Decimation", style: "number", show: (row) => row.decimation_factor > 1 && `by ${row.decimation_factor}` },
  { title: "Delay", style: "number", show: (row) => measure(row.delay || null, " s") },
  { title: "Corrected", style: "number", show: (row) => measure(row.correction || null, " s") },
  { title: "Filter", show: (row) => (row.poles ? roots(row) : terms(row)) },
];

export function stageTable(stages) {
  if (!stages.length) return empty("No stages", "The metadata of this epoch list none.");
  return table(
    COLUMNS.filter(({ show }) => stages.some(show)),
    stages,
  );
}

function units({ input_units: input, output_units: output }) {
  return (input || output) && `${input ?? "?"} → ${output ?? "?"}`;
}

function rates({ input_rate: input, output_rate: output }) {
  if (input == null) return null;
  return output && output !== input ? `${figure(input)} → ${figure(output)} Hz` : `${figure(input)} Hz`;
}

function terms({ type, terms, denominators }) {
  if (denominators) return `${plural(terms, "numerator")}, ${plural(denominators, "denominator")}`;
  return terms > 0 && plural(terms, TYPES[type][1]);
}

function roots({ poles, zeros, domain, normalization_factor: factor, normalization_frequency: frequency }) {
  const complex = ([real, imaginary]) =>
    figure(real) + (imaginary ? ` ${imaginary < 0 ? "−" : "+"} ${figure(Math.abs(imaginary))}i` : "");
  const lines = (values) => values.length > 0 && values.map((value) => h("div", {}, complex(value)));
  return h(
    "details",
    {},
    h("summary", {}, `${plural(poles.length, "pole")}, ${plural(zeros.length, "zero")}`),
    facts({
      Form: DOMAINS[domain],
      A0: `${figure(factor)} at ${figure(frequency)} Hz`,
      Poles: lines(poles),
      Zeros: lines(zeros),
    }),
  );
}
