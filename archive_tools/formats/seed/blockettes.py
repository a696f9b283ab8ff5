"""Declares the control header blockettes as the SEED manual tabulates them. Responses are in `blockettes_response`."""

from typing import Annotated, NamedTuple

from archive_tools.formats.seed.fields import Code, Decimal, Exponent, Integer, NetworkCode, Repeat, Text, Time
from archive_tools.formats.seed.layout import LONGEST, Blockette, blockette
from archive_tools.model.spans import BeamComponent

UNKNOWN = "Unknown"  # written where the manual requires text and there is none

_VERSION = Decimal("##.#", "Version of format")
_RECORD_LENGTH = Integer(2, "Logical record length")
_STATION = Code(5, "Station identifier")
_LOCATION = Code(2, "Location identifier")
_CHANNEL = Code(3, "Channel identifier")
_NETWORK = NetworkCode(2, "Network Code", late=True)
_LATITUDE = Decimal("-##.######", "Latitude (degrees)")
_LONGITUDE = Decimal("-###.######", "Longitude (degrees)")
_ELEVATION = Decimal("-####.#", "Elevation (m)")
_SUBSEQUENCE = Integer(2, "Sub-sequence number")


class StationEntry(NamedTuple):
    station: str
    record: int


class SpanEntry(NamedTuple):
    start: int | None
    end: int | None
    record: int


class MagnitudeEntry(NamedTuple):
    value: float | None
    type: str
    citation: int


class DataPiece(NamedTuple):
    station: str
    location: str
    channel: str
    time: int | None
    record: int
    subsequence: int


class AcceleratorEntry(NamedTuple):
    time: int | None
    record: int
    subsequence: int


# Volume index control headers


@blockette(5, "Field Volume Identifier")
class FieldVolume(Blockette):
    version: Annotated[float | None, _VERSION]
    length_exponent: Annotated[int, _RECORD_LENGTH]
    start: Annotated[int | None, Time("Beginning of volume")]


@blockette(8, "Telemetry Volume Identifier")
class TelemetryVolume(Blockette):
    version: Annotated[float | None, _VERSION]
    length_exponent: Annotated[int, _RECORD_LENGTH]
    station: Annotated[str, _STATION]
    location: Annotated[str, _LOCATION]
    channel: Annotated[str, _CHANNEL]
    start: Annotated[int | None, Time("Beginning of volume")]
    end: Annotated[int | None, Time("End of volume")]
    station_date: Annotated[int | None, Time("Station information effective date")]
    channel_date: Annotated[int | None, Time("Channel information effective date")]
    network: Annotated[str | None, _NETWORK]


@blockette(10, "Volume Identifier")
class NetworkVolume(Blockette):
    version: Annotated[float | None, _VERSION]
    length_exponent: Annotated[int, _RECORD_LENGTH]
    start: Annotated[int | None, Time("Beginning time")]
    end: Annotated[int | None, Time("End time")]
    written: Annotated[int | None, Time("Volume Time", late=True)]
    organization: Annotated[str, Text(80, "Originating Organization", default=UNKNOWN, late=True)]
    label: Annotated[str, Text(80, "Label", late=True)]


@blockette(11, "Volume Station Header Index")
class StationIndex(Blockette):
    stations: Annotated[
        tuple[StationEntry, ...],
        Repeat(
            3,
            "Number of stations",
            Code(5, "Station identifier code"),
            Integer(6, "Sequence number of station header"),
            row=StationEntry,
        ),
    ]


@blockette(12, "Volume Time Span Index")
class TimeSpanIndex(Blockette):
    spans: Annotated[
        tuple[SpanEntry, ...],
        Repeat(
            4,
            "Number of spans in table",
            Time("Beginning of span"),
            Time("End of span"),
            Integer(6, "Sequence number of time span header"),
            row=SpanEntry,
        ),
    ]


# Abbreviation dictionary control headers


@blockette(30, "Data Format Dictionary")
class FormatEntry(Blockette):
    name: Annotated[str, Text(50, "Short descriptive name", default=UNKNOWN)]
    key: Annotated[int, Integer(4, "Data format identifier code")]
    family: Annotated[int, Integer(3, "Data family type")]
    decoder_keys: Annotated[tuple[str, ...], Repeat(2, "Number of decoder keys", Text(LONGEST, "Decoder keys"))]


