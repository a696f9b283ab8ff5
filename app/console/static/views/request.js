// Shows the request builder, in which one chooses data, sees their size, and downloads them or copies a command.

import { api } from "../core/api.js";
import { nameOf } from "../core/codes.js";
import { debounced, fill, h } from "../core/dom.js";
import { DAY, bytes, capital, count, iso, parseTime, plural } from "../core/format.js";
import { remember } from "../core/location.js";
import { SNIPPETS, fileOf, urlOf } from "../core/snippets.js";
import { END_HINT, asRequest } from "../core/typed.js";
import { codePicker } from "../parts/code-picker.js";
import { button, columns, field, heading, panel, select, tag, textInput } from "../parts/layout.js";
import { empty, keepingFocus, slot, state } from "../parts/states.js";
import { FORMATS, OFFERED_FORMATS } from "../tables.js";

const QUALITIES = [
  ["", "Best available"],
  ["M", "M: merged"],
  ["Q", "Q: quality controlled"],
  ["D", "D: indeterminate"],
  ["R", "R: raw"],
];
const UNDESCRIBED = [
  ["", "Leave them out; full SEED refuses"],
  ["error", "Refuse the request"],
  ["skip", "Leave them out"],
];
const MOST_OMISSIONS = 8;
const LENGTHS = { "10 minutes": DAY / 144, Hour: DAY / 24, Day: DAY };
const ACCURACIES = {
  exact: ["", "exact", "good"],
  estimate: ["About ", "estimate", "warn"],
  minimum: ["Over ", "lower bound", "warn"],
};

export function requestView(values) {
  const picker = codePicker(values);
  const [start, end] = ["start", "end"].map((name) =>
    textInput({ name, value: values[name], placeholder: "YYYY-MM-DDThh:mm:ss" }),
  );
  const format = select(
    OFFERED_FORMATS.map((name) => [name, capital(FORMATS[name].label)]),
    values.format,
    { name: "format" },
  );
  const quality = select(QUALITIES, values.quality, { name: "quality" });
  const undescribed = select(UNDESCRIBED, values.nometadata, { name: "nometadata" });

  // A control character in a shared URL must not reach the terminal that a snippet is pasted into.
  const entered = () => [...new FormData(form)].map(([name, value]) => [name, value.replace(/\p{C}/gu, "?").trim()]);
  const request = () => asRequest(Object.fromEntries(entered().filter(([, value]) => value)));
  const update = () => {
    quality.disabled = !FORMATS[format.value].has_waveforms;
    snippet.refresh();
  };
  const reloadSoon = debounced(() => {
    if (!form.isConnected) return;
    remember({ quality: null, ...Object.fromEntries(entered()) });
    picker.refresh();
    answer.reload();
  }, 200);
  const changed = () => {
    update();
    // The size shown is no longer that of the request, so its download waits.
    answer.abort();
    answer.setAttribute("aria-busy", "true");
    for (const each of answer.querySelectorAll("a")) each.removeAttribute("href");
    reloadSoon();
  };

  const note = h("span.hint", { role: "status" });
  const lastOf = async (length) => {
    const { net, sta, loc, cha } = request();
    const page = await api("stations", { net, sta, loc, cha, limit: 10000 }).catch((error) => ({ items: [], error }));
    const latest = page.items
      .map((row) => row.latest)
      .filter(Boolean)
      .sort()
      .at(-1);
    note.textContent = latest ? "" : (page.error?.message ?? "These channels have no data.");
    if (!latest) return;
    const last = Math.ceil(parseTime(latest) / 1000) * 1000;
    [start.value, end.value] = [iso(last - length), iso(last)];
    changed();
  };
  const shortcuts = Object.entries(LENGTHS).map(([label, length]) => button(label, () => lastOf(length)));

  const form = h(
    "form.stack",
    { oninput: changed, onsubmit: (event) => event.preventDefault() },
    panel(
      "Channels",
      h("span.hint", {}, "Lists such as BHZ,HHZ, the wildcards * and ?, and NET.STA.LOC.CHA work"),
      picker,
    ),
    panel(
      "Window",
      h("span.hint", {}, "In UTC. An empty time means no limit"),
      h("div.fields", {}, field("Start", start), field("End", end, h("span.hint", {}, END_HINT))),
      h("div.actions", {}, h("span.quiet", {}, "The latest"), shortcuts, note),
    ),
    panel(
      "Format",
      null,
      h(
        "div.fields",
        {},
        field("File format", format),
        field("Quality", quality),
        field("Channels the format cannot describe", undescribed),
      ),
    ),
  );
  const answer = slot(async (signal) => {
    const asked = request();
    const isNarrowed = ["net", "sta", "loc", "cha", "start", "end"].some((name) => name in asked);
    if (FORMATS[asked.format].has_waveforms && !isNarrowed) {
      return empty("Choose channels or a window", "The size shows here before anything is downloaded.");
    }
    try {
      return size(asked, await api("size", asked, signal));
    } catch (error) {
      if (error.status !== 403) throw error;
      return state("warn", "Restricted", "These data are only for users whom the operator has named.", signIn(asked));
    }
  });
  const snippet = snippetPanel(request, values.as);
  update();
  return [
    heading("Get data", "Waveforms or metadata, as a file or as a command to run elsewhere."),
    columns(form, h("div.stack.pinned", {}, panel("Download", null, answer), snippet)),
  ];
}

