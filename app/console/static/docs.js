// Shows the API's reference, from its OpenAPI description. `#operation_id` opens one route.

import { address, get } from "./core/api.js";
import { fill, h, prose } from "./core/dom.js";
import { heading, panel, tag } from "./parts/layout.js";
import { slot } from "./parts/states.js";
import { table } from "./parts/table.js";
import { parameterTable, trial } from "./parts/trial.js";
import { SERVICES } from "./tables.js";

const TITLES = { api: "JSON API", operations: "Operations" };

function typeOf(schema) {
  if (schema.$ref) return "object";
  if (schema.anyOf) return schema.anyOf.map(typeOf).join(" or ");
  if (schema.type === "array") return `list of ${typeOf(schema.items ?? {})}`;
  return schema.enum?.join(", ") ?? schema.format ?? schema.type ?? "any";
}

/** Lists every key of a response, with those of nested objects as `items[].network`. */
function keysOf(schema, schemas, prefix = "") {
  if (schema.$ref) return keysOf(schemas[schema.$ref.split("/").at(-1)], schemas, prefix);
  if (schema.anyOf) return schema.anyOf.flatMap((each) => keysOf(each, schemas, prefix));
  if (schema.items) return keysOf(schema.items, schemas, `${prefix}[]`);
  return Object.entries(schema.properties ?? {}).flatMap(([key, value]) => {
    const name = prefix ? `${prefix}.${key}` : key;
    return [{ name, type: typeOf(value), description: value.description }, ...keysOf(value, schemas, name)];
  });
}

function details({ path, verb, description, parameters = [], requestBody, responses }, schemas) {
  const keys = keysOf(responses[200]?.content?.["application/json"]?.schema ?? {}, schemas);
  const keyColumns = [
    { title: "Key", style: "tight", show: (row) => h("code", {}, row.name) },
    { title: "Type", show: (row) => row.type },
    { title: "Meaning", show: (row) => prose(row.description) },
  ];
  const statusColumns = [
    { title: "Status", show: ([status]) => h("code", {}, status) },
    { title: "Meaning", show: ([, answer]) => answer.description },
    { title: "Media type", show: ([, answer]) => Object.keys(answer.content ?? {}).join(", ") },
  ];
  const example = requestBody?.content["text/plain"]?.example;
  return h(
    "div.stack",
    {},
    description && h("p", {}, prose(description)),
    requestBody && h("p", {}, h("strong", {}, "Body: "), requestBody.description),
    example && h("pre", {}, example),
    verb === "get" ? trial(path, parameters) : parameterTable(parameters),
    keys.length > 0 && table(keyColumns, keys),
    table(statusColumns, Object.entries(responses)),
  );
}

function route(operation, schemas) {
  const { operationId: id, verb, path, summary } = operation;
  const ontoggle = ({ target }) => {
    if (!target.open) return;
    if (target.children.length === 1) target.append(details(operation, schemas));
    history.replaceState(null, "", `#${id}`);
  };
  const title = h(
    "summary",
    {},
    tag(verb.toUpperCase(), verb === "get" ? "" : "warn"),
    h("code", {}, path),
    " ",
    h("span.quiet", {}, summary),
  );
  return h("details.route", { id, ontoggle }, title);
}

function reveal() {
  const named = document.getElementById(location.hash.slice(1));
  named?.setAttribute("open", "");
  named?.scrollIntoView();
}

async function reference(signal) {
  const { paths, components } = await get("openapi.json", {}, signal);
  const operations = Object.entries(paths).flatMap(([path, verbs]) =>
    Object.entries(verbs).map(([verb, rest]) => ({ path, verb, ...rest })),
  );
  const groupOf = (operation) => operation.tags?.[0] ?? "operations";
  const group = (name) =>
    panel(
      SERVICES[name]?.title ?? TITLES[name] ?? name,
      null,
      h(
        "div",
        {},
        operations.filter((each) => groupOf(each) === name).map((each) => route(each, components.schemas)),
      ),
    );
  setTimeout(reveal);
  return h("div.stack", {}, [...new Set(operations.map(groupOf))].map(group));
}

document.querySelector("nav a[href$=docs]").ariaCurrent = "page";
addEventListener("hashchange", reveal);
fill(
  document.querySelector("main"),
  heading(
    "API",
    "Every route of this server. Open one to read about it and try it.",
    h("a.button", { href: address("openapi.json") }, "openapi.json"),
  ),
  slot(reference),
);