@blockette(31, "Comment Description")
class CommentEntry(Blockette):
    key: Annotated[int, Integer(4, "Comment code key")]
    category: Annotated[str, Code(1, "Comment class code")]
    text: Annotated[str, Text(70, "Description of comment", default=UNKNOWN)]
    level_units: Annotated[int, Integer(3, "Units of comment level", late=True)]


@blockette(32, "Cited Source Dictionary")
class CitationEntry(Blockette):
    key: Annotated[int, Integer(2, "Source lookup code")]
    author: Annotated[str, Text(70, "Name of publication/author", default=UNKNOWN)]
    catalog: Annotated[str, Text(70, "Date published/catalog", default=UNKNOWN)]
    publisher: Annotated[str, Text(50, "Publisher name", default=UNKNOWN)]


@blockette(33, "Generic Abbreviation")
class Abbreviation(Blockette):
    key: Annotated[int, Integer(3, "Abbreviation lookup code")]
    text: Annotated[str, Text(50, "Abbreviation description", default=UNKNOWN)]


@blockette(34, "Units Abbreviations")
class UnitsEntry(Blockette):
    key: Annotated[int, Integer(3, "Unit lookup code")]
    name: Annotated[str, Text(20, "Unit name", default=UNKNOWN.upper())]
    description: Annotated[str, Text(50, "Unit description", late=True)]


@blockette(35, "Beam Configuration")
class BeamEntry(Blockette):
    key: Annotated[int, Integer(3, "Beam lookup code")]
    components: Annotated[
        tuple[BeamComponent, ...],
        Repeat(
            4,
            "Number of components",
            _STATION,
            _LOCATION,
            _CHANNEL,
            Integer(4, "Sub-channel identifier"),
            Decimal("#.###", "Component weight"),
            row=BeamComponent,
        ),
    ]


# Station control headers


@blockette(50, "Station Identifier")
class StationIdentifier(Blockette):
    station: Annotated[str, Code(5, "Station call letters")]
    latitude: Annotated[float | None, _LATITUDE]
    longitude: Annotated[float | None, _LONGITUDE]
    elevation: Annotated[float | None, _ELEVATION]
    channels: Annotated[int | None, Integer(4, "Number of channels", minor=True)]
    comments: Annotated[int | None, Integer(3, "Number of station comments", minor=True)]
    site: Annotated[str, Text(60, "Site name", default=UNKNOWN)]
    network_key: Annotated[int, Integer(3, "Network identifier code", minor=True)]
    long_order: Annotated[int, Integer(4, "32 bit word order")]
    word_order: Annotated[int, Integer(2, "16 bit word order")]
    start: Annotated[int | None, Time("Start effective date")]
    end: Annotated[int | None, Time("End effective date")]
    update: Annotated[str, Code(1, "Update flag")]
    network: Annotated[str | None, _NETWORK]


@blockette(51, "Station Comment")
class StationComment(Blockette):
    start: Annotated[int | None, Time("Beginning effective time")]
    end: Annotated[int | None, Time("End effective time")]
    key: Annotated[int, Integer(4, "Comment code key")]
    level: Annotated[int, Integer(6, "Comment level", late=True, minor=True)]


@blockette(52, "Channel Identifier")
class ChannelIdentifier(Blockette):
    location: Annotated[str, _LOCATION]
    channel: Annotated[str, _CHANNEL]
    subchannel: Annotated[int, Integer(4, "Subchannel identifier", minor=True)]
    instrument_key: Annotated[int, Integer(3, "Instrument identifier", minor=True)]
    description: Annotated[str, Text(30, "Optional comment")]
    signal_units: Annotated[int, Integer(3, "Units of signal response", minor=True)]
    calibration_units: Annotated[int, Integer(3, "Units of calibration input", minor=True)]
    latitude: Annotated[float | None, _LATITUDE]
    longitude: Annotated[float | None, _LONGITUDE]
    elevation: Annotated[float | None, _ELEVATION]
    depth: Annotated[float | None, Decimal("###.#", "Local depth (m)")]
    azimuth: Annotated[float | None, Decimal("###.#", "Azimuth (degrees)")]
    dip: Annotated[float | None, Decimal("-##.#", "Dip (degrees)")]
    format_key: Annotated[int, Integer(4, "Data format identifier code", minor=True)]
    length_exponent: Annotated[int, Integer(2, "Data record length", minor=True)]
    sample_rate: Annotated[float, Exponent(10, "Sample rate (Hz)", minor=True)]
    clock_drift: Annotated[float, Exponent(10, "Max clock drift (seconds)", minor=True)]
    comments: Annotated[int | None, Integer(4, "Number of comments", minor=True)]
    flags: Annotated[str, Text(26, "Channel flags")]
    start: Annotated[int | None, Time("Start date")]
    end: Annotated[int | None, Time("End date")]
    update: Annotated[str, Code(1, "Update flag")]


