"""Writes a station and its channels as the blockettes of one station control header."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from archive_tools.formats.seed.blockettes import ChannelComment, ChannelIdentifier, StationComment, StationIdentifier
from archive_tools.formats.seed.blockettes_response import StageBlockette
from archive_tools.formats.seed.dictionary import NewDictionary
from archive_tools.formats.seed.fields import FieldError
from archive_tools.formats.seed.response_form import blockette_form
from archive_tools.formats.seed.rounding import fit_for_rounding
from archive_tools.formats.seed.stages import blockette_parts, response_blockettes
from archive_tools.model.epochs import OPEN_START
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.inventory import Channel, Comment, Position, Station
from archive_tools.model.response.completion import complete
from archive_tools.model.response.stages import Units
from archive_tools.model.source import Source
from archive_tools.model.time import TICK, format_time

_USUAL_RECORD_LENGTH = 4096
_BIG_ENDIAN = 3210, 10
_TRADITIONAL = {"Z": (0.0, -90.0), "E": (90.0, 0.0)}  # azimuth and dip; the manual has 0 for an unknown one


def round_up(time: int) -> int:
    """Round a time up to SEED's 0.0001 s."""
    return -(-time // TICK) * TICK


def start_of(epoch: Station | Channel) -> int:
    """Return the start to write for an epoch: rounded down to 0.0001 s, or a stand-in if it has none."""
    return OPEN_START if epoch.start is None else epoch.start // TICK * TICK


@contextmanager
def naming(thing: object, start: int | None = None) -> Iterator[None]:
    """Turn a FieldError into a CannotWriteError that names the thing whose value did not fit."""
    try:
        yield
    except FieldError as error:
        epoch = "" if start is None else f"from {format_time(start)} "
        advice = "correct it at its source, leave it out of the selection, or ask for StationXML"
        raise CannotWriteError.about(thing, f"{epoch}cannot be written as SEED: {error}; {advice}") from None


def station_header(station: Station, following: Station | None, dictionary: NewDictionary) -> list[str]:
    """Return the text of each blockette of a station's header.

    `following` is the next station in the volume; if it is this one's next epoch, no end is rounded into it.
    """
    network = station.network
    starts: set[tuple[Source | None, int]] = {(channel.source, start_of(channel)) for channel in station.channels}
    if following and (following.network.code, following.code) == (network.code, station.code):
        starts |= {(None, start_of(following)), *((later.source, start_of(later)) for later in following.channels)}

    def end_of(end: int | None, source: Source | None) -> int | None:
        """Round an end up, so that the last sample stays described, unless that would reach the next epoch."""
        if end is None or (source, round_up(end)) in starts or (source, end // TICK * TICK) in starts:
            return end
        return round_up(end)

    with naming(station.full_code, station.start):
        position = _position(station)
        identifier = StationIdentifier(
            station.code,
            position.latitude,
            position.longitude,
            position.elevation,
            None,  # the manual advises leaving the counts of channels and comments blank
            None,
            station.site,
            dictionary.text(network.description),
            *_BIG_ENDIAN,
            start_of(station),
            end_of(station.end, None),
            "N",
            network.code,
        )
        written = [identifier.write(), *_comments(StationComment, station, "S", dictionary)]
    for channel in station.channels:
        with naming(channel.source, channel.start):
            cascade = fit_for_rounding(blockette_form(complete(channel)))
            end = end_of(channel.end, channel.source)
            written.append(_channel_identifier(channel, end, cascade.input_units, dictionary).write())
            for blockette in response_blockettes(cascade.stages, cascade.sensitivity, dictionary.units):
                written += _stage_parts(blockette)
            written += _comments(ChannelComment, channel, "C", dictionary)
    return written


def _position(epoch: Station | Channel) -> Position:
    if epoch.position is None:
        raise FieldError("it has no coordinates, which a RESP file does not give")
    return epoch.position


def _channel_identifier(
    channel: Channel, end: int | None, response_units: Units | None, dictionary: NewDictionary
) -> ChannelIdentifier:
    """Make blockette 52. `response_units` are the input units of the response."""
    position = _position(channel)
    azimuth, dip = _TRADITIONAL.get(channel.source.channel[2:], (0.0, 0.0))
    azimuth = azimuth if channel.azimuth is None else channel.azimuth
    return ChannelIdentifier(
        location=channel.source.location,
        channel=channel.source.channel,
        subchannel=channel.subchannel,
        instrument_key=dictionary.text(channel.sensor),
        description=channel.description,
        signal_units=dictionary.optional_units(channel.signal_units or response_units),
        calibration_units=dictionary.optional_units(channel.calibration_units),
        latitude=position.latitude,
        longitude=position.longitude,
        elevation=position.elevation,
        depth=channel.depth or 0.0,
        azimuth=azimuth if 0 <= azimuth <= 360 else azimuth % 360,
        dip=dip if channel.dip is None else channel.dip,
        format_key=dictionary.data_format(channel.data_format),
        length_exponent=((channel.record_length or _USUAL_RECORD_LENGTH) - 1).bit_length(),
        sample_rate=channel.sample_rate or 0.0,
        clock_drift=channel.clock_drift or 0.0,
        comments=None,
        flags=re.sub("[^A-Z]", "", channel.flags.upper()),
        start=start_of(channel),
        end=end,
        update="N",
    )


def _stage_parts(blockette: StageBlockette) -> list[str]:
    try:
        return [part.write() for part in blockette_parts(blockette)]
    except FieldError as error:
        raise FieldError(f"in stage {blockette.stage}, {error}") from None


def _comments(
    kind: type[StationComment | ChannelComment], epoch: Station | Channel, category: str, dictionary: NewDictionary
) -> Iterator[str]:
    def start(comment: Comment) -> int:
        return start_of(epoch) if comment.start is None else comment.start

    for comment in epoch.comments:
        yield kind(start(comment), comment.end, dictionary.comment(comment, category), comment.level).write()
