"""Reads `[limits]`, which says how much one request may ask of a server. The defaults lie well above real use."""

from pydantic import Field

from archive_tools.config.fields import Section
from archive_tools.formats.xml_limits import XmlLimits

_DAY = 86_400


class Limits(Section):
    body_bytes: int = Field(10_000_000, ge=1)
    selection_lines: int = Field(100_000, ge=1)
    selection_matches: int = Field(10_000_000, ge=1)  # lines times the channels that each is tried on
    result_bytes: int = Field(20_000_000_000, ge=1)
    availability_rows: int = Field(1_000_000, ge=1)  # gathered before they are sent, at about 300 bytes each
    quality_rows: int = Field(500_000, ge=1)  # days and segments, gathered compressed before they are sent
    large_answers: int = Field(64, ge=1)  # under way at once, in each server process
    xml_bytes: int = Field(XmlLimits().size, ge=1, le=2**30)
    xml_depth: int = Field(XmlLimits().depth, ge=1, le=256)  # libxml2 goes no deeper
    query_seconds: float = Field(120, gt=0, le=_DAY)
    client_seconds: float = Field(120, gt=0, le=_DAY)  # to send a request, or to take a megabyte of its answer
    shutdown_seconds: int = Field(25, ge=0, le=_DAY)
