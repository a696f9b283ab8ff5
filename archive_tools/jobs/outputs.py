"""Plans the files of one volume: its parts, if one file cannot hold it, and a miniSEED file for what it cannot hold."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from archive_tools.assembly.answer import Answer, Omission
from archive_tools.assembly.plan import plan
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger.volumes import Volume
from archive_tools.config.jobs import Job
from archive_tools.config.output_pattern import REST_SUFFIX
from archive_tools.jobs.inputs import Inputs
from archive_tools.model.errors import CannotWriteError, NoDataError, TooLargeError
from archive_tools.model.output import FORMATS
from archive_tools.model.request import Request
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.time import MICROSECOND
from archive_tools.model.windows import Window, clip, union

Windows = Mapping[Source, list[Window]]


class Output(NamedTuple):
    """An output is one planned file of a volume."""

    path: str
    name: str
    answer: Answer


class Outputs(NamedTuple):
    """Holds the planned files of a volume. Its `rest` is a miniSEED file with the data that its format cannot hold."""

    parts: list[Output]
    rest: Output | None
    omitted: list[Omission]  # of the parts; waveforms are in `rest`

    @property
    def files(self) -> list[Output]:
        return [*self.parts, self.rest] if self.rest else self.parts


def by_source(pairs: Iterable[tuple[Source, Window]]) -> dict[Source, list[Window]]:
    """Group windows by their source, and join those that meet."""
    found = defaultdict(list)
    for source, window in pairs:
        found[source].append(window)
    return {source: union(windows) for source, windows in found.items()}


def plan_outputs(catalog: Catalog, job: Job, volume: Volume, inputs: Inputs) -> Outputs:
    """Plan a volume's files. Raise NoDataError, with the reason, if a metadata format can hold nothing selected."""
    if not job.has_waveforms:
        answer = plan(catalog, inputs.request)
        return Outputs([Output(volume.path, volume.name, answer)], None, answer.omissions)
    answers, omissions = [], []
    for windows, found in _plan_parts(catalog, inputs.request, inputs.windows):
        if found:
            answers += [file.answer for file in found.files()] if found.files else [found]
            omissions += [widened for each in found.omissions for widened in _widened(each, windows)]
        else:
            omissions += [Omission(s, window, _reason(s, job, inputs)) for s in windows for window in windows[s]]
    parts = [
        Output(job.pattern.part_path(volume.path, number), job.pattern.part_path(volume.name, number), answer)
        for number, answer in enumerate(answers, start=1)
    ]
    if len(answers) == 1:  # a single part has no number
        parts = [Output(volume.path, volume.name, answers[0])]
    if not (rest := _plan_rest(catalog, inputs.request, omissions)):
        return Outputs(parts, None, [])
    reasons = {each.source: each.reason for each in omissions}
    omitted = [Omission(each.source, Window(each.start, each.end), reasons[each.source]) for each in rest.series]
    suffix = f"{REST_SUFFIX}.{FORMATS[rest.format].extension}"
    return Outputs(parts, Output(volume.path + suffix, volume.name + suffix, rest), omitted)


def _plan_parts(catalog: Catalog, request: Request, windows: Windows) -> Iterator[tuple[Windows, Answer | None]]:
    """Yield the windows and the plan of each part, halving a request until it fits a file.

    The plan is None where the format can hold nothing of those windows.
    """
    try:
        answer = plan(catalog, request)
    except NoDataError:
        answer = None
    except TooLargeError:
        if not (halves := _halves(windows)):
            raise
        for half in halves:
            yield from _plan_parts(catalog, _asking(request, half), half)
        return
    yield windows, answer


def _halves(windows: Windows) -> list[Windows]:
    """Split the windows in two by channel, or those of a single channel by time. An instant gives no halves."""
    sources = list(windows)
    if middle := len(sources) // 2:
        return [{source: windows[source] for source in half} for half in (sources[:middle], sources[middle:])]
    [(source, times)] = windows.items()
    start, end = times[0].start, times[-1].end
    if start >= end:
        return []
    cut = (start + end) // 2
    return [{source: clip(times, start, cut)}, {source: clip(times, cut + 1, end)}]


def _asking(request: Request, windows: Windows) -> Request:
    return replace(
        request, selection=[Selector.exactly(source, each) for source in windows for each in windows[source]]
    )


def _widened(omission: Omission, windows: Windows) -> list[Omission]:
    """Widen an omission by a microsecond, within the windows.

    The times of a cut record are rounded, so asking for exactly them could miss its first or last sample.
    """
    start, end = omission.window
    within = clip(windows.get(omission.source, []), start - MICROSECOND, end + MICROSECOND)
    return [omission._replace(window=window) for window in within]


def _reason(source: Source, job: Job, inputs: Inputs) -> str:
    if job.format not in ("seed", "miniseed"):
        return "has no samples that can be decoded"
    if not source.fits_seed:
        return f"has codes too long for {'SEED' if job.format == 'seed' else 'miniSEED 2'}"
    return "has no metadata for this time that SEED can hold" if source in inputs.described else "has no metadata"


def _plan_rest(catalog: Catalog, request: Request, omissions: list[Omission]) -> Answer | None:
    """Plan the miniSEED file for what the parts leave out: in version 2, or in version 3 if that cannot hold it."""
    if not omissions:
        return None
    windows = by_source((each.source, each.window) for each in omissions)
    asked = replace(_asking(request, windows), nometadata="error", event_spans=())
    try:
        try:
            return plan(catalog, replace(asked, format="miniseed"))
        except CannotWriteError:
            return plan(catalog, replace(asked, format="miniseed3"))
    except NoDataError:
        return None