const signIn = (request) =>
  h("a.button", { href: urlOf(request).replace("/query?", "/queryauth?") }, "Sign in and download");

function omissions(rows) {
  const lines = rows.slice(0, MOST_OMISSIONS).map((row) => `${nameOf(row)} ${row.reason}`);
  return h("span", {}, [...lines, ...(rows.length > MOST_OMISSIONS ? ["and more"] : [])].join("\n"));
}

function size(request, { size, accuracy, channels, restricted, omitted }) {
  const [prefix, word, tone] = ACCURACIES[accuracy];
  const label = capital(FORMATS[request.format].label);
  const details = [label, channels && plural(channels, "channel"), accuracy === "exact" && `${count(size)} bytes`];
  return [
    h(
      "div.spread",
      { role: "status" },
      h(
        "div",
        {},
        h("div.actions", {}, h("span.figure", {}, prefix + bytes(size)), tag(word, tone)),
        h("p.quiet", {}, details.filter(Boolean).join(" · ")),
      ),
      h("a.button.primary", { href: urlOf(request), download: fileOf(request) }, "Download"),
    ),
    omitted.length > 0 && state("warn", "Left out of the file", omissions(omitted), restricted && signIn(request)),
  ];
}

function snippetPanel(request, wanted) {
  let chosen = Object.hasOwn(SNIPPETS, wanted) ? wanted : "URL";
  const [tabs, text, note] = [h("div.actions"), h("pre", { tabindex: 0 }), h("span.hint", { role: "status" })];
  const where = h("p.hint", {}, "It reads the archive itself: run it where the catalog is, or add --catalog.");
  const copy = async () => {
    // Outside HTTPS there is no clipboard API, and the selection is copied instead.
    getSelection().selectAllChildren(text);
    const copied = await (navigator.clipboard?.writeText(text.textContent).then(
      () => true,
      () => false,
    ) ?? document.execCommand("copy"));
    note.textContent = copied ? "Copied" : "Press Ctrl+C to copy";
  };
  const element = panel("Or run it elsewhere", [note, button("Copy", copy)], tabs, text, where);
  const choose = (name) => {
    remember({ as: (chosen = name) });
    element.refresh();
  };
  element.refresh = () => {
    const tab = (name) => button(name, () => choose(name), { "aria-pressed": `${name === chosen}` });
    keepingFocus(tabs, () => fill(tabs, Object.keys(SNIPPETS).map(tab)));
    text.textContent = SNIPPETS[chosen](request());
    note.textContent = "";
    where.hidden = chosen !== "seedloft extract";
  };
  return element;
}
