"""Defines the rows of the listings. Their field names are the JSON keys and the column titles, and so a promise."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, Field, PlainSerializer, WithJsonSchema

from archive_tools.model.availability import BreakKind
from archive_tools.model.files import FileKind
from archive_tools.model.problems import ProblemKind
from archive_tools.model.time import format_time

Time = Annotated[
    int, PlainSerializer(lambda time: format_time(time), str), WithJsonSchema({"type": "string", "format": "date-time"})
]
ListedProblemKind = Literal[ProblemKind, "undescribed"]


class OfStation(BaseModel):
    network: str
    station: str


class OfChannel(OfStation):
    location: str
    channel: str


class Summary(BaseModel):
    networks: int
    stations: int
    channels: int = Field(description="Distinct codes with data, metadata or both; likewise networks and stations.")
    channels_with_data: int
    earliest: Time | None
    latest: Time | None
    gaps: int
    overlaps: int
    files: int
    files_by_kind: dict[FileKind, int]
    size: int = Field(description="Bytes in all files.")
    updated: Time | None = Field(description="When new or changed content was last indexed.")
    events: int
    problems: int


class StationRow(OfStation):
    """Describes a station epoch, or a station that has data and no metadata."""

    start: Time | None = None
    end: Time | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation: float | None = None
    site: str = ""
    has_metadata: bool
    earliest: Time | None = Field(None, description="The first sample within the epoch.")
    latest: Time | None = Field(None, description="The last sample within the epoch.")


class ChannelRow(OfChannel):
    """Describes a channel epoch, or a stretch of data that no epoch describes."""

    start: Time | None = None
    end: Time | None = None
    sample_rate: float | None = None
    latitude: float | None = None
    longitude: float | None = None
    elevation: float | None = None
    depth: float | None = None
    azimuth: float | None = None
    dip: float | None = None
    sensor: str = ""
    sensitivity: float | None = None
    sensitivity_frequency: float | None = None
    units: str | None = Field(None, description="What the sensor measures.")
    has_metadata: bool
    earliest: Time | None = Field(None, description="The first sample within the epoch.")
    latest: Time | None = Field(None, description="The last sample within the epoch.")
    file: str | None = Field(None, description="The file that the epoch comes from, relative to its indexed folder.")
    reason: str | None = Field(None, description="Why that file's description is the one served.")


class FileRow(BaseModel):
    archive: int = Field(description="The number of the indexed folder.")
    path: str = Field(description="Relative to that folder.")
    kind: FileKind
    size: int | None = Field(description="Null if the file could not be read, as are modified and checksum.")
    modified: Time | None
    updated: Time = Field(description="When its present content was first indexed.")
    checksum: str | None = Field(description="xxh3-64")
    spans: int
    problems: int


class Accelerator(BaseModel):
    time: Time = Field(description="The start of a record.")
    offset: int = Field(description="Its first byte in the file.")


class SpanRow(OfChannel):
    """Describes a span, which is a continuous run of records of one kind in one file."""

    start: Time
    end: Time = Field(description="The last sample.")
    sample_rate: float = Field(description="0 for log and zero-sample records.")
    quality: str
    samples: int
    records: int
    size: int
    version: int = Field(description="Of miniSEED: 2 or 3.")
    encoding: int
    record_length: int
    archive: int
    path: str
    first_offset: int = Field(description="Of the record that comes first in the file.")
    last_offset: int
    accelerators: list[Accelerator] | None = Field(None, description="Every 32nd record in time order, if asked for.")


class GapRow(OfChannel):
    """A gap runs from the sample before it to the sample after; an overlap over the samples held twice."""

    kind: BreakKind
    start: Time
    end: Time
    seconds: float


class CompletenessRow(OfChannel):
    date: date
    seconds: float = Field(description="Of the UTC day that have data. A sample lasts one period, and counts once.")
    completeness: float = Field(description="Their share of the day, from 0 to 1, rounded down.")


class ProblemRow(BaseModel):
    kind: ListedProblemKind
    source: str | None = Field(None, description="NET.STA of a conflict, or NET.STA.LOC.CHA of the data concerned.")
    archive: int
    path: str = Field(description="The file; for undescribed data, the one in which they begin.")
    line: int | None = None
    offset: int | None = Field(None, description="The first byte concerned.")
    length: int | None = None
    cause: str
    advice: str


class MagnitudeRow(BaseModel):
    value: float
    type: str


class EventRow(BaseModel):
    id: str
    time: Time
    latitude: float
    longitude: float
    depth: float | None = Field(description="In km.")
    magnitudes: list[MagnitudeRow]
    region: str
    author: str
    phases: int


class ResponseCurve(OfChannel):
    start: Time | None
    end: Time | None
    stages: list[int] = Field(description="The numbers of all stages, whichever were evaluated.")
    units: str
    frequencies: list[float] = Field(description="In Hz.")
    amplitudes: list[float]
    phases: list[float] = Field(description="In degrees, from -180 to 180; negative is a lag.")
