"""Finds the encoding of bare records, which are those without blockette 1000. It never guesses.

The first of these that applies decides: the headers of the record's own volume; an encoding whose integration constants
hold; the operator's setting; a dataless volume in another file.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.miniseed.codec import Payload, decode, is_intact
from archive_tools.formats.miniseed.encodings import (
    GEOSCOPE,
    HGLP,
    OPAQUE,
    STEIM1,
    STEIM2,
    STEIM3,
    TEXT,
    UNSTATED,
    USNSN,
    NamedEncoding,
    encoding_name,
    for_all_times_if_alike,
)
from archive_tools.formats.miniseed.headers import LONGEST_RECORD, Records, set_ends
from archive_tools.formats.miniseed.sample_order import are_plainly_big_endian
from archive_tools.formats.miniseed.stream_keys import StreamKey, StreamKeys
from archive_tools.formats.miniseed.version2 import parse2
from archive_tools.model.errors import FormatError
from archive_tools.model.problems import Problem
from archive_tools.model.selection import Codes
from archive_tools.model.source import Source
from archive_tools.model.spans import Coding, Span
from archive_tools.model.time import LATEST
from archive_tools.model.windows import Window

if TYPE_CHECKING:
    from archive_tools.formats.seed.codings import ChannelCoding
    from archive_tools.formats.seed.reader import VolumeReader

_PROVABLE = (STEIM1, STEIM2, USNSN)
# A volume's keys can say more than these numbers do: how to decode at all, or that channels are multiplexed.
_OPEN_TO_KEYS = (UNSTATED, HGLP, STEIM3, *GEOSCOPE)
_TRIAL = 8  # an encoding that fails on this many records, and fits none, is given up

_PROVED = "their integration constants show that they are {}"
_NAMED = "they are read as {}, as the settings say"
_DESCRIBED = "they are read as {!r}, as the SEED headers in another file say"
_MIXED = "their headers are little-endian, but their samples make sense only as big-endian, and are read so"
_UNUSABLE = "their volume's format {!r} has unusable keys or lacks a sub-channel, so they are served as opaque data"
_UNKNOWN = (
    "their encoding is unknown, so they are served as opaque data; index their dataless, or name it with --encoding"
)


class BareRecords:
    """Gives the bare records of one file their encodings, and keeps a note of how each was found."""

    def __init__(self, file: ArchiveFile, stream_keys: StreamKeys, named: Sequence[NamedEncoding]) -> None:
        self._file, self._keys, self._named = file, stream_keys, named
        self._findings: dict[str, set[Source]] = defaultdict(set)

    def resolve_encodings(self, records: Records, volume: "VolumeReader | None") -> Records:
        """Return the same records in the same order, each with an encoding.

        A multiplexed record comes once for each sub-channel.
        """
        bare = np.isin(records.encoding, _OPEN_TO_KEYS) if volume else records.encoding == UNSTATED
        if not bare.any():
            return records
        parts = [records[~bare]]
        # One number for each combination of stream, encoding (-1 to 255, so 9 bits) and byte order.
        kinds = (records.stream << 9 | records.encoding + 1) << 1 | records.little_endian
        for kind in np.unique(kinds[bare]):
            parts += self._resolve_stream(records[bare & (kinds == kind)], volume)
        resolved = Records.join(parts)
        return resolved[np.argsort(resolved.offset, kind="stable")]

    def problems(self) -> list[Problem]:
        """Return one problem for each way in which encodings were found, naming up to three of its channels."""
        found = []
        for finding, sources in self._findings.items():
            more = f" and {len(sources) - 3} more channels" if len(sources) > 3 else ""
            names = ", ".join(map(str, sorted(sources)[:3])) + more
            found.append(Problem("encoding", f"records of {names} have no blockette 1000; {finding}"))
        return found

    def _resolve_stream(self, records: Records, volume: "VolumeReader | None") -> Iterator[Records]:
        """Resolve records of one stream, encoding and byte order, one channel epoch of the volume at a time."""
        source = self._keys[int(records.stream[0])].source
        changes = [min(max(time, -LATEST), LATEST) for time in volume.coding_changes(source)] if volume else []
        epochs = np.array(changes, np.int64).searchsorted(records.start, "right")
        for epoch in np.unique(epochs):
            part = records[epochs == epoch]
            # An epoch that was cut to a request may begin within its first record.
            start, end = int(part.start[0]), int(part.end[-1])
            described = None
            if volume:
                described = volume.coding(source, start) or volume.coding(source, end)
            stated = int(part.encoding[0])
            if stated != UNSTATED:
                if described and _says_more(described, stated):
                    yield from self._by_keys(part, source, described)
                else:
                    yield part
            elif described:
                yield from self._described(part, source, described)
            else:
                yield from self._undescribed(part, source)

    def _described(self, records: Records, source: Source, described: "ChannelCoding") -> Iterator[Records]:
        """Resolve records by what SEED headers say of their channel."""
        from archive_tools.formats.seed.data_formats import encoding_of

        records = replace(records, length=np.minimum(records.length, max(described.record_length, 128)))
        encoding = None if described.subchannels else encoding_of(described.data_format)
        if encoding is not None:
            yield self._labelled(records, StreamKey(source, Coding(described.big_endian)), encoding)
        elif _is_complete(described):
            yield from self._by_keys(records, source, described)
        else:
            self._findings[_UNUSABLE.format(described.data_format.name)].add(source)
            yield self._labelled(records, StreamKey(source, Coding(described.big_endian)), OPAQUE)

    def _by_keys(self, records: Records, source: Source, described: "ChannelCoding") -> Iterator[Records]:
        """Yield the records once for each sub-channel, to be decoded by the keys of their blockette 30."""
        for number, channel in enumerate(described.subchannels or [source]):
            coding = Coding(described.big_endian, described.data_format, number)
            part = self._labelled(records, StreamKey(channel, coding), UNSTATED)
            count_per_subchannel(part, coding)
            part.encoding[:] = OPAQUE  # no number names it; the data format does
            yield part

    def _labelled(self, records: Records, stream: StreamKey, encoding: int) -> Records:
        """Return the records with this encoding and the number of this stream."""
        stream = self._in_sample_order(records, stream, encoding)
        labelled = replace(
            records,
            stream=np.full_like(records.stream, self._keys.number(stream)),
            encoding=np.full_like(records.encoding, encoding),
        )
        if encoding == TEXT:
            set_ends(labelled)
        return labelled

    def _undescribed(self, records: Records, source: Source) -> Iterator[Records]:
        """Resolve records that their own file does not describe, each with the first named encoding for its time."""
        for named in (each for each in self._named if each.codes.matches(source)):
            start, end = (min(max(time, -LATEST), LATEST) for time in named.window)
            inside = (records.start >= start) & (records.start <= end)
            if inside.any():
                yield from self._proved_or_named(records[inside], source, named)
                records = records[~inside]
        if len(records):
            yield from self._proved_or_named(records, source, None)

    def _proved_or_named(self, records: Records, source: Source, named: NamedEncoding | None) -> Iterator[Records]:
        """Resolve records by their integration constants, or else as `named` says, or else as opaque data."""
        stream = StreamKey(source, Coding(big_endian=not records.little_endian[0]))
        filled = records[records.samples > 0]
        if not len(filled):
            yield self._labelled(records, stream, TEXT)
            return
        fits = {encoding: self._count_fits(filled, encoding) for encoding in _PROVABLE}
        likeliest = max(fits, key=fits.__getitem__)
        if fits[likeliest] * 2 > len(filled):
            self._findings[_PROVED.format(encoding_name(likeliest))].add(source)
            yield self._labelled(records, stream, likeliest)
        elif named and not named.described:
            self._findings[_NAMED.format(encoding_name(named.encoding))].add(source)
            yield self._labelled(records, stream, named.encoding)
        elif named and named.described and self._could_be(filled, named.encoding):
            self._findings[_DESCRIBED.format(named.described.data_format.name)].add(source)
            described = replace(named.described, big_endian=not records.little_endian[0])
            yield from self._described(records, source, described)
        else:
            self._findings[_UNKNOWN].add(source)
            yield self._labelled(records, stream, OPAQUE)

    def _could_be(self, records: Records, encoding: int) -> bool:
        """Tell whether the first records decode. A dataless that was made from StationXML may name any format."""
        if encoding == OPAQUE:  # its keys decide
            return True
        for payload in self._first_payloads(records):
            with suppress(FormatError):
                decode(replace(payload, encoding=encoding))
                return True
        return False

    def _first_payloads(self, records: Records) -> list[Payload]:
        first = records[records.samples > 0][:_TRIAL]
        places = zip(first.offset.tolist(), first.length.tolist(), strict=True)
        return [self._payload_at(offset, length) for offset, length in places]

    def _payload_at(self, offset: int, length: int) -> Payload:
        _, payload = parse2(self._file.read(offset, length))
        return payload

    def _in_sample_order(self, records: Records, stream: StreamKey, encoding: int) -> StreamKey:
        """Return `stream`, marked big-endian if its headers are little-endian but its samples plainly are not."""
        source, coding = stream
        if coding is None or coding.big_endian or records.encoding[0] != UNSTATED:
            return stream
        payloads = [
            replace(each, encoding=encoding, data_format=coding.data_format) for each in self._first_payloads(records)
        ]
        if not are_plainly_big_endian(payloads):
            return stream
        self._findings[_MIXED].add(source)
        return StreamKey(source, replace(coding, big_endian=True))

    def _count_fits(self, records: Records, encoding: int) -> int:
        """Count the records that pass the checks of this encoding."""
        fits = 0
        for tried, (offset, length) in enumerate(zip(records.offset.tolist(), records.length.tolist(), strict=True)):
            if tried == _TRIAL and not fits:
                break
            payload = replace(self._payload_at(offset, length), encoding=encoding)
            if encoding == USNSN:
                from archive_tools.formats.seed.ddl.legacy import is_usnsn

                fits += is_usnsn(payload.data, payload.samples)
            else:
                fits += is_intact(payload)
        return fits


def _is_complete(described: "ChannelCoding") -> bool:
    """Tell whether the format's keys can decode every sample, and every sub-channel has a name."""
    from archive_tools.formats.seed.ddl import interpreter

    if not interpreter.is_decodable(described.data_format):
        return False
    return interpreter.subchannel_count(described.data_format) == max(len(described.subchannels), 1)


