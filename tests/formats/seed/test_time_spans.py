"""The blockettes of a time span's header."""

from archive_tools.formats.seed.dictionary import NewDictionary
from archive_tools.formats.seed.time_spans import IndexedSeries, TimeSpan, draft_header, time_span_header
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND


def test_a_draft_has_the_lengths_of_the_header():
    every = []
    for source in (Source("XX", "ALP", "", "HHZ"), Source("", "B", "00", "LOG")):
        for start in (0, 20_000 * DAY + 1):
            for records in (1, 32, 33, 64, 32 * 320, 32 * 700):
                accelerators = [(start + number * SECOND, number) for number in range(0, records + 1, 32)]
                every.append(IndexedSeries(source, start, start + records * SECOND, 512, records, accelerators))
    span = TimeSpan(0, 20_001 * DAY, every)
    lengths = list(map(len, time_span_header(span, 123_456, NewDictionary())))
    assert list(map(len, draft_header(span, NewDictionary()))) == lengths
