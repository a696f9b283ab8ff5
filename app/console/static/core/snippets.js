// Writes a request as a URL, a curl command, ObsPy code and a seedloft command. Whatever its codes hold is quoted.

import { FORMATS, SERVICES } from "../tables.js";
import { address } from "./api.js";
import { parseTime } from "./format.js";

export const fileOf = ({ format }) =>
  `${FORMATS[format].has_waveforms ? "data" : "stations"}.${FORMATS[format].extension}`;

export const shell = (word) => (/^[\w.:,=/-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
const python = JSON.stringify; // a JSON string is a Python string

export function urlOf(request, more = {}) {
  const { service, service_name: name, has_levels: hasLevels } = FORMATS[request.format];
  return address(`${SERVICES[service].path}/query`, {
    ...request,
    format: name ?? request.format,
    level: hasLevels ? "response" : null,
    ...more,
  });
}

// With nodata=404, a request that matches nothing fails instead of leaving an empty file.
const curl = (request) => `curl --fail -o ${fileOf(request)} ${shell(urlOf(request, { nodata: 404 }))}`;

function extract(request) {
  const flag = ([name, value]) => (value.startsWith("-") ? shell(`--${name}=${value}`) : `--${name} ${shell(value)}`);
  return ["seedloft extract", ...Object.entries(request).map(flag), "-o", fileOf(request)].join(" ");
}

function obspy(request) {
  const { format, net = "*", sta = "*", loc = "*", cha = "*", start, end, ...options } = request;
  const { obspy_reader: reader, obspy_method: clientMethod, label } = FORMATS[format];
  const file = fileOf(request);
  const [url, result] = [python(urlOf(request, { nodata: 404 })), reader === "read" ? "stream" : "inventory"];
  if (!reader)
    return `# ObsPy's client does not fetch ${label}.\nfrom urllib.request import urlretrieve\n\nurlretrieve(${url}, "${file}")`;
  const method = clientMethod === "get_waveforms" && !(start && end) ? null : clientMethod; // it needs both times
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
