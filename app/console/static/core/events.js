// Names events.

/** Writes the first magnitude, such as "Mw 3.8", or nothing if the event has none. */
export function magnitudeOf({ magnitudes: [first] }) {
  return first ? `${first.type || "M"} ${first.value.toFixed(1)}` : "";
}

export const titleOf = (event) => [magnitudeOf(event), event.region].filter(Boolean).join(" · ") || "Event";
