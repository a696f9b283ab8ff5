// One request as a URL, a curl command, ObsPy code and a seedloft command. Whatever its codes hold stays quoted.

import { address } from "./api.js";
import { parseTime } from "./format.js";

/** `station` is the format's name in fdsnws-station; the formats without one come from dataselect. */
export const FORMATS = {
  miniseed: { label: "miniSEED 2", file: "data.mseed", reader: "read" },
  miniseed3: { label: "miniSEED 3", file: "data.mseed3" },
  seed: { label: "Full SEED", file: "data.seed", reader: "read" },
  stationxml: { label: "StationXML", file: "stations.xml", station: "xml", reader: "read_inventory" },
  dataless: { label: "Dataless SEED", file: "stations.dataless", station: "dataless", reader: "read_inventory" },
  resp: { label: "RESP", file: "stations.resp", station: "resp", reader: "read_inventory" },
  sacpz: { label: "SAC poles and zeros", file: "stations.sacpz", station: "sacpz" },
};

const shell = (word) => (/^[\w.:,=/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
const python = JSON.stringify; // a JSON string is a Python string

export function urlOf(request, more = {}) {
  const { station } = FORMATS[request.format];
  if (!station) return address("fdsnws/dataselect/1/query", { ...request, ...more });
  return address("fdsnws/station/1/query", {
    ...request,
    format: station,
    level: station === "xml" ? "response" : null,
    ...more,
  });
}

// With nodata=404, a request that matches nothing fails instead of leaving an empty file.
const curl = (request) => `curl --fail -o ${FORMATS[request.format].file} ${shell(urlOf(request, { nodata: 404 }))}`;

function extract(request) {
  const flag = ([name, value]) => (value.startsWith("-") ? shell(`--${name}=${value}`) : `--${name} ${shell(value)}`);
  return ["seedloft extract", ...Object.entries(request).map(flag), "-o", FORMATS[request.format].file].join(" ");
}

function obspy(request) {
  const { format, net = "*", sta = "*", loc = "*", cha = "*", start, end, ...options } = request;
  const { reader, file, label } = FORMATS[format];
  const [url, result] = [python(urlOf(request, { nodata: 404 })), reader === "read" ? "stream" : "inventory"];
  if (!reader)
    return `# ObsPy's client does not fetch ${label}.\nfrom urllib.request import urlretrieve\n\nurlretrieve(${url}, "${file}")`;
  const method = format === "stationxml" ? "get_stations" : format === "miniseed" && start && end && "get_waveforms";
  // The server reads more forms of a time than ObsPy, which misreads 2024,074,23:59 without a word.
  const hasOddTime = [start, end].some((time) => time && Number.isNaN(parseTime(time)));
  if (!method || hasOddTime) return `import obspy\n\n${result} = obspy.${reader}(${url})\nprint(${result})`;
  const named = {
    network: net,
    station: sta,
    location: loc,
    channel: cha,
    ...options,
    ...(method === "get_stations" && { level: "response" }),
  };
  return [
    "from obspy import UTCDateTime",
    "from obspy.clients.fdsn import Client",
    "",
    `client = Client(${python(address("./").replace(/\/$/, ""))})`,
    `${result} = client.${method}(`,
    ...Object.entries(named).map(([name, value]) => `    ${name}=${python(value)},`),
    ...Object.entries({ start, end }).flatMap(([name, time]) =>
      time ? `    ${name}time=UTCDateTime(${python(time)}),` : [],
    ),
    ")",
    `print(${result})`,
  ].join("\n");
}

export const SNIPPETS = { URL: urlOf, curl, ObsPy: obspy, "seedloft extract": extract };
