"""Gives SAC and GeoCSV the records that miniSEED would hold, as traces with their channels' metadata."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from archive_tools.assembly.answer import Answer
from archive_tools.assembly.limits import SizeEstimate
from archive_tools.assembly.waveforms.request_files import RequestFiles
from archive_tools.assembly.waveforms.request_planner import RequestPlanner
from archive_tools.assembly.waveforms.samples import Reading, Survey, Trace, read_portion
from archive_tools.catalog.metadata.inventory import Inventory
from archive_tools.formats.miniseed.codec import Samples
from archive_tools.model.errors import CannotWriteError
from archive_tools.model.inventory import Channel
from archive_tools.model.packed import PackedList
from archive_tools.model.problems import printable
from archive_tools.model.request import Request
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND, format_time
from archive_tools.model.windows import Window, subtract, touching, union


class Export:
    """Holds one request's traces. Call `survey` first; `most_bytes` is the limit on what is made of them."""

    def __init__(
        self,
        request: Request,
        files: RequestFiles,
        inventory: Inventory,
        most_bytes: float,
        metadata_advice: str,
    ) -> None:
        self.request = request
        self._files = files
        self._most_bytes = most_bytes
        self._metadata_advice = metadata_advice
        self._next_portion: int | None = None  # that the reader expects
        self._epochs: dict[Source, list[Channel]] = defaultdict(list)
        for channel in (channel for station in inventory for channel in station.channels):
            self._epochs[channel.source].append(channel)
        self._flaws: dict[str, str] = {}
        self._warned: set[tuple[Source, str]] = set()
        self.notes: set[str] = set()

    def survey(
        self, least_sample_size: int, measure: Callable[[Trace, Samples], None] | None, most_samples: float = math.inf
    ) -> Sequence[Trace]:
        """Find the traces, or refuse the request. One that is plainly too large is refused before it is read."""
        with self._files.reader() as reader:
            # Version 3 has room for any codes and times. The planner's notes are about records, and none is sent.
            planner = RequestPlanner(replace(self.request, format="miniseed3"), reader)
            planned = [planner.plan(stream, stream.windows) for stream in self._files.streams]
            at_least = SizeEstimate(self._most_bytes)
            for series in (series for each in planned for series in each.series()):
                at_least.add(int((series.end - series.start) * series.rate / SECOND) * least_sample_size)
            reader.expect(piece.record_range.blocks for each in planned for piece in each.pieces() if piece.span.rate)
            survey = Survey(reader, most_samples, measure)
            for each in planned:
                survey.add(each)
        # The survey itself is not kept. It may refer back to this export, and a cycle would keep what was fetched.
        self._traces = traces = survey.traces
        self._portions = survey.portions
        self._omissions = planner.omissions = survey.omissions
        planner.refuse_if_lacking(planned if traces else [], "ask for format miniseed, which holds records of any kind")
        self.notes |= survey.notes
        self._portion_at = self._portions.reader()
        for trace in traces:
            self._check_metadata(trace)
            self._check_clock(trace)
        return traces

    def channel_of(self, trace: Trace) -> Channel | None:
        """Return the epoch that describes the trace: the one in which it starts, or else the first that it reaches."""
        return next(iter(self._epochs_of(trace)), None)

    def readings(self, trace: Trace) -> Iterator[Reading]:
        """Read the trace's records, a portion at a time."""
        with self._files.reader() as reader:
            if trace.portions.start != self._next_portion:  # traces are usually read in order, so all are expected
                places = range(trace.portions.start, len(self._portions))
                reader.expect(portion.blocks for portion in map(self._portions.reader(), places))
            self._next_portion = trace.portions.stop
            for place in trace.portions:
                yield read_portion(reader, self._portion_at(place))

    def warn(self, source: Source, subject: str, text: str) -> None:
        """Tell the user, once for each channel and subject. Over HTTP, a header names the channel."""
        if (source, subject) not in self._warned:
            self._warned.add((source, subject))
            name = printable(str(source))
            self.notes.add(f"{name}: {text}")
            self._flaws[f"in this format, {name}: {text}"] = name

    def answer(self, chunks: Callable[[], Iterator[bytes]], size: int) -> Answer:
        """Make the answer, unless its size is past the limit."""
        SizeEstimate(self._most_bytes).add(size)
        series = PackedList(trace.series for trace in self._traces)
        return Answer(self.request.format, chunks, size, series, self._omissions, self.notes, self._flaws)

    def _epochs_of(self, trace: Trace) -> list[Channel]:
        def reaches(epoch: Channel) -> bool:
            start, end = Window.of(epoch.start, epoch.end)
            return start <= trace.end and end > trace.start

        return list(filter(reaches, self._epochs.get(trace.source, ())))

    def _check_metadata(self, trace: Trace) -> None:
        """Warn if the trace's metadata are missing, or are not the same from its start to its end."""
        epochs = self._epochs_of(trace)
        if not epochs:
            lack = f"no metadata describe its data of {format_time(trace.start)}"
            if self.request.nometadata == "error":
                raise CannotWriteError(f"{trace.source}: {lack}; {self._metadata_advice}")
            lacking = "so the header has no position, orientation or sensitivity"
            self.warn(trace.source, "metadata", f"{lack}, {lacking}; {self._metadata_advice}")
            return
        first, *later = epochs
        if first.position is None:
            self.warn(trace.source, "position", f"its metadata give no position; {self._metadata_advice}")
        if changed := next((each for each in later if _header_facts(each) != _header_facts(first)), None):
            change = f"its metadata change at {format_time(changed.start or trace.start)}, within a series"
            self.warn(trace.source, "change", f"{change} whose header has the earlier; ask for each side by itself")
        described = union((Window.of(each.start, each.end) for each in epochs), bridge=SECOND)
        # An epoch is often cut to the second, or ends at 23:59:59.
        if holes := touching(subtract([Window(trace.start, trace.end)], described), *_inner(trace)):
            times = f"{format_time(holes[0].start)} to {format_time(holes[0].end)}"
            self.warn(trace.source, "part", f"no metadata describe {times}, a part of the series that a header covers")

    def _check_clock(self, trace: Trace) -> None:
        """Warn if the records' times drift from those that the header implies.

        Records that each join within half a period can add up to more, which a start and a rate cannot express.
        """
        drift = trace.drift
        if abs(drift) * trace.rate > 0.5 and self.request.format != "geocsv":
            self.warn(
                trace.source,
                "clock",
                f"its records date the sample of {format_time(trace.drift_time)} {abs(drift):.6g} s "
                f"{'later' if drift > 0 else 'earlier'} than the header's start and rate do; "
                "formats geocsv and miniseed keep the time of every record",
            )


def _header_facts(channel: Channel) -> tuple[object, ...]:
    return channel.position, channel.depth, channel.azimuth, channel.dip, channel.sensor, channel.sensitivity


def _inner(trace: Trace) -> Window:
    """Return the trace's time, less a second at each end."""
    return Window(trace.start + SECOND, trace.end - SECOND)
