"""Says which filter emptied a request, and what the catalog has instead.

This runs only once a request has found nothing, so one that succeeds pays nothing for it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property

from archive_tools.assembly.policy import Policy
from archive_tools.catalog.availability.extents import stream_extents
from archive_tools.catalog.availability.series import data_bounds, joined_spans, span_times_in
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.holdings import metadata_holdings
from archive_tools.catalog.waveforms import Stream, selected_streams
from archive_tools.model.availability import APART, Merge
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import NoDataError
from archive_tools.model.joining import period
from archive_tools.model.near_misses import common_name, listed, unmatched_codes
from archive_tools.model.output import FORMATS, one_of
from archive_tools.model.request import Request
from archive_tools.model.selection import EVERYTHING, Codes, Selection, Selector
from archive_tools.model.source import Source
from archive_tools.model.spans import quality_letter
from archive_tools.model.time import SECOND, format_time
from archive_tools.model.windows import ALWAYS, Window, clip, hull, subtract, touching

MOST_EXPLAINED = 10  # lines of one request
_MOST_SEARCHED = 500  # streams whose spans are read for one line; past that, the line gets no reason


@contextmanager
def explained(catalog: Catalog, request: Request, policy: Policy | None = None) -> Iterator[None]:
    """Add the reasons to a `NoDataError` that planning this request raises."""
    try:
        yield
    except NoDataError as error:
        with catalog.reading() as db:
            raise with_reasons(error, Reasons(db, request, policy).of_request()) from None


def with_reasons(error: NoDataError, reasons: Sequence[str]) -> NoDataError:
    """Put a single reason on the error's own line, and several each on theirs."""
    if not reasons:
        return error
    if len(reasons) == 1 and "\n" not in str(error):
        return NoDataError(f"{error}: {reasons[0]}")
    return NoDataError("\n  ".join([str(error), *reasons]))


def instant_warning(selection: Selection) -> list[str]:
    """Warn if a line starts and ends at one instant, as one does that gives the same date for both."""
    instant = next((line.window.start for line in selection if line.window.start == line.window.end), None)
    if instant is None:
        return []
    advice = "for a whole day, give a later end or, on the command line, --date"
    return [f"the start and the end are one instant, {format_time(instant)}; {advice}"]


def line_name(line: Selector) -> str:
    """Write a line of a selection with its times, as `BW.FURT..EHZ from ... to ...`."""
    return f"{line.codes} {_times(line.window)}".rstrip()


