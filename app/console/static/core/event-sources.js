// Tells where an event comes from: the catalog, a file that was opened, or an origin that was typed into the URL.

import { ask } from "./api.js";

const STORED = "seedloft-event-file";
const TYPED = { time: "Time", lat: "Latitude", lon: "Longitude", depth: "Depth/km", mag: "Magnitude" };

let file;

/** Returns the { name, bytes } of the file that was opened last in this tab, if any. */
export function openedFile() {
  try {
    const stored = file === undefined && JSON.parse(sessionStorage.getItem(STORED));
    if (stored) file = { name: stored.name, bytes: Uint8Array.from(stored.text, (letter) => letter.charCodeAt(0)) };
  } catch {
    // The browser allows no storage, so there is nothing in it.
  }
  return file;
}

/** Remembers the opened file, or forgets it if given null. Its bytes stay as they are: the server decodes them. */
export function keepFile(opened) {
  file = opened;
  try {
    sessionStorage.removeItem(STORED);
    const text = opened && Array.from(opened.bytes, (byte) => String.fromCharCode(byte)).join("");
    if (opened) sessionStorage.setItem(STORED, JSON.stringify({ name: opened.name, text }));
  } catch {
    // A file too large to store lasts until the page is loaded again.
  }
}

/**
 * Returns what an event page's URL names: the `event` parameter, the `body` to post, and the `fileName` or the `lines`
 * that the body is made of. It is null if the URL names a file that is not open.
 */
export function sourceIn(values) {
  if (values.file) {
    const opened = openedFile();
    return opened?.name === values.file ? { event: values.id, body: opened.bytes, fileName: opened.name } : null;
  }
  if (values.id || !values.time) return { event: values.id };
  const cells = Object.keys(TYPED).map((name) => (values[name] ?? "").replace(/[|\s]+/g, " ").trim());
  const lines = [Object.values(TYPED), cells].map((line) => line.join("|"));
  return { body: lines.join("\n"), lines };
}

/** Asks a route below /api/v1/events about the source's event, by POST if the source has a body. */
export const askAbout = ({ event, body }, route, values, signal) =>
  ask(`api/v1/events/${route}`, { event, ...values }, { signal, body, method: body ? "POST" : "GET" });

export async function eventsOfFile({ bytes }, signal) {
  let rows = [];
  for (let offset = 0; offset !== null;) {
    const page = await (await askAbout({ body: bytes }, "list", { limit: 10000, offset }, signal)).json();
    rows = rows.concat(page.items);
    offset = page.next;
  }
  return rows;
}
