"""Checks the structure of one logical volume: its numbering, the order of its headers, and its dictionary."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence

from archive_tools.checks.findings import Findings, Place
from archive_tools.checks.indexes import Indexes
from archive_tools.checks.rules import Fault, Rule
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.parts import DataRecord
from archive_tools.formats.miniseed.blockettes import BEAM, read_chain
from archive_tools.formats.seed.blockettes import FieldVolume, NetworkVolume, StationIdentifier, TelemetryVolume
from archive_tools.formats.seed.layout import Blockette
from archive_tools.formats.seed.records import MOST_RECORDS, RECORD_HEAD, RECORD_LENGTHS, Placed, Unread

_ORDER = "VAST"  # volume, abbreviation, station and time span headers
_FIRST_BLOCKETTES = (0, 30, 50, 70)  # the lowest blockette type that belongs in each
_BEAM_ENTRY = 35

_Keys = dict[tuple[int, int], Blockette]  # by blockette type and key


class VolumeCheck:
    """Takes the parts of the volume in file order. Records are numbered by where they lie, as readers seek them."""

    def __init__(self, file: ArchiveFile, headers: Sequence[Placed], findings: Findings, inherited: _Keys) -> None:
        self._file, self._findings = file, findings
        first = headers[0]
        self.number, self._first = first.volume, first.record
        self.start = first.offset - RECORD_HEAD
        self.keys, self._keys_are_inherited = inherited, True
        self._due = first.record  # the next logical record's sequence number
        self._has_numbered_data = False
        self._irregular = False  # a data record's number has been out of step
        self._last_kind = "V"
        self._station = ""
        self._has_data = False  # since the last blockette

        kinds = (FieldVolume, TelemetryVolume, NetworkVolume)
        identifier = next((each.value for each in headers if isinstance(each.value, kinds)), None)
        stated = 2 ** min(identifier.length_exponent, 30) if identifier else None
        self._length = self._measured_length() or (stated if stated in RECORD_LENGTHS else None) or 4096
        self._is_network = isinstance(identifier, NetworkVolume)
        self._indexes = Indexes(findings, self.place) if self._is_network else None
        if not identifier:
            self._report(Rule.VOLUME_IDENTIFIER, self.start, "the control headers have no blockette 5, 8 or 10")
        elif stated != self._length:
            message = f"it gives logical records of {stated} bytes, but they have {self._length}"
            self._report(Rule.VOLUME_IDENTIFIER, self.start, message)

    def place(self, offset: int) -> Place:
        return Place(self._file.path, self._first + (offset - self.start) // self._length, offset)

    def take_stretch(self, start: int, stop: int, blockettes: Sequence[Placed]) -> None:
        """Check bytes that are not data records: control headers, blank records or damage."""
        for at in range(start + (self.start - start) % self._length, stop - RECORD_HEAD + 1, self._length):
            self._check_sequence_number(at, self._file.read(at, RECORD_HEAD))
        for placed in blockettes:
            self._findings.extend(self.place(placed.offset), self._blockette(placed))
            if self._indexes:
                self._indexes.take_blockette(placed)

    def take_record(self, record: DataRecord) -> None:
        """Check a data record's sequence number, its index entries and its beam configuration."""
        self._has_data = True
        within = (record.offset - self.start) % self._length
        if not within and not (record.coding and record.coding.subchannel):
            self._check_sequence_number(record.offset, record.data[:RECORD_HEAD])
        if self._indexes:
            self._indexes.take_record(record, within // len(record.data) + 1)
        if record.version == 2:
            _, data_offset, first = record.counts()
            for kind, body in read_chain(record.data, first, data_offset, record.order):
                if kind != BEAM:
                    continue
                key = int.from_bytes(body[8:10])
                if (_BEAM_ENTRY, key) not in self.keys:
                    message = f"blockette 400 names beam configuration {key}, and no blockette 35 has that key"
                    self._report(Rule.BEAM_KEY, record.offset, message)

    def close(self, end: int) -> None:
        """Apply the rules that need the whole volume, which ends at offset `end`."""
        if self._indexes:
            self._indexes.close(self.start)
        rest = (end - self.start) % self._length
        if self._is_network and rest:
            self._report(Rule.VOLUME_LENGTH, end - rest, f"the last logical record has {rest} of {self._length} bytes")

    def _report(self, rule: Rule, offset: int, message: str) -> None:
        self._findings.add(rule, self.place(offset), message)

    def _measured_length(self) -> int | None:
        """Find the true length of a logical record, as the distance to a control header that has the next number."""
        head = self._file.read(self.start, min(RECORD_LENGTHS[-1] + RECORD_HEAD, self._file.stamp.size - self.start))
        following = tuple(b"%06d%c" % (self._first + 1, kind) for kind in _ORDER.encode())
        return next((length for length in RECORD_LENGTHS if head.startswith(following, length)), None)

    def _check_sequence_number(self, offset: int, head: bytes) -> None:
        """Check the sequence number of the logical record that begins with `head`."""
        due, self._due = self._due, self._due % MOST_RECORDS + 1
        digits = head[:6].strip()
        is_control = chr(head[6]) in _ORDER
        if not digits.isdigit() or not (is_control or int(digits)):
            return  # damage is reported as such, and data records may go unnumbered
        if (stated := int(digits)) == due:
            if not is_control:
                self._has_numbered_data = True
            return
        if is_control:
            self._report(Rule.SEQUENCE_NUMBER, offset, f"it is numbered {stated}, where {due} is due")
        elif stated > due and self._has_numbered_data and not self._irregular:
            lost = f"record {due} is" if stated == due + 1 else f"records {due} to {stated - 1} are"
            self._report(Rule.LOST_RECORD, offset, f"it is numbered {stated}: {lost} missing before it")
        else:
            # Many writers leave data records the numbers that they came with, and then a jump proves nothing.
            self._irregular = True
            self._report(Rule.DATA_SEQUENCE_NUMBER, offset, f"it is numbered {stated}, where {due} is due")
        if is_control or not self._irregular:
            self._due = stated % MOST_RECORDS + 1

    def _blockette(self, placed: Placed) -> Iterator[Fault]:
        number, kind, value = placed.number, placed.header, placed.value
        if isinstance(value, Unread):
            if not value.fault:
                yield Rule.UNKNOWN_BLOCKETTE, f"the manual has no control blockette {number}"
            return
        own = _ORDER[bisect_right(_FIRST_BLOCKETTES, number) - 1]
        if kind != own:
            yield Rule.HEADER_ORDER, f"blockette {number} belongs in a header of type {own}, not {kind}"
        elif self._is_network and _ORDER.index(kind) < _ORDER.index(self._last_kind):
            yield Rule.HEADER_ORDER, f"a header of type {kind} follows one of type {self._last_kind}"
        elif self._is_network and self._has_data and kind != "T" and self._last_kind != "T":
            yield Rule.HEADER_ORDER, f"a header of type {kind} follows data records"
        self._last_kind, self._has_data = kind, False
        if isinstance(value, StationIdentifier):
            if value.station != self._station and (placed.offset - self.start) % self._length > RECORD_HEAD + 2:
                yield Rule.STATION_RECORD, f"station {value.station} starts in the middle of a logical record"
            self._station = value.station
        if 30 <= number <= _BEAM_ENTRY:
            yield from self._entry(value)

    def _entry(self, entry: Blockette) -> Iterator[Fault]:
        """Add an entry to the volume's dictionary, and yield a fault if its key already means something else."""
        if self._keys_are_inherited:
            self.keys, self._keys_are_inherited = {}, False
        key = getattr(entry, "key", 0)
        if self.keys.setdefault((entry.number, key), entry) != entry and self._is_network:
            yield Rule.DUPLICATE_KEY, f"two blockettes {entry.number} give key {key} different meanings"
