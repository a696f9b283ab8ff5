"""Verifies files: each by itself, then the data of all against the metadata of all."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from archive_tools.checks.described import Descriptions, SpanOutline
from archive_tools.checks.findings import Findings, Place
from archive_tools.checks.naming import check_name
from archive_tools.checks.records import check_record
from archive_tools.checks.rules import Rule
from archive_tools.checks.stations import check_metadata
from archive_tools.checks.volume import VolumeCheck
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.contents import read_contents
from archive_tools.formats.files.parts import DataRecord, read_parts
from archive_tools.formats.files.record_file import Between
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.formats.seed.records import RECORD_HEAD, Placed
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import Contents
from archive_tools.model.problems import FailedCRC, MissingKey, Problem

_BY_KIND = {"unrecognised": Rule.UNRECOGNISED, "damaged": Rule.DAMAGED, "encoding": Rule.NO_BLOCKETTE_1000}
_BY_TYPE: dict[type[Problem], Rule] = {FailedCRC: Rule.CRC, MissingKey: Rule.DICTIONARY_KEY}


class _FileData(NamedTuple):
    path: str
    volume_kind: object  # None if the file is not a volume
    spans: list[SpanOutline]


def verify_files(paths: Iterable[str], findings: Findings, encodings: Sequence[NamedEncoding] = ()) -> None:
    """Check these files, and add what is wrong with them to `findings`."""
    descriptions = Descriptions()
    files = []
    for path in paths:
        findings.files += 1
        try:
            contents = read_contents(path, encodings)
            _check_file(path, contents, findings, encodings)
        except ArchiveError as error:
            findings.add(Rule.UNREADABLE, Place(path), error.cause)
            continue
        if contents.metadata:
            for station in contents.metadata.stations:
                descriptions.add(path, station.channels)
        volume_kind = (contents.volume or {}).get("kind")
        files.append(_FileData(path, volume_kind, [SpanOutline.of(span) for span in contents.spans]))
    for file in files:
        _check_data(file, descriptions, findings)


def _check_data(file: _FileData, descriptions: Descriptions, findings: Findings) -> None:
    """Check one file's spans against the metadata. Of a channel that has none, check the code against the rate."""
    kinds = defaultdict(set)
    for span in file.spans:
        kinds[span.source].add((span.encoding, span.record_length))
    alone = file.volume_kind == "network"
    checked_names = set()
    for span in file.spans:
        place = Place(file.path, None, span.offset, None, str(span.source), *span.window)
        if descriptions or file.volume_kind:
            findings.extend(place, descriptions.check(file.path, span, kinds[span.source], alone=alone))
        if span.source not in descriptions and (span.source, span.rate) not in checked_names:
            checked_names.add((span.source, span.rate))
            findings.extend(place, check_name(span.source.channel, span.rate))


def _check_file(path: str, contents: Contents, findings: Findings, encodings: Sequence[NamedEncoding]) -> None:
    """Apply the rules that need only this one file."""
    problems = deque(sorted(contents.problems, key=lambda each: (each.offset is None, each.offset)))
    if contents.kind in ("miniseed", "miniseed3", "seed", "dataless"):
        with ArchiveFile(path) as file:
            _RecordPass(file, findings, problems).check(encodings)
    elif contents.kind == "stationxml" and contents.metadata:
        from archive_tools.checks.numbering import check_numbering

        with ArchiveFile(path) as file:
            check_numbering(file, findings)
    for problem in problems:
        findings.add(_rule_of(problem), Place(path, offset=problem.offset, line=problem.line), problem.message)
    if contents.metadata:
        version = (contents.volume or {}).get("version")
        is_old = isinstance(version, float) and 0 < version < 2.3
        check_metadata(path, contents.kind, contents.metadata, findings, has_networks=not is_old)


def _rule_of(problem: Problem) -> Rule:
    return _BY_TYPE.get(type(problem)) or _BY_KIND.get(problem.kind, Rule.MALFORMED_METADATA)


class _RecordPass:
    """Checks a file's records in one pass.

    It takes the readers' problems as it comes to them, so that each can be given a record number.
    """

    def __init__(self, file: ArchiveFile, findings: Findings, problems: deque[Problem]) -> None:
        self._file, self._findings, self._problems = file, findings, problems
        self._volume: VolumeCheck | None = None
        self._records = 0

    def check(self, encodings: Sequence[NamedEncoding]) -> None:
        for part in read_parts(self._file, encodings):
            if isinstance(part, DataRecord):
                self._take_record(part)
            else:
                self._take_stretch(part)
        if self._volume:
            self._volume.close(self._file.stamp.size)

    def _place(self, offset: int, number: int) -> Place:
        return self._volume.place(offset) if self._volume else Place(self._file.path, number, offset)

    def _take_record(self, record: DataRecord) -> None:
        self._records = record.number
        if faults := list(check_record(record)):
            self._findings.extend(self._place(record.offset, record.number)._replace(codes=str(record.source)), faults)
        if self._volume:
            self._volume.take_record(record)

    def _take_stretch(self, stretch: Between) -> None:
        """Check the bytes between two data records, in which one volume may end and others begin."""
        at, end = stretch.offset, stretch.offset + stretch.length
        own: list[Placed] = []
        for number, group in groupby(stretch.blockettes, lambda placed: placed.volume):
            headers = list(group)
            if not self._volume or number != self._volume.number:
                start = headers[0].offset - RECORD_HEAD
                self._check_range(at, start, own)
                if self._volume:
                    self._volume.close(start)
                self._volume = VolumeCheck(
                    self._file, headers, self._findings, self._volume.keys if self._volume else {}
                )
                at = start
            own = headers
        self._check_range(at, end, own)

    def _check_range(self, start: int, stop: int, blockettes: Sequence[Placed]) -> None:
        """Check the bytes from `start` to `stop`, which lie in one volume, and report the problems before `stop`."""
        if self._volume:
            self._volume.take_stretch(start, stop, blockettes)
        while self._problems:
            offset = self._problems[0].offset
            if offset is None or offset >= stop:
                break
            problem = self._problems.popleft()
            self._findings.add(_rule_of(problem), self._place(offset, self._records + 1), problem.message)
