// Calls the public routes.

const ROOT = new URL("../../", import.meta.url);

export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const queryOf = (values) =>
  new URLSearchParams(Object.entries(values).filter(([, value]) => value != null && value !== ""))
    .toString()
    .replace(/%3A|%2C/g, decodeURIComponent);

export function address(path, values = {}) {
  const query = queryOf(values);
  return new URL(path, ROOT).href + (query && `?${query}`);
}

/** Sends a request, with `options` as for `fetch`, and returns the response. A failure is thrown as a Refusal. */
export async function ask(path, values, options) {
  const response = await fetch(address(path, values), options).catch((error) => {
    throw options.signal?.aborted ? error : new Refusal(0, "the server does not answer");
  });
  if (response.ok) return response;
  const text = await response.text();
  const isJson = response.headers.get("content-type")?.includes("json");
  const reason = isJson ? JSON.parse(text).detail : text.startsWith("Error ") && text.split("\n\n")[1];
  throw new Refusal(response.status, reason || `the server answered ${response.status}`);
}

/** Fetches the JSON at a path, or null if the response has no content. */
export async function get(path, values, signal) {
  const response = await ask(path, values, { signal });
  return response.status === 204 ? null : response.json();
}

export const api = (route, values, signal) => get(`api/v1/${route}`, values, signal);

/** Lists the stretches that hold data, restricted or not. Those closer than `seconds` are joined. */
export async function stretches(values, seconds, signal) {
  const how = { merge: "quality,samplerate,overlap", mergegaps: seconds, includerestricted: true, format: "json" };
  const held = await get("fdsnws/availability/1/query", { ...values, ...how }, signal);
  return (held?.datasources ?? []).flatMap(({ timespans, ...source }) =>
    timespans.map(([start, end]) => ({ ...source, start, end })),
  );
}

export async function everyRow(route, values, signal) {
  let rows = [];
  for (let offset = 0; offset !== null;) {
    const page = await api(route, { ...values, limit: 10000, offset }, signal);
    rows = rows.concat(page.items);
    offset = page.next;
  }
  return rows;
}
