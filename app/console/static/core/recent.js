// Caches responses about the whole archive for a minute. They cost the server most, and this makes Back instant.

import { api, everyRow } from "./api.js";

const KEPT = 60_000; // milliseconds
const answers = new Map();

function kept(key, ask) {
  if (!answers.has(key)) {
    const forget = () => answers.delete(key);
    answers.set(key, ask());
    answers.get(key).then(() => setTimeout(forget, KEPT), forget);
  }
  return answers.get(key);
}

export const recent = (route, values = {}) => kept(JSON.stringify([route, values]), () => api(route, values));
export const recentRows = (route, values = {}) =>
  kept(JSON.stringify([route, values, "every row"]), () => everyRow(route, values));

/** Returns each station's state. It is the slowest thing that the top of the front page waits for. */
export const stationStates = () => recentRows("station-status");