@blockette(59, "Channel Comment")
class ChannelComment(Blockette):
    start: Annotated[int | None, Time("Beginning effective time")]
    end: Annotated[int | None, Time("End effective time")]
    key: Annotated[int, Integer(4, "Comment code key")]
    level: Annotated[int, Integer(6, "Comment level", late=True, minor=True)]


# Time span control headers


@blockette(70, "Time Span Identifier")
class TimeSpanIdentifier(Blockette):
    flag: Annotated[str, Code(1, "Time span flag")]
    start: Annotated[int | None, Time("Beginning time of data span")]
    end: Annotated[int | None, Time("End time of data span")]


@blockette(71, "Hypocenter Information")
class Hypocenter(Blockette):
    time: Annotated[int | None, Time("Origin time of event")]
    citation: Annotated[int, Integer(2, "Hypocenter source identifier")]
    latitude: Annotated[float | None, Decimal("-##.######", "Latitude of event (degrees)")]
    longitude: Annotated[float | None, Decimal("-###.######", "Longitude of event (degrees)")]
    depth: Annotated[float | None, Decimal("####.##", "Depth (Km)")]
    magnitudes: Annotated[
        tuple[MagnitudeEntry, ...],
        Repeat(
            2,
            "Number of magnitudes",
            Decimal("##.##", "Magnitude"),
            Text(10, "Magnitude type", default=UNKNOWN),
            Integer(2, "Magnitude source"),
            row=MagnitudeEntry,
        ),
    ]
    seismic_region: Annotated[int, Integer(3, "Seismic region", late=True)]
    geographic_region: Annotated[int, Integer(4, "Seismic Location", late=True)]
    region_name: Annotated[str, Text(40, "Region Name", default=UNKNOWN, late=True)]


@blockette(72, "Event Phases")
class EventPhase(Blockette):
    station: Annotated[str, _STATION]
    location: Annotated[str, _LOCATION]
    channel: Annotated[str, _CHANNEL]
    time: Annotated[int | None, Time("Arrival time of phase")]
    amplitude: Annotated[float, Exponent(10, "Amplitude of signal")]
    period: Annotated[float, Exponent(10, "Period of signal (seconds)")]
    signal_to_noise: Annotated[float, Exponent(10, "Signal-to-noise ratio")]
    name: Annotated[str, Text(20, "Name of phase", default=UNKNOWN)]
    citation: Annotated[int, Integer(2, "Source", late=True)]
    network: Annotated[str | None, _NETWORK]


@blockette(73, "Time Span Data Start Index")
class DataStartIndex(Blockette):
    pieces: Annotated[
        tuple[DataPiece, ...],
        Repeat(
            4,
            "Number of data pieces",
            Code(5, "Station identifier of data piece"),
            _LOCATION,
            _CHANNEL,
            Time("Time of record"),
            Integer(6, "Sequence number of first record"),
            _SUBSEQUENCE,
            row=DataPiece,
        ),
    ]


@blockette(74, "Time Series Index")
class SeriesIndex(Blockette):
    station: Annotated[str, _STATION]
    location: Annotated[str, _LOCATION]
    channel: Annotated[str, _CHANNEL]
    start: Annotated[int | None, Time("Series start time")]
    first_record: Annotated[int, Integer(6, "Sequence number of first data")]
    first_subsequence: Annotated[int, _SUBSEQUENCE]
    end: Annotated[int | None, Time("Series end time")]
    last_record: Annotated[int, Integer(6, "Sequence number of last record")]
    last_subsequence: Annotated[int, _SUBSEQUENCE]
    accelerators: Annotated[
        tuple[AcceleratorEntry, ...],
        Repeat(
            3,
            "Number of accelerator repeats",
            Time("Record start time"),
            Integer(6, "Sequence number of record"),
            _SUBSEQUENCE,
            row=AcceleratorEntry,
        ),
    ]
    network: Annotated[str | None, _NETWORK]
