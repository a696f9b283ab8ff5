"""Takes from a dataless volume's channel epochs the encodings of records that lie in other files."""

from collections.abc import Sequence
from dataclasses import replace

from archive_tools.formats.miniseed.encodings import OPAQUE, NamedEncoding, for_all_times_if_alike
from archive_tools.formats.miniseed.headers import LONGEST_RECORD
from archive_tools.formats.seed.codings import Described, coding_of
from archive_tools.formats.seed.data_formats import encoding_of
from archive_tools.formats.seed.ddl.interpreter import is_decodable
from archive_tools.model.inventory import Channel
from archive_tools.model.selection import Codes
from archive_tools.model.windows import Window


def described_encodings(channels: Sequence[Channel]) -> list[NamedEncoding]:
    """Give the encodings of one station's channels. Where epochs overlap, the one that is listed first holds."""
    siblings = [Described(channel, big_endian=True) for channel in reversed(channels)]
    found = []
    for channel in channels:
        # The records were measured by the scan. Headers that travel apart from them may be wrong about their length.
        coding = coding_of(replace(channel, record_length=LONGEST_RECORD), True, siblings)
        if coding is None:
            continue
        encoding = encoding_of(coding.data_format)
        if encoding == OPAQUE or (encoding is None and not is_decodable(coding.data_format)):
            continue
        codes, epoch = Codes().narrowed(channel.source), Window.of(channel.start, channel.end)
        found.append(NamedEncoding(codes, OPAQUE if encoding is None else encoding, epoch, coding))
    return for_all_times_if_alike(found)
