// Answers about the whole archive cost the server most, so views share them for a while, and Back is instant.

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
