"""Finds the blockettes in control header records: joins continued records, skips filler and resumes after damage."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass, field

from archive_tools.formats.seed import blockettes, blockettes_response  # noqa: F401  (they fill BLOCKETTES)
from archive_tools.formats.seed.fields import FieldError
from archive_tools.formats.seed.layout import BLOCKETTES, HEAD, LONGEST, Blockette
from archive_tools.model.problems import Problem

RECORD_HEAD = 8  # sequence number, type and continuation code
RECORD_LENGTHS = [1 << exponent for exponent in range(7, 17)]
MOST_RECORDS = 999_999  # that sequence numbers can count
_IDENTIFIER_REACH = 1024  # a short blockette 11 may come before it
BLOCKETTES_OF_HEADER = {"V": range(11, 30), "A": range(30, 50), "S": range(50, 70), "T": range(70, 100)}
_VOLUME_IDENTIFIERS = (5, 8, 10)  # these start a V header, and have a check of their own
_TYPE_AT, _CONTINUATION_AT = 6, 7  # in a record's head
_EPOCHS = (50, 52)  # `station_reader` reports their flaws, with the codes and with what is used instead
_STRAY = 8  # a record may have gained up to this many bytes, such as line ends

_KNOWN = "|".join(f"{number:03d}" for number in sorted(BLOCKETTES))
_LENGTH = r"(?:\d{4}| \d{3}|  \d\d|   \d)"
_SEQUENCE = r"(?=[ \d]{5}\d) *\d+"
_RECORD = re.compile(rf"([ \d]{{5}}\d)([VAST])(?:\*| (?=[ -~\n]{{{HEAD}}}))", re.ASCII)
_RECORD_TYPE = re.compile(r"[VAST][ *]|  ")
_SURE_RECORD = re.compile(rf"\d{{6}}[VAST](?:\*[ -~]{{{HEAD}}}| (?:{_KNOWN}){_LENGTH})", re.ASCII)
_FIRST_RECORD = re.compile(
    rf"{_SEQUENCE}(?<=^.{{6}})[VAST][ *]\s{{0,2}}(?P<number>\d{{3}})(?P<length>{_LENGTH})", re.ASCII
)
_IDENTIFIER = re.compile(rf"0(?:05|08|10){_LENGTH}[ 0V]\d\.\d([ \d]\d)", re.ASCII)
_BLOCKETTE = re.compile(rf"(\d{{3}})({_LENGTH})", re.ASCII)
_KNOWN_BLOCKETTE = re.compile(rf"(?:{_KNOWN}){_LENGTH}", re.ASCII)
_BLANKS = re.compile(r"[\s\0]*+", re.ASCII)
_FILLER = re.compile(r"(?:[\s\0]++|\d{6}(?= {2}))*+", re.ASCII)  # a noise record has a sequence number


@dataclass(frozen=True, slots=True)
class Unread:
    """Holds a blockette of an unknown type (`fault` is empty), or one whose fields could not be read."""

    text: str
    fault: str = ""


@dataclass(frozen=True, slots=True)
class Placed:
    """Holds a blockette and where it starts. `length` counts its own bytes, not the heads of the records it crosses."""

    offset: int
    record: int
    header: str
    volume: int
    number: int
    value: Blockette | Unread
    length: int


@dataclass(slots=True)
class _Header:
    """Holds records that continue one another: their sequence numbers, offsets, and where each starts in the whole."""

    kind: str
    pieces: list[str] = field(default_factory=list)
    records: list[int] = field(default_factory=list)
    offsets: list[int] = field(default_factory=list)
    starts: list[int] = field(default_factory=list)

    def add(self, piece: str, record: int, offset: int) -> None:
        self.starts.append(self.starts[-1] + len(self.pieces[-1]) if self.pieces else 0)
        self.pieces.append(piece)
        self.records.append(record)
        self.offsets.append(offset)

    def continues_in(self, head: str, sequence: int) -> bool:
        """Tell whether the record that starts with `head` continues this header.

        Some writers leave the asterisk out, and some give a continuation record the wrong type.
        """
        is_same_kind = head[_TYPE_AT] == self.kind
        if head[_CONTINUATION_AT] == "*":
            return is_same_kind or sequence == self.records[-1] + 1
        return is_same_kind and not _KNOWN_BLOCKETTE.match(head, RECORD_HEAD)

    def place(self, at: int) -> tuple[int, int]:
        """Return the file offset and record number of a position in the joined text."""
        index = bisect_right(self.starts, at) - 1
        return self.offsets[index] + at - self.starts[index], self.records[index]


def looks_like_control_header(head: bytes) -> bool:
    """Tell whether these bytes, 64 or more, start with a control header record and a blockette that belongs in it."""
    text = head[:256].decode("latin-1")
    if not (match := _FIRST_RECORD.match(text)) or int(match["length"]) < HEAD:
        return False
    number, kind = int(match["number"]), text[_TYPE_AT]
    if number in _VOLUME_IDENTIFIERS:
        return kind == "V" and _IDENTIFIER.match(text, match.start("number")) is not None
    belongs = BLOCKETTES_OF_HEADER[kind]
    return number in belongs and number in BLOCKETTES and len(text) >= 64 and "\0" not in text[: HEAD + 12]


class BlocketteFinder:
    """Finds the blockettes in the stretches of one file, and counts its logical volumes."""

    def __init__(self) -> None:
        self._record_length = 4096
        self._volume = 0
        self._last_kind = ""
        self._identified = False
        # Most of a volume is the same few filters, and reading each text once nearly halves the time.
        self._read: dict[str, tuple[Blockette, int]] = {}

    def find(self, data: bytes, offset: int) -> Iterator[Placed | Problem]:
        """Yield the blockettes and faults of a stretch that starts at `offset` in the file."""
        if self._last_kind:
            self._last_kind = "D"  # data records lie between two stretches
        for header in self._headers(data.decode("latin-1"), offset):
            if isinstance(header, Problem):
                yield header
                continue
            if header.kind == "V" and self._last_kind not in ("", "V"):
                self._volume += 1
                self._identified = False
            self._last_kind = header.kind
            yield from self._blockettes(header)

    def _headers(self, text: str, offset: int) -> Iterator[_Header | Problem]:
        """Group the records of a stretch into headers, and report the bytes that are no record."""
        header = None
        at = 0
        while at < len(text):
            if not (record := _RECORD.match(text, at)) or " " in record[1].lstrip():
                start = _skip(_FILLER, text, at)
                resume = _SURE_RECORD.search(text, max(start, at + 1))
                at = resume.start() if resume else len(text)
                if start < at:
                    if header:
                        yield header
                    header = None
                    yield Problem("damaged", "bytes that are no record", offset=offset + start, length=at - start)
                continue
            sequence, kind = int(record[1]), record[2]
            body = at + RECORD_HEAD
            if header is None or not header.continues_in(text[at : body + HEAD], sequence):
                if header:
                    yield header
                if at == 0 or kind == "V":
                    self._record_length = self._find_record_length(text, at, sequence, kind)
                header = _Header(kind)
            end = at + self._record_length
            after = f"{sequence + 1:06d}"
            if not text.startswith(after, end):  # a record that is cut short, or has gained line ends
                moved = _SURE_RECORD.search(text, body, end + _STRAY + RECORD_HEAD + HEAD)
                end = moved.start() if moved else end
            piece = text[body:end]
            header.add(piece.rstrip("\r\n") if end - at > self._record_length else piece, sequence, offset + body)
            at = end
        if header:
            yield header

    def _find_record_length(self, text: str, at: int, sequence: int, kind: str) -> int:
        """Return the logical record length: where the next record is, or else what the identifier blockette says."""
        following = f"{sequence + 1:06d}", f"{sequence + 1:6d}"
        for length in RECORD_LENGTHS:
            if text.startswith(following, at + length) and _RECORD_TYPE.match(text, at + length + _TYPE_AT):
                return length
        if kind == "V" and (identifier := _IDENTIFIER.search(text, at, at + _IDENTIFIER_REACH)):
            stated_length = 1 << int(identifier[1])
            if stated_length in RECORD_LENGTHS:
                return stated_length
        return self._record_length

    def _blockettes(self, header: _Header) -> Iterator[Placed | Problem]:
        """Yield the blockettes of one header, each followed by its faults."""
        text = "".join(header.pieces)
        at = 0
        while (at := _skip(_BLANKS, text, at)) < len(text):
            offset, record = header.place(at)
            number, length = _head(text, at)
            if length < HEAD or not (number in BLOCKETTES or _ends_well(text, at + length)):
                resume = _KNOWN_BLOCKETTE.search(text, at + 1)
                while resume and not self._is_sound(text, resume.start()):
                    resume = _KNOWN_BLOCKETTE.search(text, resume.start() + 1)
                end = resume.start() if resume else len(text)
                last_offset, _ = header.place(at + len(text[at:end].rstrip(" \0")) - 1)
                size = last_offset + 1 - offset
                yield Problem("damaged", "bytes that are no blockette", offset=offset, length=size)
                at = end
                continue
            value, size = self._value(number, text, at, length)
            if number in _VOLUME_IDENTIFIERS:
                if self._identified:  # a second identifier starts the next volume
                    self._volume += 1
                self._identified = True
            yield Placed(offset, record, header.kind, self._volume, number, value, size)
            if isinstance(value, Unread) and value.fault:
                message = f"blockette {number} in record {record} cannot be read: {value.fault}"
                yield Problem("metadata", message, offset=offset, length=size)
            elif size != length:
                message = f"blockette {number} in record {record} gives its length as {length} but has {size} bytes"
                yield Problem("metadata", message, offset=offset, length=size)
            if isinstance(value, Blockette) and number not in _EPOCHS:
                for _, flaw in value.flaws:
                    message = f"blockette {number} in record {record}: {flaw.cause}; {flaw.consequence}"
                    yield Problem("metadata", message, offset=offset, length=size)
            at += size

    def _value(self, number: int, text: str, at: int, length: int) -> tuple[Blockette | Unread, int]:
        """Return a blockette and its true length.

        The length that it states is doubted only if nothing sound follows.
        """
        body = text[at : at + length]
        if number not in BLOCKETTES:
            return Unread(body), length
        ends_well = _ends_well(text, at + length)
        value: Blockette | Unread
        try:
            if body not in self._read:
                self._read[body] = BLOCKETTES[number].read(body)
            value, used = self._read[body]
            if ends_well and not self._is_sound(text, at + used, before=at + length):
                return value, length
            if used < length and _ends_well(text, at + used):
                return value, used
        except FieldError as error:
            value = Unread(body, str(error))
        try:  # the stated length may be too short
            longer, used = BLOCKETTES[number].read(text[at : at + 2 * LONGEST])
            if _ends_well(text, at + used):
                return longer, used
        except FieldError:
            pass
        if isinstance(value, Unread) and not ends_well:  # it may be cut short, with sound blockettes in its reach
            heads = _KNOWN_BLOCKETTE.finditer(text, at + HEAD, at + length)
            length = next((head.start() - at for head in heads if self._is_sound(text, head.start())), len(body))
            return Unread(body[:length], value.fault), length
        return value, length

    @staticmethod
    def _is_sound(text: str, at: int, *, before: int | None = None) -> bool:
        """Tell whether a known blockette starts here (and before `before`), with fields that fill its length."""
        if before is not None and at >= before:
            return False
        number, length = _head(text, at)
        if number not in BLOCKETTES or length < HEAD or not _ends_well(text, at + length):
            return False
        try:
            _, used = BLOCKETTES[number].read(text[at : at + length])
        except FieldError:
            return False
        return used == length


def _skip(pattern: re.Pattern[str], text: str, at: int) -> int:
    return match.end() if (match := pattern.match(text, at)) else at


def _head(text: str, at: int) -> tuple[int, int]:
    """Return the type and stated length of the blockette that starts here, or two zeros if none does."""
    head = _BLOCKETTE.match(text, at)
    if not head:
        return 0, 0
    blockette_type, length = head.groups()
    return int(blockette_type), int(length)


def _ends_well(text: str, at: int) -> bool:
    """Tell whether a blockette that ends here is followed by filler, the end of its header, or another one."""
    if at > len(text):
        return False
    following = _skip(_BLANKS, text, at)
    if following == len(text) or following - at > HEAD or _KNOWN_BLOCKETTE.match(text, following):
        return True
    number, length = _head(text, following)
    after = _skip(_BLANKS, text, min(following + length, len(text)))
    unknown_fits = number > 0 and length >= HEAD and following + length <= len(text)
    return unknown_fits and (after == len(text) or _BLOCKETTE.match(text, after) is not None)
