"""Reads a file back with the indexer's scanner, and compares it with the plan, before it gets its name."""

from collections import defaultdict
from collections.abc import Sequence

from archive_tools.assembly.answer import Answer, OutputSeries
from archive_tools.formats.files.contents import read_contents
from archive_tools.formats.miniseed.encodings import OPAQUE
from archive_tools.model.errors import SeedloftError
from archive_tools.model.files import Stamp
from archive_tools.model.output import FORMATS
from archive_tools.model.source import Source
from archive_tools.model.spans import RATE_TOLERANCE, Span
from archive_tools.model.time import SECOND, TICK


def check_file(path: str, name: str, answer: Answer, written: Stamp, checksum: str) -> dict[Source, int]:
    """Raise SeedloftError unless the file reads back as planned, and return each channel's number of samples.

    `written` and `checksum` describe the bytes that were sent to the disk. Of a format that the scanner does not know,
    only the size is checked, and no samples are counted.
    """

    def refuse(fault: str) -> SeedloftError:
        return SeedloftError(f"{name} failed its check and was not kept: {fault}")

    contents = read_contents(path)
    if contents.stamp.size != written.size or answer.size not in (None, written.size):
        raise refuse(f"it has {contents.stamp.size} bytes, and {answer.size or written.size} were planned")
    if not FORMATS[answer.format].is_indexed:  # the scanner does not know it
        return {}
    if contents.checksum != checksum:
        raise refuse("the disk gives back other bytes than were written")
    if contents.problems:
        raise refuse(contents.problems[0].message)
    if contents.kind != answer.format:
        raise refuse(f"it reads as {contents.kind}, not as {answer.format}")
    planned: dict[Source, list[OutputSeries]] = defaultdict(list)
    found: dict[Source, list[Span]] = defaultdict(list)
    has_long_codes = answer.format == "miniseed3"
    written_as = {each.source: each.source if has_long_codes else each.source.in_seed for each in answer.series}
    for each in answer.series:
        planned[written_as[each.source]].append(each)
    for span in contents.spans:
        found[span.source].append(span)
    for source in sorted(planned.keys() | found.keys()):
        if fault := _difference(planned[source], found[source]):
            raise refuse(f"{source} {fault}")
    return {source: sum(span.samples for span in found[codes]) for source, codes in written_as.items()}


def _difference(planned: Sequence[OutputSeries], found: Sequence[Span]) -> str | None:
    """Say how a channel's spans differ from its planned series, or return None if they agree.

    The scanner may part and join series otherwise than the plan did, so only ends and totals are compared.
    """
    if not planned or not found:
        return "is missing" if planned else "was not planned"
    slack = TICK + max(SECOND / each.rate / 2 if each.rate else 0 for each in planned)
    starts = min(each.start for each in planned) - min(each.start for each in found)
    ends = max(each.end for each in planned) - max(each.end for each in found)
    is_opaque = any(span.encoding == OPAQUE for span in found)  # such records tell only when they start
    if max(abs(starts), -ends if is_opaque else abs(ends)) > slack:
        return "starts or ends at another time than was planned"
    if is_opaque:
        return None
    timed = [span for span in found if span.rate]
    due, covered = _periods(planned), _periods(timed)
    samples = sum(span.samples for span in timed)
    # Each joint between continuous series, or between records, may be torn by half a period.
    joints = abs(len(timed) - sum(1 for each in planned if each.rate))
    rounding = sum(TICK * span.rate / SECOND for span in timed)
    rates = {each.rate for each in planned} | {span.rate for span in found}
    wander = due * RATE_TOLERANCE if len(rates) > 1 else 0
    allowed = (joints + 1) / 2 + rounding + wander
    if abs(due - covered) > allowed or abs(due - samples) > allowed + sum(span.records for span in timed) / 2:
        return f"has {samples} samples, and {round(due)} were planned"
    return None


def _periods(series: Sequence[OutputSeries] | Sequence[Span]) -> float:
    """Count the samples that series would hold, by their times and rates."""
    return sum((each.end - each.start) * each.rate / SECOND + 1 for each in series if each.rate)
