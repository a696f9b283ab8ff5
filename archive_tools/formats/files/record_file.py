"""Goes through a file of data records, control headers or both, and completes the records from those headers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.miniseed.bare import BareRecords
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.formats.miniseed.headers import Records
from archive_tools.formats.miniseed.scan import OtherBytes, Scan
from archive_tools.formats.miniseed.stream_keys import StreamKey
from archive_tools.model.spans import Coding

if TYPE_CHECKING:
    from archive_tools.formats.seed.reader import VolumeReader
    from archive_tools.formats.seed.records import Placed

_SEARCHED = 2**16  # how far into a stretch a control header is looked for
_LARGEST_HEADERS = 2**30
_IDENTIFIER = re.compile(rb"V 0(05|08|10)")
_CONTROL_TYPES = (b"V", b"A", b"S", b"T")


class Between(NamedTuple):
    """Marks bytes that are not data records, and holds the blockettes of any control headers among them."""

    offset: int
    length: int
    blockettes: "Sequence[Placed]"
    skipped: int  # the bytes before the control headers, or all if there are none: blank records or damage


class RecordFile:
    """Scans a file, and reads its control headers into `volume` as it comes to them."""

    def __init__(self, file: ArchiveFile, encodings: Sequence[NamedEncoding]) -> None:
        self._file = file
        self.scan = Scan(file)
        self.bare = BareRecords(file, self.scan.stream_keys, encodings)
        self.volume: VolumeReader | None = None

    def __iter__(self) -> Iterator[Records | Between]:
        """Yield tables of data records, and the stretches between them.

        Records come after the control headers that give their format, but may come after later damage too.
        """
        for records, stretches in self.scan:
            for stretch in stretches:
                at = self._find_control_headers(stretch)
                if at is None:
                    yield Between(*stretch, (), stretch.length)
                    continue
                before = records.offset.searchsorted(stretch.offset)
                yield from self._completed(records[:before])
                records = records[before:]
                yield Between(*stretch, self._read_headers(stretch.offset + at, stretch.length - at), at)
            yield from self._completed(records)

    def _find_control_headers(self, stretch: OtherBytes) -> int | None:
        """Return how far into the stretch its first control header begins, or None if it has none."""
        head = self._file.read(stretch.offset, min(stretch.length, _SEARCHED))
        # A volume may follow one that was cut short at any byte, and must not inherit its formats.
        identifiers = (match.start() - 6 for match in _IDENTIFIER.finditer(head, 6))
        for at in sorted({*range(0, len(head), 128), *identifiers}):
            if head[at + 6 : at + 7] in _CONTROL_TYPES and stretch.length <= _LARGEST_HEADERS:
                from archive_tools.formats.seed.records import looks_like_control_header

                if looks_like_control_header(head[at : at + 4096]):
                    return at
        return None

    def _read_headers(self, offset: int, length: int) -> "list[Placed]":
        """Add these control headers to the volume, and return their blockettes."""
        from archive_tools.formats.seed.reader import VolumeReader  # late: most files are plain miniSEED

        self.volume = self.volume or VolumeReader()
        known = len(self.volume.blockettes)
        self.volume.feed(self._file.read(offset, length), offset)
        return self.volume.blockettes[known:]

    def _completed(self, records: Records) -> Iterator[Records]:
        """Yield the records, if there are any, with the network, encoding and beam that they do not state."""
        if not len(records):
            return
        if self.volume:
            self._correct_networks(records, self.volume)
        records = self.bare.resolve_encodings(records, self.volume)
        if records.beam.any():
            self._look_up_beams(records)
        yield records

    def _correct_networks(self, records: Records, volume: "VolumeReader") -> None:
        """Give records the network code of their station in the volume.

        Before SEED 2.3 the bytes of the network code were unused, and may hold anything.
        """
        stream_keys = self.scan.stream_keys
        for number in np.unique(records.stream).tolist():
            source = stream_keys[number].source
            network = volume.network_of(source.station)
            if network not in (None, source.network):
                corrected = StreamKey(source._replace(network=network or ""), Coding())
                records.stream[records.stream == number] = stream_keys.number(corrected)

    def _look_up_beams(self, records: Records) -> None:
        """Look up the beam configuration of each blockette 400, and make it part of the record's stream key.

        A blockette's key means something only in its own volume, so the configuration must stay with the span.
        """
        stream_keys = self.scan.stream_keys
        pairs = records.stream << 16 | records.beam  # one number for each stream and beam key
        for pair in np.unique(pairs[records.beam > 0]).tolist():
            source, coding = stream_keys[pair >> 16]
            beam = self.volume.beam(pair & 0xFFFF) if self.volume else ()
            coding = replace(coding or Coding(only_beam=True), beam=beam)
            records.stream[pairs == pair] = stream_keys.number(StreamKey(source, coding))
