"""Plans the waveforms of a request, stream by stream, and streams them as miniSEED."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from archive_tools.assembly.answer import SKIPPING, Answer, Omission, OutputSeries
from archive_tools.assembly.limits import SizeEstimate
from archive_tools.assembly.policy import Policy
from archive_tools.assembly.waveforms.changed_files import FreshSpans
from archive_tools.assembly.waveforms.pieces import Piece, chunks_of
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.assembly.waveforms.restricted import inseparable, is_multiplexed, overhanging
from archive_tools.assembly.waveforms.stream_planner import StreamPlanner
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.gauges import span_sizes
from archive_tools.catalog.waveforms import StoredSpan, selected_streams, spans_in
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import CannotWriteError, NoDataError
from archive_tools.model.request import Request
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, format_time
from archive_tools.model.windows import Window, clip, subtract, union

_MOST_NAMED = 20
_SIZED_FIRST = 30 * DAY  # of all streams together: past this, the record offsets alone could fill the memory


class SelectedStream(NamedTuple):
    """What the catalog knows of one selected stream."""

    source: Source
    windows: list[Window]
    spans: list[StoredSpan]
    hidden: Sequence[Window] = ()  # already taken out of `windows`, but a whole record could reach into them
    shares_records: bool = False  # is it multiplexed with channels that may be hidden?


class StreamPlan(NamedTuple):
    """What is sent of one stream: the pieces of each of its continuous series."""

    source: Source
    pieces_by_series: list[list[Piece]]

    @property
    def pieces(self) -> Iterator[Piece]:
        return (piece for pieces in self.pieces_by_series for piece in pieces)

    @property
    def series(self) -> list[OutputSeries]:
        return [
            OutputSeries(self.source, pieces[0].start, pieces[-1].end, pieces[0].span.rate)
            for pieces in self.pieces_by_series
        ]


def look_up(db: Transaction, request: Request) -> list[SelectedStream]:
    streams = selected_streams(db, request.selection)
    found = (SelectedStream(stream.source, windows, spans_in(db, stream, windows)) for stream, windows in streams)
    return [each for each in found if each.spans]


def look_up_for(db: Transaction, request: Request, policy: Policy) -> list[SelectedStream]:
    """Only what the policy's caller may have. This is the one check on restricted data and on an answer's size."""
    selected = selected_streams(db, request.selection)
    hidden_of = policy.hidden(db, request.selection)
    allowed, is_withheld = [], False
    for stream, windows in selected:
        hidden = hidden_of(stream.source)
        left = subtract(windows, hidden) if hidden else windows
        is_withheld |= left != windows
        allowed.append((stream, left, hidden))

    held = (part for stream, windows, _ in allowed for part in clip(windows, stream.earliest, stream.latest))
    if sum(end - start for start, end in held) > _SIZED_FIRST:
        estimate = SizeEstimate(policy.limits)
        for stream, windows, _ in allowed:
            estimate.add(span_sizes(db, stream, windows), windows)

    found, estimate = [], SizeEstimate(policy.limits)
    for stream, windows, hidden in allowed:
        check_time()
        if stored := spans_in(db, stream, windows):
            spans = [each.span for each in stored]
            estimate.add(spans, windows)
            shares_records = any(map(is_multiplexed, spans)) and policy.guards_station(db, stream.source)
            found.append(SelectedStream(stream.source, windows, stored, hidden, shares_records))
    if is_withheld and not found:
        raise policy.refusal()
    return found


class RequestPlanner:
    """The state of one request's planning, which reads the files but no longer needs the catalog."""

    def __init__(self, request: Request, reader: SpanReader) -> None:
        self.request, self.reader = request, reader
        self.notes: set[str] = set()
        self.omissions: list[Omission] = []
        self._planner = StreamPlanner(request, self.reader, self.notes)
        self._fresh = FreshSpans()

    def plan(self, stream: SelectedStream, windows: Sequence[Window]) -> StreamPlan:
        return self._plan(self._planner, stream, windows)

    def survey(self, stream: SelectedStream, windows: Sequence[Window], *, filtered: bool = True) -> StreamPlan:
        """What the stream holds in these windows. Version 3 can hold anything, so this is never refused."""
        request = replace(self.request, format="miniseed3")
        request = request if filtered else replace(request, minimumlength=0.0, longestonly=False)
        return self._plan(StreamPlanner(request, self.reader, set()), stream, windows)

    def _plan(self, planner: StreamPlanner, stream: SelectedStream, windows: Sequence[Window]) -> StreamPlan:
        """Plans again without each record that would carry hidden samples, so the series and filters stay right."""
        spans = self._fresh.of(stream.source, stream.spans, windows)
        while True:
            check_time()
            planned = StreamPlan(stream.source, planner.plan(spans, windows))
            leaks = list(overhanging(planned.pieces, stream.hidden)) if stream.hidden else []
            leaks += inseparable(planned.pieces, self.reader) if stream.shares_records else []
            if not leaks:
                return planned
            if cutting := planner.cutting():
                planner = cutting
            else:
                windows = subtract(windows, union(leaks))

    def omit(self, left_out: StreamPlan, reason: str) -> None:
        self.omissions += [Omission(each.source, Window(each.start, each.end), reason) for each in left_out.series]

    def refuse_if_lacking(self, planned: Sequence[StreamPlan], advice: str) -> None:
        """Refuse the request if it leaves something out without leave to, or if it holds nothing."""
        if self.omissions and self.request.nometadata == "error":
            raise CannotWriteError(f"{describe_omissions(self.omissions)}\n{advice}").offering(SKIPPING)
        if not any(each.pieces_by_series for each in planned):
            skipped = f" that can be written:\n{describe_omissions(self.omissions)}" if self.omissions else ""
            raise NoDataError(f"no data match the request{skipped}")


def describe_omissions(omissions: Sequence[Omission]) -> str:
    """One line for each channel and reason."""
    grouped: dict[tuple[Source, str], list[Window]] = {}
    for source, window, reason in omissions:
        grouped.setdefault((source, reason), []).append(window)
    lines = [
        f"{source} {reason} ({format_time(min(windows).start)} to {format_time(max(windows).end)})"
        for (source, reason), windows in list(grouped.items())[:_MOST_NAMED]
    ]
    if len(grouped) > _MOST_NAMED:
        lines.append("and so on for " + ", ".join(str(source) for source, _ in list(grouped)[_MOST_NAMED:]))
    return "\n".join(lines)


def plan_miniseed(request: Request, streams: Sequence[SelectedStream]) -> Answer:
    planned = []
    with SpanReader() as reader:
        planner = RequestPlanner(request, reader)
        for stream in streams:
            if request.format == "miniseed" and not stream.source.fits_seed:
                planner.omit(planner.survey(stream, stream.windows), "has codes too long for miniSEED 2")
            else:
                planned.append(planner.plan(stream, stream.windows))
    planner.refuse_if_lacking(planned, "ask for format miniseed3")
    pieces = [piece for each in planned for piece in each.pieces]

    def chunks() -> Iterator[bytes]:
        with SpanReader() as reader:
            yield from (chunk.getvalue() for _, chunk in chunks_of(pieces, reader))

    sizes = [size for piece in pieces if (size := piece.size) is not None]
    series = [one for each in planned for one in each.series]
    size = sum(sizes) if len(sizes) == len(pieces) else None
    return Answer(request.format, chunks, size, series, planner.omissions, planner.notes)
