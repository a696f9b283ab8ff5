"""Lists problems grouped by kind and file, the worst first, and the problems of one group.

The database does the counting, so a page costs little however many problems there are.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from pydantic import BaseModel, Field

from archive_tools.catalog import listings
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.listings import FileFilter, Row
from archive_tools.catalog.metadata.served_epochs import find_conflicts
from archive_tools.listings.pages import Page, Paging
from archive_tools.listings.problems import ADVICE, future_row, stored_row, undescribed_cause
from archive_tools.listings.rows import ListedProblemKind, ProblemRow, Time
from archive_tools.listings.stream_extents import extents_by_stream
from archive_tools.listings.undescribed import undescribed
from archive_tools.model.precedence.conflicts import Conflict
from archive_tools.model.problems import printable, valid_text
from archive_tools.model.windows import ALWAYS

# Lost samples come first, then samples or responses that may be wrong, then what does no harm.
WORST_FIRST: tuple[ListedProblemKind, ...] = (
    *("unreadable", "damaged", "encoding", "metadata"),
    *("conflict", "future", "undescribed", "unrecognised"),
)


class ProblemGroup(BaseModel):
    """A group holds the problems of one kind in one file, or the data without metadata of one station."""

    kind: ListedProblemKind
    count: int
    file: int | None = Field(None, description="The number that /problems/file takes.")
    archive: int | None = None
    path: str | None = None
    network: str | None = None
    station: str | None = None
    cause: str = Field(description="That of the first.")


class KindTotal(BaseModel):
    kind: ListedProblemKind
    count: int
    groups: int
    advice: str


class ProblemGroups(Page[ProblemGroup]):
    kinds: list[KindTotal] = Field(description="Every kind that the codes, times and path select, the worst first.")


class DifferingValue(BaseModel):
    name: str
    served: str
    other: str


class ConflictSides(BaseModel):
    subject: str = Field(description="NET.STA or NET.STA.LOC.CHA.")
    start: Time | None
    end: Time | None
    served_path: str = Field(description="The file whose description is served.")
    other_path: str
    both_served: bool = Field(description="Whether they are two epochs of one file, which are both served.")
    reason: str = Field(description="Why the first is served.")
    differences: list[DifferingValue]


class DetailedProblem(ProblemRow):
    sides: ConflictSides | None = Field(None, description="Of a conflict between two descriptions.")


def list_problem_groups(db: Transaction, wanted: FileFilter, paging: Paging, kind: str | None) -> ProblemGroups:
    """List the groups of the worst kind first, and within a kind those with the most problems."""
    counts = listings.count_problems(db, wanted)
    unstored = {"future": _future_groups(db, wanted), "undescribed": _undescribed_groups(db, wanted)}
    counts |= {name: (sum(each.count for each in groups), len(groups)) for name, groups in unstored.items() if groups}
    kinds = []
    rows: list[ProblemGroup] = []
    total = 0
    for name in WORST_FIRST:
        if name not in counts:
            continue
        count, group_count = counts[name]
        kinds.append(KindTotal(kind=name, count=count, groups=group_count, advice=ADVICE[name]))
        if kind not in (None, name):
            continue
        part = paging.after(total)
        total += group_count
        if name in unstored:
            rows += part.part(sorted(unstored[name], key=lambda group: -group.count))
        elif part.limit != 0 and part.offset < group_count:
            rows += _stored_groups(db, listings.list_faulty_files(db, wanted, name, *part))
    return ProblemGroups(items=rows, total=total, next=paging.page(rows, total).next, kinds=kinds)


def list_file_problems(db: Transaction, wanted: FileFilter, paging: Paging, kind: str | None) -> Page[DetailedProblem]:
    """List the problems of the file that `wanted` names, each conflict with its two sides."""
    stored, total = listings.list_problems(db, wanted, kind, *paging)
    roots = listings.archive_roots(db)

    @cache
    def conflicts_of(station: str) -> dict[str, Conflict]:
        network, _, code = station.partition(".")
        return {printable(each.message): each for each in find_conflicts(db, network, code)}

    rows = []
    for row in stored:
        conflict = conflicts_of(row.station).get(row.message) if row.kind == "conflict" else None
        rows.append(DetailedProblem(**dict(stored_row(row, roots, full_paths=False)), sides=_sides(conflict)))
    if kind in (None, "future"):
        future = listings.list_future_records(db, wanted)
        rows += [
            DetailedProblem(**dict(future_row(each, full_paths=False))) for each in paging.after(total).part(future)
        ]
        total += len(future)
    return paging.page(rows, total)


def _stored_groups(db: Transaction, firsts: Sequence[Row]) -> list[ProblemGroup]:
    roots = listings.archive_roots(db)
    return [_file_group(stored_row(row, roots, full_paths=False), row.file_id, row.number) for row in firsts]


def _future_groups(db: Transaction, wanted: FileFilter) -> list[ProblemGroup]:
    by_file = defaultdict(list)
    for records in listings.list_future_records(db, wanted):
        by_file[records.file_id].append(records)
    return [_file_group(future_row(own[0], full_paths=False), file_id, len(own)) for file_id, own in by_file.items()]


def _file_group(first: ProblemRow, file_id: int, count: int) -> ProblemGroup:
    return ProblemGroup(
        kind=first.kind, count=count, file=file_id, archive=first.archive, path=first.path, cause=first.cause
    )


def _undescribed_groups(db: Transaction, wanted: FileFilter) -> list[ProblemGroup]:
    groups: dict[tuple[str, str], ProblemGroup] = {}
    for stream, data in undescribed(db, extents_by_stream(db, wanted.selector), wanted.selector, wanted.path):
        network, station = codes = stream.source.network, stream.source.station
        if codes not in groups:
            cause = f"{printable(str(stream.source))}: {undescribed_cause(data)}"
            groups[codes] = ProblemGroup(kind="undescribed", count=0, network=network, station=station, cause=cause)
        groups[codes].count += 1
    return list(groups.values())


def _sides(conflict: Conflict | None) -> ConflictSides | None:
    if conflict is None or conflict.sides is None:
        return None
    served, other, differences, reason = conflict.sides
    start, end = conflict.window
    return ConflictSides(
        subject=conflict.subject,
        start=None if start == ALWAYS.start else start,
        end=None if end == ALWAYS.end else end,
        served_path=valid_text(served.path),
        other_path=valid_text(other.path),
        both_served=served == other,
        reason=valid_text(reason),
        differences=[DifferingValue(name=each.name, served=each.one, other=each.other) for each in differences],
    )