class Reasons:
    """Finds why lines of a request select nothing. Data that the policy hides are treated as if they were not there."""

    def __init__(self, db: Transaction, request: Request, policy: Policy | None = None) -> None:
        self._db = db
        self._request = request
        self._policy = policy

    def of_request(self) -> list[str]:
        """Explain a request of which no line selects anything."""
        lines = list(dict.fromkeys(self._request.selection))
        if len(lines) == 1:
            found = self.of_line(lines[0])
        else:
            found = [f"{line_name(line)}: {why}" for line in lines[:MOST_EXPLAINED] for why in self.of_line(line)]
        if found and len(lines) > MOST_EXPLAINED:
            found.append(f"and {len(lines) - MOST_EXPLAINED:,} more lines")
        if FORMATS[self._request.format].has_waveforms:
            found += instant_warning(lines)
        return found

    def of_line(self, line: Selector) -> list[str]:
        """Try the codes, then the times, then the options. The list is empty if none of them is to blame."""
        check_time()
        if FORMATS[self._request.format].has_waveforms:
            return self._without_data(line)
        return self._without_metadata(line)

    def of_codes(self, codes: Codes) -> list[str]:
        """Describe each of these patterns that matches nothing of what the format needs, at any time."""
        if not FORMATS[self._request.format].has_waveforms:
            return self._without_metadata(Selector(codes)) or unmatched_codes(codes, self._epochs)
        if any(map(codes.matches, self._streams)):
            return unmatched_codes(codes, self._streams)
        return self._without_streams(codes)

    @cached_property
    def _streams(self) -> dict[Source, tuple[Stream, list[Window]]]:
        """Find the streams that have open data, each with the times that are open."""
        hidden_of = self._policy.hidden(self._db, EVERYTHING) if self._policy else lambda _: []
        found = {}
        for stream, _ in selected_streams(self._db, EVERYTHING):
            open_times = subtract([ALWAYS], hidden_of(stream.source))
            is_end_open = any(touching(open_times, time, time) for time in (stream.earliest, stream.latest))
            if is_end_open or self._bounds(stream, open_times):
                found[stream.source] = (stream, open_times)
        return found

    @cached_property
    def _epochs(self) -> dict[Source, list[Window]]:
        """Find the epochs of the described channels. A station that has none stands for itself, with blank codes."""
        holdings = metadata_holdings(self._db, EVERYTHING)
        with_channels = {codes[:2] for codes, _ in holdings if len(codes) == len(Source._fields)}
        found: dict[Source, list[Window]] = {}
        for codes, window in holdings:
            if len(codes) > 1 and codes not in with_channels:
                found.setdefault(Source._make((*codes, "", "")[:4]), []).append(window)
        return found

    def _without_metadata(self, line: Selector) -> list[str]:
        """Say why a line selects no metadata."""
        sources = list(filter(line.codes.matches, self._epochs))
        if not sources:
            if held := list(filter(line.codes.matches, self._streams)):
                advice = "" if self._policy else ", so add their dataless or StationXML"
                return [f"there are only data for {common_name(held)}{advice}"]
            return unmatched_codes(line.codes, self._epochs) or ["the catalog has no metadata"]
        epochs = [epoch for source in sources for epoch in self._epochs[source]]
        if any(touching([epoch], *line.window) for epoch in epochs):
            return []
        return [_elsewhen(common_name(sources), "metadata", epochs, line.window)]

    def _without_data(self, line: Selector) -> list[str]:
        """Say why a line selects no waveforms."""
        streams = [each for source, each in self._streams.items() if line.codes.matches(source)]
        if not streams:
            return self._without_streams(line.codes)
        name = common_name(stream.source for stream, _ in streams)
        near = [
            (stream, window)
            for stream, open_times in streams
            for window in clip(open_times, *line.window)
            if touching([window], stream.earliest, stream.latest)
        ]
        partly_hidden = sum(open_times != [ALWAYS] for _, open_times in streams)
        if max(len(near), partly_hidden) > _MOST_SEARCHED:
            return []
        if kinds := {kind for stream, window in near for kind in span_times_in(self._db, stream, [window]).kinds}:
            return self._filtered_out(name, line.window, near, kinds)
        around = [Window(ALWAYS.start, line.window.start), Window(line.window.end, ALWAYS.end)]
        held = [
            bounds
            for stream, open_times in streams
            for side in around
            for bounds in self._bounds(stream, clip(open_times, *side))
        ]
        return [_elsewhen(name, "data", held, line.window)] if held else []

    def _without_streams(self, codes: Codes) -> list[str]:
        """Say why these codes match no stream."""
        described = list(filter(codes.matches, self._epochs))
        if not described:
            return unmatched_codes(codes, self._streams) or ["the catalog has no data"]
        if self._policy:  # the same words, whether there are no data or hidden ones
            return [f"{common_name(described)} has metadata, but no data that are open to you"]
        formats = one_of(name for name, format in FORMATS.items() if not format.has_waveforms)
        return [f"there is only metadata for {common_name(described)}, so ask for the format {formats}"]

    def _filtered_out(
        self, name: str, window: Window, near: Sequence[tuple[Stream, Window]], kinds: set[tuple[float, int]]
    ) -> list[str]:
        """Blame an option, or the window's shortness. `kinds` are the rates and versions of the spans in it."""
        quality = self._request.quality
        least = self._request.minimumlength
        qualities = sorted({quality_letter(version) for _, version in kinds})
        if quality != "B" and quality not in qualities:
            return [f"{name} has no data of quality {quality} in the window, only of {listed(qualities)}"]
        if least and (longest := self._longest(near)) < least:
            return [f"the longest continuous series of {name} is {longest:.10g} s, and minimumlength is {least:.10g}"]
        if window.end - window.start < min(period(rate) for rate, _ in kinds):
            return [f"the window lies between two samples of {name}"]
        return []

    def _longest(self, near: Sequence[tuple[Stream, Window]]) -> float:
        """Measure the longest continuous series of the quality asked for, in seconds."""
        quality = self._request.quality
        merge = Merge(quality=quality == "B", overlap=True)
        lengths = (
            series.end - series.start + period(series.rate or 0)
            for stream, window in near
            for series in joined_spans(self._db, stream, [window], merge)
            if series.quality in (None, quality)
        )
        return max(lengths, default=0) / SECOND

    def _bounds(self, stream: Stream, windows: Sequence[Window]) -> list[Window]:
        """List the first and last time with data in each of the windows that has any."""
        whole = Window(stream.earliest, stream.latest)
        parts = clip(windows, *whole)
        if parts in ([], [whole]):
            return parts
        check_time()
        extents = stream_extents(self._db, [stream.id], APART)[stream.id]
        return [bounds for part in parts if (bounds := data_bounds(self._db, stream, extents, part))]


def _elsewhen(name: str, what: str, held: Sequence[Window], window: Window) -> str:
    """Say when there are data or metadata, given the times held before and after a window that has none."""
    before = [each.end for each in held if each.end <= window.start]
    after = [each.start for each in held if each.start >= window.end]
    text = f"{name} has {what} {_times(hull(held))}"
    if before and after:
        return f"{text}, but none between {format_time(max(before))} and {format_time(min(after))}"
    return text


def _times(window: Window) -> str:
    parts = []
    if window.start > ALWAYS.start:
        parts.append(f"from {format_time(window.start)}")
    if window.end < ALWAYS.end:
        parts.append(f"to {format_time(window.end)}")
    return " ".join(parts)
