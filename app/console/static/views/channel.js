// Shows one channel: its data, its code, its epochs and its response.

import { channelIn, nameOf, selecting, stationIn } from "../core/codes.js";
import { h } from "../core/dom.js";
import { capital } from "../core/format.js";
import { EPOCH, INSTRUMENT, MOUNTING, explanation, requestLinks, windowLink } from "../parts/epochs.js";
import { channelState, lateNotice, loadChannels } from "../parts/lateness.js";
import { columns, heading, panel } from "../parts/layout.js";
import { matchesPage } from "../parts/matches.js";
import { restrictedTag } from "../parts/restricted.js";
import { qualityPanel } from "../parts/quality.js";
import { empty, slot } from "../parts/states.js";
import { table } from "../parts/table.js";
import { calendarPanel, needsFullWidth } from "../plots/calendar.js";
import { responsePanels } from "../plots/response.js";
import { TimeWindow } from "../plots/time-window.js";
import { timelinePanel } from "../plots/timeline.js";
import { waveform } from "../plots/waveform.js";

export function channelView(values) {
  const [codes, station] = [channelIn(values), stationIn(values)];
  const up = (window) => windowLink("station", station, window, `Station ${nameOf(station)}`);
  const asked = selecting(codes);
  const page = async (signal) => {
    const [channel] = await loadChannels(codes, signal);
    if (!channel) return matchesPage("channel", values, signal);
    const window = channel.latest ? await TimeWindow.open(codes, [channel], signal) : null;
    const code = panel(
      "Channel code",
      null,
      slot(async () => letters(await explanation(codes.channel))),
    );
    const isSampled = window && channel.sample_rate !== 0; // a log has records, but no samples
    const calendar = isSampled && calendarPanel(window, asked, [channel]);
    const described = channel.epochs.filter((row) => row.has_metadata);
    const { response, stages } = responsePanels(codes, described);
    const top = heading(
      channel.name,
      [up(window), channel.sensor && ` · ${channel.sensor}`],
      requestLinks(asked, window),
    );
    top.querySelector("h1").after(channelState(channel) ?? "", restrictedTag(codes));
    return h(
      "div.stack",
      {},
      top,
      lateNotice([channel], window),
      window
        ? timelinePanel(window, asked, [channel])
        : empty("No waveforms", "The archive has only metadata for this channel."),
      isSampled && panel("Waveform", null, waveform(window, channel, 260)),
      isSampled && qualityPanel(window, codes, channel),
      needsFullWidth(window) && calendar,
      columns(h("div.stack", {}, code, !needsFullWidth(window) && calendar), response),
      channel.sample_rate !== 0 && stages,
      panel("Epochs", null, table([...EPOCH, ...INSTRUMENT, ...MOUNTING], channel.epochs)),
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
