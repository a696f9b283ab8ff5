"""Verifies files: each by itself, then the data of all against the metadata of all."""

from collections import defaultdict, deque
from collections.abc import Iterable, Sequence
from itertools import groupby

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


def verify_files(paths: Iterable[str], findings: Findings, encodings: Sequence[NamedEncoding] = ()) -> None:
    descriptions, data = Descriptions(), []
    for path in paths:
        findings.files += 1
        try:
            contents = read_contents(path, encodings)
            _check_file(path, contents, findings, encodings)
        except ArchiveError as error:
            findings.add(Rule.UNREADABLE, Place(path), error.cause)
            continue
        for station in contents.metadata.stations if contents.metadata else ():
            descriptions.add(path, station.channels)
        data.append((path, (contents.volume or {}).get("kind"), [SpanOutline.of(span) for span in contents.spans]))
    for path, volume, found in data:
        named, kinds = set(), defaultdict(set)
        for series in found:
            kinds[series.source].add((series.encoding, series.record_length))
        for series in found:
            place = Place(path, None, series.offset, None, str(series.source), *series.window)
            if descriptions or volume:
                findings.extend(
                    place, descriptions.check(path, series, kinds[series.source], alone=volume == "network")
                )
            if series.source not in descriptions and (series.source, series.rate) not in named:
                named.add((series.source, series.rate))
                findings.extend(place, check_name(series.source.channel, series.rate))


def _check_file(path: str, contents: Contents, findings: Findings, encodings: Sequence[NamedEncoding]) -> None:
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
    """One pass over a file's records. It takes the readers' problems as it comes to them, to give them a record."""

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
        at, end = stretch.offset, stretch.offset + stretch.length
        own: list[Placed] = []
        for number, group in groupby(stretch.blockettes, lambda placed: placed.volume):
            headers = list(group)
            if not self._volume or number != self._volume.number:
                start = headers[0].offset - RECORD_HEAD
                self._pass(at, start, own)
                if self._volume:
                    self._volume.close(start)
                self._volume = VolumeCheck(
                    self._file, headers, self._findings, self._volume.keys if self._volume else {}
                )
                at = start
            own = headers
        self._pass(at, end, own)

    def _pass(self, start: int, stop: int, blockettes: Sequence[Placed]) -> None:
        if self._volume:
            self._volume.take_stretch(start, stop, blockettes)
        while self._problems and (offset := self._problems[0].offset) is not None and offset < stop:
            problem = self._problems.popleft()
            self._findings.add(_rule_of(problem), self._place(offset, self._records + 1), problem.message)
