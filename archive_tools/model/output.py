"""Lists the formats that Seedloft writes, in one table that HTTP, the command line, jobs and the console all read.

`seedloft --help` imports this module, so it imports no writer: `assembly/plan.py` chooses those.
"""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from archive_tools.model.errors import RequestError
from archive_tools.model.parameters import Kind, choice

WaveformFormat = Literal["miniseed", "miniseed3", "seed", "sac", "sac.zip", "geocsv", "geocsv.slist"]
MetadataFormat = Literal["dataless", "stationxml", "resp", "sacpz"]
OutputFormat = Literal[WaveformFormat, MetadataFormat]
ServiceName = Literal["dataselect", "station"]
Split = Literal["network", "station", "channel", "event"]

# How many of the four codes the channels of one file share.
SPLIT_CODES: dict[Split, int] = {
    "network": 1,
    "station": 2,
    "channel": 4,
    "event": 0,
}


class Format(NamedTuple):
    """Holds what is known of one output format."""

    label: str  # for people, as it is written within a sentence
    media_type: str
    extension: str
    synonyms: tuple[str, ...] = ()
    service: ServiceName | None = None  # the FDSN service that offers it
    service_name: str | None = None  # its name in that service, where the FDSN has another
    in_jobs: bool = True
    has_waveforms: bool = False
    has_metadata: bool = False
    has_file_per_series: bool = False  # a file holds one continuous series
    has_levels: bool = False  # it can stop at networks, stations or channels, short of responses
    has_control_headers: bool = False  # SEED's, which begin with a volume header
    is_text: bool = False  # browsers show it, and it is compressed on its way to them
    is_indexed: bool = False  # the indexer reads it, so a job can check its file by reading it back
    stands_in_for: OutputFormat | None = None  # a format whose extension people give to this one's files too
    obspy_reader: Literal["read", "read_inventory"] | None = None
    obspy_method: Literal["get_waveforms", "get_stations"] | None = None  # of ObsPy's FDSN client


FORMATS: dict[OutputFormat, Format] = {
    "miniseed": Format(
        label="miniSEED 2",
        media_type="application/vnd.fdsn.mseed",
        extension="mseed",
        synonyms=("mseed",),
        service="dataselect",
        has_waveforms=True,
        is_indexed=True,
        obspy_reader="read",
        obspy_method="get_waveforms",
    ),
    "miniseed3": Format(
        label="miniSEED 3",
        media_type="application/vnd.fdsn.mseed3",
        extension="mseed3",
        synonyms=("mseed3",),
        service="dataselect",
        has_waveforms=True,
        is_indexed=True,
        stands_in_for="miniseed",
    ),
    "seed": Format(
        label="full SEED",
        media_type="application/vnd.fdsn.seed",
        extension="seed",
        service="dataselect",
        has_waveforms=True,
        has_metadata=True,
        has_control_headers=True,
        is_indexed=True,
        obspy_reader="read",
    ),
    "sac": Format(
        label="SAC",
        media_type="application/octet-stream",
        extension="sac",
        has_waveforms=True,
        has_metadata=True,
        has_file_per_series=True,
    ),
    "sac.zip": Format(
        label="SAC files in a ZIP",
        media_type="application/zip",
        extension="zip",
        service="dataselect",
        has_waveforms=True,
        has_metadata=True,
    ),
    "geocsv": Format(
        label="GeoCSV",
        media_type="text/csv",
        extension="csv",
        synonyms=("geocsv.tspair",),
        service="dataselect",
        has_waveforms=True,
        has_metadata=True,
        is_text=True,
    ),
    "geocsv.slist": Format(
        label="GeoCSV without times",
        media_type="text/csv",
        extension="csv",
        service="dataselect",
        has_waveforms=True,
        has_metadata=True,
        is_text=True,
        stands_in_for="geocsv",
    ),
    "dataless": Format(
        label="dataless SEED",
        media_type="application/vnd.fdsn.seed",
        extension="dataless",
        service="station",
        has_metadata=True,
        has_control_headers=True,
        is_indexed=True,
        stands_in_for="seed",
        obspy_reader="read_inventory",
    ),
    "stationxml": Format(
        label="StationXML",
        media_type="application/xml",
        extension="xml",
        synonyms=("xml",),
        service="station",
        service_name="xml",
        has_metadata=True,
        has_levels=True,
        is_text=True,
        is_indexed=True,
        obspy_reader="read_inventory",
        obspy_method="get_stations",
    ),
    "resp": Format(
        label="RESP",
        media_type="text/plain",
        extension="resp",
        service="station",
        has_metadata=True,
        is_text=True,
        is_indexed=True,
        obspy_reader="read_inventory",
    ),
    "sacpz": Format(
        label="SAC poles and zeros",
        media_type="text/plain",
        extension="sacpz",
        service="station",
        has_metadata=True,
        is_text=True,
    ),
}
DEFAULT_ORGANIZATION = "Seedloft"  # in volumes and StationXML, where none is set
DEFAULT_FORMAT: OutputFormat = "miniseed"
EVENT_FORMAT: OutputFormat = "seed"  # the default with events, since no other format holds all that is known of them
SERVICE_DEFAULTS: dict[ServiceName, OutputFormat] = {"dataselect": DEFAULT_FORMAT, "station": "stationxml"}
FORMAT_SYNONYMS = {synonym: name for name, format in FORMATS.items() for synonym in format.synonyms}


def offered_by(service: ServiceName) -> dict[str, OutputFormat]:
    """Give the formats of an FDSN service by the names that they have there, with its default first."""
    names = [name for name, format in FORMATS.items() if format.service == service]
    names.sort(key=lambda name: name != SERVICE_DEFAULTS[service])
    return {FORMATS[name].service_name or name: name for name in names}


def format_choice(offered: Iterable[OutputFormat]) -> Kind:
    """Make the kind of a parameter that takes one of these formats, by its name or by a synonym."""
    names = tuple(offered)
    return choice(*names, **{synonym: name for synonym, name in FORMAT_SYNONYMS.items() if name in names})


def service_choice(service: ServiceName, *own: str) -> Kind:
    """Make the kind of a service's `format` parameter, whose values are the keys of `offered_by`.

    `own` are formats that only this service has. They are listed after its default.
    """
    offered = offered_by(service)
    synonyms = {word: served for served, name in offered.items() for word in (name, *FORMATS[name].synonyms)}
    default, *others = offered
    return choice(default, *own, *others, **synonyms)


def read_split(text: str | None) -> Split | None:
    """Read the part for which each file is written, in any case. None is no split."""
    if text is None:
        return None
    for split in SPLIT_CODES:
        if split == text.strip().lower():
            return split
    raise RequestError(f"split: {text!r} is not one of {', '.join(SPLIT_CODES)}", parameter="split")


def one_of(words: Iterable[str]) -> str:
    """List alternatives for a sentence: "a, b or c"."""
    *first, last = words
    return f"{', '.join(first)} or {last}" if first else last
