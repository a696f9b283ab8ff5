"""Plans GeoCSV: a block for each trace, with or without the time of each sample."""

from collections.abc import Iterator

from archive_tools.assembly.answer import Answer
from archive_tools.assembly.exports import Export
from archive_tools.assembly.waveforms.samples import Trace
from archive_tools.formats.geocsv import Layout, geocsv_header, geocsv_pairs, geocsv_values, size_of_values
from archive_tools.formats.miniseed.codec import Samples
from archive_tools.model.deadline import check_time

_ROWS_AT_ONCE = 2**15
_SHORTEST_VALUE = len("0\n")


def plan_geocsv(export: Export) -> Answer:
    """Plan the text. All samples are decoded now as well, since its size and the type of a block depend on them."""
    has_times = export.request.format == "geocsv"
    size = 0

    def measure(_: Trace, samples: Samples) -> None:
        nonlocal size
        size += size_of_values(samples)

    def layout_of(trace: Trace) -> Layout:
        return Layout(has_times, trace.has_nanoseconds, trace.is_float)

    def header_of(trace: Trace) -> bytes:
        channel = export.channel_of(trace)
        return geocsv_header(trace.source, trace.start, trace.rate, trace.count, channel, layout_of(trace))

    def chunks() -> Iterator[bytes]:
        for trace in traces:
            yield header_of(trace)
            yield from _rows(export, trace, layout_of(trace))

    shortest = Layout(has_times, has_nanoseconds=False, is_float=False)
    traces = export.survey(shortest.time_width + _SHORTEST_VALUE, measure)
    size += sum(len(header_of(trace)) + trace.count * layout_of(trace).time_width for trace in traces)
    return export.answer(chunks, size)


def _rows(export: Export, trace: Trace, layout: Layout) -> Iterator[bytes]:
    for reading in export.readings(trace):
        samples = reading.samples(export.notes)
        for first in range(0, len(samples), _ROWS_AT_ONCE):
            check_time()
            stop = first + _ROWS_AT_ONCE
            if layout.has_times:
                yield geocsv_pairs(reading.times(first, stop), samples[first:stop], layout)
            else:
                yield geocsv_values(samples[first:stop])
