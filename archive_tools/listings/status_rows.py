"""Defines the rows that say whether everything is coming in. Their field names are the JSON keys, and so a promise."""

from datetime import date

from pydantic import Field

from archive_tools.listings.rows import OfChannel, OfStation, Time
from archive_tools.model.timeliness import State


class _ChannelState(OfChannel):
    state: State
    latest: Time | None = Field(description="The last sample, leaving out those dated in the future.")


class StatusRow(_ChannelState):
    age: int | None = Field(description="Seconds since the last sample.")
    completeness: float | None = Field(description="Of the last 24 hours, from 0 to 1; null if no data were due.")
    reason: str = Field(description="What else explains the state, in words for people.")


class StationStatusRow(OfStation):
    state: State = Field(description="The worst among its continuous channels.")
    current: int = Field(description="The number of channels in this state; likewise late and ended.")
    late: int
    ended: int
    arriving: int = Field(description="The current channels that record continuously, as a log does not.")
    stopped: int = Field(description="The late channels that have had data.")
    stopped_at: Time | None = Field(description="The last sample of the first of those to stop.")
    earliest: Time | None
    latest: Time | None


class DaysRow(_ChannelState):
    is_continuous: bool = Field(description="False if no data are due at any time, as from a log.")
    first_day: date
    completeness: list[float | None] = Field(
        description="For each UTC day, the share of the time due that has data; null if none was due."
    )