def _says_more(described: "ChannelCoding", encoding: int) -> bool:
    """Tell whether the volume's keys say more about the records than the encoding in their blockette 1000 does.

    Keys that describe another known encoding are not about these records.
    """
    from archive_tools.formats.seed.data_formats import encoding_of

    if not _is_complete(described):
        return False
    if encoding in GEOSCOPE:
        return bool(described.subchannels)
    is_named = encoding == HGLP and "HGLP" in described.data_format.name.upper()
    return is_named or encoding_of(described.data_format) is None


def count_per_subchannel(records: Records, coding: Coding | None) -> None:
    """Correct the sample counts and ends of multiplexed records, whose headers count all sub-channels together."""
    if coding and coding.data_format:
        from archive_tools.formats.seed.ddl.interpreter import subchannel_count

        records.samples = records.samples // subchannel_count(coding.data_format)
        set_ends(records)


def encodings_of(spans: Sequence[Span]) -> list[NamedEncoding]:
    """Return the encodings that an earlier scan found for these spans, for scanning the same file again."""
    coded = [(span, span.coding) for span in spans if span.coding and not span.coding.only_beam]
    sharing: dict[int, dict[int, Source]] = defaultdict(dict)  # the sub-channels, by where their records begin
    for span, coding in coded:
        sharing[span.first_offset][coding.subchannel] = span.source
    found = []
    for span, coding in coded:
        named = NamedEncoding(Codes().narrowed(span.source), span.encoding, Window(span.start, span.end))
        if coding.data_format:
            from archive_tools.formats.seed.codings import ChannelCoding

            channels = tuple(source for _, source in sorted(sharing[span.first_offset].items()))
            described = ChannelCoding(coding.data_format, LONGEST_RECORD, True, channels if len(channels) > 1 else ())
            found.append(named._replace(described=described))
        elif span.encoding not in (OPAQUE, TEXT):
            found.append(named)
    return for_all_times_if_alike(found)
