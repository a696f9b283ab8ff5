"""Checks data against the metadata that describes them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from archive_tools.checks.records import RATE_MISMATCH
from archive_tools.checks.rules import Fault, Rule
from archive_tools.formats.miniseed.encodings import encoding_name
from archive_tools.formats.seed.data_formats import encoding_of
from archive_tools.model.inventory import Channel, DataFormat
from archive_tools.model.source import Source
from archive_tools.model.spans import Span
from archive_tools.model.time import SECOND, format_time
from archive_tools.model.windows import Window, subtract, union

_Kind = tuple[int | None, int]  # encoding and record length


class SpanOutline(NamedTuple):
    """Holds as much of a span as the rules need, so that those of many files can wait for the last file's metadata."""

    source: Source
    window: Window
    rate: float
    encoding: int | None  # None if the records leave it to the metadata, or have no samples
    record_length: int
    record_duration: int
    offset: int

    @classmethod
    def of(cls, span: Span) -> "SpanOutline":
        encoding = span.encoding if span.samples and (not span.coding or span.coding.only_beam) else None
        window = Window(span.start, span.end)
        duration = (span.end - span.start) // span.records
        return cls(span.source, window, span.rate, encoding, span.record_length, duration, span.first_offset)


class _DescribedEpoch(NamedTuple):
    """Holds what one file says of a channel epoch."""

    file: str
    window: Window
    rate: float | None
    data_format: DataFormat | None
    record_length: int | None


class Descriptions:
    """Collects the channel epochs of all the files that are verified together."""

    def __init__(self) -> None:
        self._epochs: dict[Source, list[_DescribedEpoch]] = defaultdict(list)

    def __bool__(self) -> bool:
        return bool(self._epochs)

    def __contains__(self, source: Source) -> bool:
        return source in self._epochs

    def add(self, file: str, channels: Iterable[Channel]) -> None:
        for each in channels:
            window = Window.of(each.start, each.end)
            self._epochs[each.source].append(
                _DescribedEpoch(file, window, each.sample_rate, each.data_format, each.record_length)
            )

    def check(self, file: str, span: SpanOutline, kinds: Collection[_Kind], *, alone: bool) -> Iterator[Fault]:
        """Yield the faults of one span against the epochs of its channel.

        `kinds` are those of all the channel's records in this file. With `alone`, only this file's own epochs count.
        """
        epochs = [each for each in self._epochs.get(span.source, []) if each.file == file or not alone]
        start, end = span.window
        current = [each for each in epochs if each.window.start <= end and start <= each.window.end]
        if not current:
            message = "no channel epoch covers these data" if epochs else "the channel has no metadata"
            yield Rule.UNDESCRIBED_DATA, message
            return
        # As in assembly: an epoch may end at 23:59:59 and resume at midnight, and an edge record may overhang it.
        for gap in subtract([span.window], union((each.window for each in current), bridge=SECOND)):
            if gap.end - gap.start > 2 * span.record_duration or start < gap.start <= gap.end < end:
                yield Rule.UNDESCRIBED_DATA, f"no channel epoch covers {' to '.join(map(format_time, gap))}"
        yield from _rate(span, [each.rate for each in current if each.rate is not None])
        # Another file's blockette 52 describes the records of the volume that it came from, not these.
        yield from _coding(span, kinds, [each for each in current if each.file == file])


def _rate(span: SpanOutline, rates: Sequence[float]) -> Iterator[Fault]:
    if span.rate and rates and all(abs(span.rate - rate) > rate * RATE_MISMATCH for rate in rates):
        yield Rule.DATA_RATE, f"the data have {span.rate:g} samples/s, and the metadata says {rates[0]:g}"


def _coding(span: SpanOutline, kinds: Collection[_Kind], epochs: Sequence[_DescribedEpoch]) -> Iterator[Fault]:
    """Yield a fault if none of the channel's records has the format, or the length, that blockette 52 names.

    It can name only one kind of record. Others may be mixed in, since their blockette 1000 describes them.
    """
    if span.encoding is None:
        return
    formats = [each.data_format for each in epochs if each.data_format]
    if formats and {None, *(encoding for encoding, _ in kinds)}.isdisjoint(map(encoding_of, formats)):
        message = f"the data are {encoding_name(span.encoding)}, and blockette 52 names {formats[0].name!r}"
        yield Rule.DATA_FORMAT, message
    lengths = [each.record_length for each in epochs if each.record_length]
    if lengths and {length for _, length in kinds}.isdisjoint(lengths):
        message = f"the records have {span.record_length} bytes, and blockette 52 says {lengths[0]}"
        yield Rule.DATA_RECORD_LENGTH, message
