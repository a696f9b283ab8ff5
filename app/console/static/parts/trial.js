// Shows a route's parameters, and a form that sends a request and shows the beginning of the response.

import { Refusal, address } from "../core/api.js";
import { fill, h, prose } from "../core/dom.js";
import { bytes } from "../core/format.js";
import { select, tag, textInput } from "./layout.js";
import { slot } from "./states.js";
import { table } from "./table.js";

const MOST_SHOWN = 50_000; // characters

export function parameterTable(parameters, ...more) {
  const columns = [
    { title: "Parameter", style: "tight", show: (row) => h("code", {}, row.name) },
    ...more,
    { title: "Default", style: "tight", show: (row) => `${row.schema.default ?? ""}` },
    { title: "Meaning", show: (row) => prose(row.description) },
  ];
  return parameters.length > 0 && table(columns, parameters);
}

function control({ name, schema }) {
  const [choices, attributes] = [
    schema.type === "boolean" ? ["true", "false"] : schema.enum,
    { name, "aria-label": name },
  ];
  if (choices)
    return select(
      ["", ...choices].map((each) => [each, each]),
      "",
      attributes,
    );
  return textInput({ ...attributes, placeholder: schema.type });
}

export function trial(path, parameters) {
  const [url, result] = [h("a"), h("div")];
  const point = () => (url.textContent = url.href = address(`.${path}`, Object.fromEntries(new FormData(form))));
  const onsubmit = (event) => {
    event.preventDefault();
    result.firstChild?.abort();
    fill(
      result,
      slot((signal) => send(url.href, signal)),
    );
  };
  const form = h(
    "form.stack",
    { oninput: point, onsubmit },
    parameterTable(parameters, { title: "Value", show: control }),
    h("div.actions", {}, h("button.primary", {}, "Send"), h("code.address", {}, url)),
    result,
  );
  point();
  return form;
}

async function send(url, signal) {
  const response = await fetch(url, { signal }).catch(() =>
    Promise.reject(new Refusal(0, "the server does not answer")),
  );
  const [type, length] = ["content-type", "content-length"].map((name) => response.headers.get(name) ?? "");
  const status = h(
    "div.actions",
    {},
    tag(`${response.status} ${response.statusText}`, response.ok ? "good" : "bad"),
    h("span.quiet", {}, type),
  );
  if (response.status === 204) return status;
  if (!/^text|json|xml/.test(type)) {
    await response.body.cancel();
    return [
      status,
      h("p", {}, `A binary file${length && ` of ${bytes(+length)}`}. `, h("a", { href: url }, "Download it")),
    ];
  }
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let text = "";
  for (let part; text.length <= MOST_SHOWN && !(part = await reader.read()).done;) text += part.value;
  await reader.cancel();
  const isWhole = text.length <= MOST_SHOWN;
  const shown =
    isWhole && type.includes("json") ? JSON.stringify(JSON.parse(text), null, 2) : text.slice(0, MOST_SHOWN);
  return [
    status,
    h("pre", { tabindex: 0 }, shown),
    !isWhole && h("p.hint", {}, "Only the beginning is shown. The link gives all of it."),
  ];
}
