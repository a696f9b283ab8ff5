// Downloads an event's volume or SAC files, and shows the command that does the same.

import { FORMATS } from "../tables.js";
import { address } from "../core/api.js";
import { fill, h } from "../core/dom.js";
import { askAbout } from "../core/event-sources.js";
import { bytes, capital, count } from "../core/format.js";
import { shell } from "../core/snippets.js";
import { button, field, panel, select } from "./layout.js";
import { state } from "./states.js";

const OFFERED = [
  ["seed", "Full SEED volume"],
  ["sac.zip", "SAC files, in a ZIP"],
];
const CONTENTS = {
  seed: "One file with the waveforms, the responses, the origin and the picks.",
  "sac.zip": "A file for each trace, with the origin, the distance and the picks in its header.",
};
const TYPED_FILE = "event.txt";

function curl(source, request, name) {
  const body = source.body && `--data-binary ${shell(`@${source.fileName ?? TYPED_FILE}`)} `;
  return `curl --fail -o ${name} ${body ?? ""}${shell(address("api/v1/events/volume", { event: source.event, ...request }))}`;
}

function extract(source, request, name) {
  const events = source.body ? { events: TYPED_FILE } : { event: source.event };
  const flags = Object.entries({ ...events, ...request }).map(([flag, value]) => `--${flag} ${shell(`${value}`)}`);
  return `seedloft extract ${flags.join(" ")} -o ${name}`;
}

/**
 * Makes the panel for downloading an event's data. `cha` and `radius` are the choices of the page, which the download
 * follows.
 */
export function downloadPanel(source, { event, before, after }, { cha, radius }) {
  const format = select(OFFERED, "seed", { onchange: refresh });
  const [about, commands, outcome] = [h("p.quiet"), h("div.stack"), h("div.stack.outcome")];
  const name = () => `${event.id}.${FORMATS[format.value].extension}`;
  const request = () => {
    // A channel without metadata would otherwise cost the whole volume.
    const all = { format: format.value, before, after, radius, cha, nometadata: format.value === "seed" && "skip" };
    return Object.fromEntries(Object.entries(all).filter(([, value]) => value || value === 0));
  };

  function refresh() {
    const channels = cha ? `The ${cha} channels` : "All channels";
    const stations = radius ? `the stations within ${radius}°` : "all stations";
    const time = `from ${count(before)} s before the origin to ${count(after)} s after`;
    about.textContent = `${CONTENTS[format.value]} ${channels} of ${stations}, ${time}, without restricted data.`;
    const first = source.lines ? `printf '%s\\n' ${source.lines.map(shell).join(" ")} > ${TYPED_FILE}\n` : "";
    const command = (title, write) =>
      h("div", {}, h("h3", {}, title), h("pre.command", { tabindex: 0 }, first + write(source, request(), name())));
    // `seedloft extract` takes all events of a file, and cannot choose one.
    fill(commands, command("From anywhere", curl), !source.fileName && command("Where the catalog is", extract));
    fill(outcome);
  }

  // The page fetches the file itself, since a link can neither post an event nor show why it was refused.
  async function download() {
    const fileName = name();
    start.disabled = true;
    fill(outcome, state("loading", "Downloading…"));
    try {
      const response = await askAbout(source, "volume", request());
      const file = await response.blob();
      const href = URL.createObjectURL(file);
      h("a", { href, download: fileName }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
      const omitted = response.headers.get("Seedloft-Omitted");
      fill(
        outcome,
        h("p", { role: "status" }, `Downloaded ${fileName}, ${bytes(file.size)}.`),
        omitted && state("warn", "Left out of the file", h("span", {}, decodeURIComponent(omitted))),
      );
    } catch (error) {
      fill(outcome, state("bad", "Nothing was downloaded", h("span", {}, capital(error.message))));
    }
    start.disabled = false;
    start.focus({ preventScroll: true });
  }

  const start = button("Download", download, { class: "primary" });
  refresh();
  return panel("Download", null, h("div.download", {}, field("File format", format), start), about, outcome, commands);
}
