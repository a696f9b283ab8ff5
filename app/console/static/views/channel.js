// One channel: its data, its code, its epochs and its response.

import { everyRow } from "../core/api.js";
import { channelIn, isOf, merged, nameOf, selecting, stationIn } from "../core/codes.js";
import { h } from "../core/dom.js";
import { capital } from "../core/format.js";
import { EPOCH, INSTRUMENT, MOUNTING, explanation, requestLinks, windowLink } from "../parts/epochs.js";
import { columns, heading, panel } from "../parts/layout.js";
import { empty, slot } from "../parts/states.js";
import { table } from "../parts/table.js";
import { calendarPanel, needsFullWidth } from "../plots/calendar.js";
import { responsePanel } from "../plots/response.js";
import { TimeWindow } from "../plots/time-window.js";
import { timelinePanel } from "../plots/timeline.js";
import { waveform } from "../plots/waveform.js";

export function channelView(values) {
  const [codes, station] = [channelIn(values), stationIn(values)];
  const up = (window) => windowLink("station", station, window, `Station ${nameOf(station)}`);
  const page = async (signal) => {
    const epochs = (await everyRow("channels", selecting(codes), signal)).filter(isOf(codes));
    if (!epochs.length) return [heading(nameOf(codes)), empty("No such channel", up())];
    const [channel] = merged(epochs);
    const window = channel.latest ? await TimeWindow.open(codes, [channel], signal) : null;
    const code = panel(
      "Channel code",
      null,
      slot(async (signal) => letters(await explanation(codes.channel, signal))),
    );
    const isSampled = window && channel.sample_rate !== 0; // a log has records, but no samples
    const calendar = isSampled && calendarPanel(window, codes, [channel]);
    return h(
      "div.stack",
      {},
      heading(channel.name, [up(window), channel.sensor && ` · ${channel.sensor}`], requestLinks(codes, window)),
      window
        ? timelinePanel(window, codes, [channel])
        : empty("No waveforms", "The archive has only metadata for this channel."),
      isSampled && panel("Waveform", null, waveform(window, channel, 260)),
      needsFullWidth(window) && calendar,
      columns(
        h("div.stack", {}, code, !needsFullWidth(window) && calendar),
        responsePanel(
          codes,
          epochs.filter((row) => row.has_metadata),
        ),
      ),
      panel("Epochs", null, table([...EPOCH, ...INSTRUMENT, ...MOUNTING], epochs)),
    );
  };
  return slot(page, heading(nameOf(codes)));
}

function letters(meaning) {
  if (!meaning) return empty("Not a standard code", "A SEED channel code is three letters or digits.");
  const { code, sample_rates: rates, corner_period: corner, units } = meaning;
  const line = (letter, name, ...details) =>
    letter &&
    h(
      "div.letter",
      {},
      h("b", {}, letter),
      h(
        "div",
        {},
        h("strong", {}, capital(name ?? "no standard meaning")),
        h("p.hint", {}, details.filter(Boolean).join(" · ")),
      ),
    );
  if (meaning.reserved) return line(code, meaning.reserved, "A reserved code");
  return [
    line(code[0], meaning.band, "Band", rates && `samples: ${rates}`, corner && `corner period: ${corner}`),
    line(code[1], meaning.instrument, "Instrument", units.length && `usual units: ${units.join(", ")}`),
    line(code[2], meaning.orientation, "Orientation"),
    meaning.notes.map((note) => h("p.hint", {}, `${capital(note)}.`)),
  ];
}
