"""Works out from a volume's headers how a channel's data records are coded."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from archive_tools.formats.seed.ddl.interpreter import subchannel_count
from archive_tools.model.errors import FormatError
from archive_tools.model.inventory import Channel, DataFormat
from archive_tools.model.source import Source


@dataclass(frozen=True, slots=True)
class ChannelCoding:
    """Holds what is needed to decode a channel's records.

    `subchannels` are the channels multiplexed in each record, in order; normally there are none.
    """

    data_format: DataFormat
    record_length: int
    big_endian: bool
    subchannels: tuple[Source, ...] = ()


class Described(NamedTuple):
    """Holds a channel epoch and the word order that its station's blockette 50 gives."""

    channel: Channel
    big_endian: bool


def coding_of(channel: Channel, big_endian: bool, siblings: Iterable[Described]) -> ChannelCoding | None:
    """Return how a channel's records are coded, or None if its header lacks the format or the record length.

    `siblings` are the channel epochs of its station, among which the sub-channels of a multiplexed format are found.
    """
    if not channel.data_format or not channel.record_length:
        return None
    try:
        count = subchannel_count(channel.data_format)
    except FormatError:
        count = 1  # the decoder will report the same fault
    found = {}
    if count > 1:
        # Nothing ties sub-channels together but their likeness, so the most alike is taken for each number.
        def likeness(other: Channel) -> tuple[bool, ...]:
            same_location = other.source.location == channel.source.location
            same_instrument = other.source.channel[:2] == channel.source.channel[:2]
            return other is channel, same_location, same_instrument, other.start == channel.start

        coded_alike = (other for other, _ in siblings if other.data_format == channel.data_format)
        alike = [other for other in coded_alike if other.sample_rate == channel.sample_rate]
        found = {other.subchannel: other.source for other in sorted(alike, key=likeness)}
    numbers = range(1, count + 1)
    subchannels = tuple(found[number] for number in numbers) if all(number in found for number in numbers) else ()
    return ChannelCoding(channel.data_format, channel.record_length, big_endian, subchannels)
