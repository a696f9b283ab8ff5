"""Plans the waveforms of a request, stream by stream, and streams them as miniSEED."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from archive_tools.assembly.answer import SKIPPING, Answer, Omission, OutputSeries
from archive_tools.assembly.limits import SizeEstimate
from archive_tools.assembly.policy import Policy
from archive_tools.assembly.waveforms.reading import SpanReader
from archive_tools.assembly.waveforms.request_files import RequestFiles
from archive_tools.assembly.waveforms.restricted import inseparable, is_multiplexed, overhanging
from archive_tools.assembly.waveforms.stream_planner import StreamPlanner
from archive_tools.assembly.waveforms.stream_plans import StreamPlan, blocks_to_send
from archive_tools.assembly.waveforms.streams import SelectedStream as SelectedStream
from archive_tools.assembly.waveforms.streams import StreamSpans
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.waveforms import (
    StoredSpan,
    Stream,
    has_more_spans,
    last_spans_in,
    selected_streams,
    size_within,
    spans_in,
)
from archive_tools.formats.miniseed.spelling import without_dashes
from archive_tools.model.deadline import announce_large_work, check_time
from archive_tools.model.errors import CannotWriteError, NoDataError
from archive_tools.model.packed import PackedList
from archive_tools.model.request import Request
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND, format_time
from archive_tools.model.windows import Window, clip, subtract, touching, union

_MOST_NAMED = 20
_SUMMED_FIRST = 3600 * SECOND  # a shorter window has too few spans to be worth another query
_MANY_SPANS = 4000  # planning them takes about a quarter of a second
_LONGEST_GROWTH = 32 * DAY  # how long after its last indexed span began a file is looked at for records in its tail


def look_up(db: Transaction, request: Request) -> list[SelectedStream]:
    """List the selected streams that have indexed data, with nothing hidden."""
    found = (
        SelectedStream(stream.source, windows, StreamSpans(spans_in(db, stream, windows)))
        for stream, windows in selected_streams(db, request.selection)
    )
    return [each for each in found if each.spans]


def look_up_for(db: Transaction, request: Request, policy: Policy | None) -> list[SelectedStream]:
    """List what the policy's caller may have. This is the one check on restricted data and on an answer's size.

    A stream may have no spans yet, but files that could have grown into a window.
    """
    hidden_of = policy.hidden(db, request.selection) if policy else lambda _: []
    allowed = []
    is_withheld = False
    for stream, windows in selected_streams(db, request.selection, growth=_LONGEST_GROWTH):
        hidden = hidden_of(stream.source)
        is_withheld |= any(touching(hidden, *each) for each in touching(windows, stream.earliest, stream.latest))
        if left := subtract(windows, hidden):
            allowed.append((stream, left, hidden))

    most = policy.limits.result_bytes if policy else math.inf
    at_least = SizeEstimate(most)
    for stream, windows, _ in allowed:
        for window in clip(windows, stream.earliest, stream.latest):
            if policy and window.end - window.start > _SUMMED_FIRST:
                check_time()
                if has_more_spans(db, stream, window, _MANY_SPANS):
                    announce_large_work()
                at_least.add(size_within(db, stream, window))

    found = []
    estimate = SizeEstimate(most)
    for stream, windows, hidden in allowed:
        spans = StreamSpans(_estimated(spans_in(db, stream, windows), windows, estimate))
        earlier = _spans_that_may_grow(db, stream, spans, windows[-1])
        if spans or earlier:
            is_shared = any(map(is_multiplexed, [*spans.examples, *(each.span for each in earlier)]))
            shares_records = is_shared and policy is not None and policy.guards_station(db, stream.source)
            found.append(SelectedStream(stream.source, windows, spans, hidden, shares_records, earlier))
    if policy and is_withheld and not any(each.spans for each in found):
        raise policy.refusal()
    return found


def _estimated(spans: Iterator[StoredSpan], windows: Sequence[Window], estimate: SizeEstimate) -> Iterator[StoredSpan]:
    """Pass the spans on, and add each to the estimate, which refuses a request that is too large."""
    for stored in spans:
        estimate.add_span(stored.span, windows)
        yield stored


def _spans_that_may_grow(db: Transaction, stream: Stream, found: StreamSpans, last: Window) -> list[StoredSpan]:
    """List the spans before the last window, if none reaches it: it may lie in the tail of one of their files."""
    if any(extent.end >= last.start for extent in found.files.values()):
        return []
    return last_spans_in(db, stream, Window(last.start - _LONGEST_GROWTH - stream.longest, last.start))


class RequestPlanner:
    """Plans the streams of one request. It reads the files, but no longer needs the catalog."""

    def __init__(self, request: Request, reader: SpanReader) -> None:
        self.request = request
        self.reader = reader
        self.notes: set[str] = set()
        self.omissions: list[Omission] = []
        self._planner = StreamPlanner(request, self.reader, self.notes)

    def plan(self, stream: SelectedStream, windows: Sequence[Window]) -> StreamPlan:
        return self._plan(self._planner, stream, windows)

    def survey(self, stream: SelectedStream, windows: Sequence[Window], *, filtered: bool = True) -> StreamPlan:
        """Plan the stream only to learn what it holds in these windows.

        The plan is for version 3, which can hold anything, so it is never refused.
        """
        request = replace(self.request, format="miniseed3")
        if not filtered:
            request = replace(request, minimumlength=0.0, longestonly=False)
        return self._plan(StreamPlanner(request, self.reader, set()), stream, windows)

    def _plan(self, planner: StreamPlanner, stream: SelectedStream, windows: Sequence[Window]) -> StreamPlan:
        """Plan, and plan again without each record that would carry hidden samples, so that the series stay right."""
        trim = self.request.trim
        while True:
            check_time()
            planned = planner.plan(stream, windows, trim)
            leaks = list(overhanging(planned.pieces(), stream.hidden, trim)) if stream.hidden else []
            if stream.shares_records:
                leaks += inseparable(planned.pieces(), self.reader)
            if not leaks:
                return planned
            if trim == "record":
                trim = "sample"
            else:
                windows = subtract(windows, union(leaks))

    def omit(self, left_out: StreamPlan, reason: str) -> None:
        """Record the series of this plan as left out."""
        self.omissions += [Omission(each.source, Window(each.start, each.end), reason) for each in left_out.series()]

    def refuse_if_lacking(self, planned: Sequence[StreamPlan], advice: str) -> None:
        """Refuse the request if it leaves something out without leave to, or if it holds nothing."""
        if self.omissions and self.request.nometadata == "error":
            raise CannotWriteError(f"{describe_omissions(self.omissions)}\n{advice}").offering(SKIPPING)
        if self.omissions and self.request.nometadata is None and not any(planned):
            raise CannotWriteError(f"{describe_omissions(self.omissions)}\n{advice}")
        if not any(planned):
            skipped = f" that can be written:\n{describe_omissions(self.omissions)}" if self.omissions else ""
            raise NoDataError(f"no data match the request{skipped}")


def series_of(planned: Sequence[StreamPlan]) -> Sequence[OutputSeries]:
    return PackedList(series for each in planned for series in each.series())


def describe_omissions(omissions: Sequence[Omission]) -> str:
    """Describe what is left out, in one line for each channel and reason."""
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


def plan_miniseed(request: Request, files: RequestFiles) -> Answer:
    """Plan an answer of miniSEED 2 or 3, one stream after another."""
    planned = []
    with files.reader() as reader:
        planner = RequestPlanner(request, reader)
        for stream in files.streams:
            if request.format == "miniseed" and not stream.source.fits_seed:
                planner.omit(planner.survey(stream, stream.windows), "has codes too long for miniSEED 2")
            else:
                planned.append(planner.plan(stream, stream.windows))
    planner.refuse_if_lacking(planned, "ask for format miniseed3")

    def chunks() -> Iterator[bytes]:
        with files.reader() as reader:
            reader.expect(blocks_to_send(planned))
            for piece in (piece for each in planned for piece in each.pieces()):
                span = piece.span
                is_copied = piece.rewriter is None
                for chunk in piece.chunks(reader, planner.notes):
                    if is_copied and span.version == 2:
                        yield without_dashes(chunk.getvalue(), span.record_length, span.source)
                    else:
                        yield chunk.getvalue()

    sizes = [size for each in planned if (size := each.size) is not None]
    size = sum(sizes) if len(sizes) == len(planned) else None
    return Answer(request.format, chunks, size, series_of(planned), planner.omissions, planner.notes)
