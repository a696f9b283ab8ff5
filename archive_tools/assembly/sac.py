"""Plans SAC files, one for each trace, by themselves or in a ZIP file."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

from archive_tools.assembly.answer import Answer, SeriesFile
from archive_tools.assembly.exports import Export
from archive_tools.assembly.file_names import sac_name
from archive_tools.assembly.waveforms.samples import Trace
from archive_tools.formats import sac
from archive_tools.formats.miniseed.codec import Samples
from archive_tools.formats.zip_stream import Member, write_zip, zip_size
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import RequestError
from archive_tools.model.events import Event, event_for
from archive_tools.model.time import SECOND, format_time, to_datetime

_ROUNDED = "float32 cannot hold all of its samples, so SAC has them rounded; formats geocsv and miniseed are exact"


def plan_sac(export: Export, own_events: Mapping[tuple[str, str], Sequence[Event]], *, warns_first: bool) -> Answer:
    """Plan the files. Unless the request has events, a trace gets one of `own_events`: those of its file, by its path.

    Samples that are rounded are found as they are written, or with `warns_first` by decoding them beforehand too.
    """
    files = _Files(export, own_events, warns_first)
    if export.request.format == "sac.zip":
        return export.answer(lambda: write_zip(files.members()), zip_size(files.members()))
    answer = export.answer(files.only_one, sum(map(_size, files.traces)))
    answer.files = files.each
    return answer


class _Files:
    """Makes the SAC files of an export's traces."""

    def __init__(
        self, export: Export, own_events: Mapping[tuple[str, str], Sequence[Event]], warns_first: bool
    ) -> None:
        self._export = export
        self._own_events = own_events
        self.traces = export.survey(sac.SAMPLE_SIZE, self._check_samples if warns_first else None, sac.MOST_SAMPLES)
        for trace in self.traces:
            self._check_header(trace)

    def each(self) -> Iterator[SeriesFile]:
        for name, trace in self._named():
            answer = Answer("sac", partial(self._chunks, trace), _size(trace), [trace.series], notes=self._export.notes)
            yield SeriesFile(name, self._event_of(trace), answer)

    def members(self) -> Iterator[Member]:
        for name, trace in self._named():
            yield Member(name, _size(trace), to_datetime(trace.start), partial(self._chunks, trace))

    def only_one(self) -> Iterator[bytes]:
        """Return the chunks of the one file, or raise RequestError if there are several."""
        if len(self.traces) > 1:
            raise RequestError(
                f"a SAC file holds one continuous series, and there are {len(self.traces)}; "
                "write them to a folder, or ask for format sac.zip"
            )
        return self._chunks(self.traces[0])

    def _named(self) -> Iterator[tuple[str, Trace]]:
        """Yield each trace after the customary name of its file."""
        source = None
        earlier = Counter[int]()  # the channel's traces so far, by the second in which they start
        for trace in self.traces:
            check_time()
            if trace.source != source:
                source = trace.source
                earlier.clear()
            second = trace.start // SECOND
            yield sac_name(trace.source, trace.quality, trace.start, earlier[second]), trace
            earlier[second] += 1

    def _chunks(self, trace: Trace) -> Iterator[bytes]:
        channel, event = self._export.channel_of(trace), self._event_of(trace)
        yield sac.sac_header(trace.source, trace.start, trace.rate, trace.count, channel, event)
        for reading in self._export.readings(trace):
            samples = reading.samples(self._export.notes)
            self._check_samples(trace, samples)
            yield sac.sac_samples(samples)

    def _events_near(self, trace: Trace) -> Sequence[Event]:
        if not (spans := self._export.request.event_spans):
            return self._own_events.get((trace.file.root, trace.file.path), ())
        near = (span for span in spans if span.window.start <= trace.end and span.window.end >= trace.start)
        return [event for span in near for event in span.events]

    def _event_of(self, trace: Trace) -> Event | None:
        return event_for(self._events_near(trace), trace.start, trace.end)

    def _check_samples(self, trace: Trace, samples: Samples) -> None:
        if not sac.is_exact_in_sac(samples):
            self._export.warn(trace.source, "rounding", _ROUNDED)

    def _check_header(self, trace: Trace) -> None:
        """Warn of what the header has no room for."""
        warn = partial(self._export.warn, trace.source)
        if not all(code.isascii() and len(code) <= sac.TEXT_WIDTH for code in trace.source):
            warn("codes", f"a SAC header holds {sac.TEXT_WIDTH} ASCII letters of a code; the file's name has them all")
        if not (event := self._event_of(trace)):
            return
        if len(sac.picks_at(event, trace.source)) > sac.MOST_PICKS:
            warn("picks", f"a SAC header holds {sac.MOST_PICKS} picks, so the later ones are left out")
        if sum(trace.start <= each.time <= trace.end for each in self._events_near(trace)) > 1:
            self._export.notes.add(
                f"a SAC header holds one event, so that of {format_time(event.time)} stands for the others in its "
                "series; --split event gives each its own files"
            )


def _size(trace: Trace) -> int:
    return sac.HEADER_SIZE + sac.SAMPLE_SIZE * trace.count
