import random
import re
from itertools import product

import pytest
import sqlalchemy as sa

from archive_tools.catalog.availability import extents, paging, series
from archive_tools.catalog.availability.series import joined_spans
from archive_tools.catalog.availability.tables import break_counts
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.waveforms import selected_streams
from archive_tools.listings.availability import Inquiry, available_extents, available_series
from archive_tools.listings.continuity import list_completeness, list_gaps
from archive_tools.listings.epochs import list_channels
from archive_tools.listings.files import list_files, list_spans
from archive_tools.listings.summary import summarise
from archive_tools.model.availability import Merge
from archive_tools.model.selection import EVERYTHING, Codes, Selector
from archive_tools.model.windows import Window
from tests.support.catalogs import at, fill, span, store, waveforms

MERGES = [Merge(*flags) for flags in product((False, True), repeat=3)]


@pytest.fixture
def catalog(catalog_url):
    with Catalog(catalog_url, write=True) as opened:
        yield opened


def summarised(catalog):
    with catalog.reading() as db:
        return len(db.execute(sa.select(break_counts)).all())


def answers(catalog):
    with catalog.reading() as db:
        inquiries = [Inquiry(EVERYTHING, qualities, merge) for merge in MERGES for qualities in (None, "DM")]
        return [
            summarise(db),
            *(find(db, each) for each in inquiries for find in (available_extents, available_series)),
        ]


@pytest.mark.slow
def test_summaries_give_the_answers_that_the_spans_give(catalog):
    generator = random.Random(3)

    def some_span():
        first, rate = generator.randrange(0, 100, 10), generator.choice([1.0, 1.0, 1.00001, 2.0, 0.0])
        return span(f"XX.S{generator.randrange(8)}..BHZ", first, first + 9, rate, generator.choice([2, 2, 2, 4, 5]))

    for _ in range(3):
        changes = {f"file{n}": waveforms(some_span(), some_span()) if n % 4 else None for n in range(40)}
        store(catalog, dict(zip(generator.sample(list(changes), 40), changes.values(), strict=True)), refresh=False)
        assert summarised(catalog) == 0
        without = answers(catalog)
        extents.refresh_extents(catalog)
        assert summarised(catalog) == without[0].channels
        assert answers(catalog) == without


def test_a_change_forgets_only_its_own_streams(catalog):
    store(catalog, {"a": waveforms(span("XX.A..BHZ", 0, 9)), "b": waveforms(span("XX.B..BHZ", 0, 9))})
    store(catalog, {"b": None, "c": waveforms(span("XX.C..BHZ", 50, 59))}, refresh=False)
    assert summarised(catalog) == 1
    with catalog.reading() as db:
        found = available_extents(db, Inquiry(EVERYTHING))
    assert [(row.source.station, row.start) for row in found] == [("A", at(0)), ("C", at(50))]


def test_a_refresh_takes_as_many_turns_as_it_needs(catalog, monkeypatch):
    monkeypatch.setattr(extents, "_TURN_SECONDS", -1)
    monkeypatch.setattr(extents, "_MOST_NAMED", 2)
    store(catalog, {"a": waveforms(*(span(f"XX.S{n}..BHZ", n, 9) for n in range(5)))})
    assert summarised(catalog) == 5
    with catalog.reading() as db:
        assert [row.start for row in available_extents(db, Inquiry(EVERYTHING))] == [at(n) for n in range(5)]


def test_joined_spans_are_clipped_to_each_window(catalog):
    store(catalog, {str(n): waveforms(span("XX.A..BHZ", n, n + 9, quality=n % 3 + 1)) for n in (20, 0, 10, 50)})
    with catalog.reading() as db:
        ((stream, _),) = selected_streams(db, EVERYTHING)
        found = list(joined_spans(db, stream, [Window(at(5), at(25)), Window(at(28), at(52))]))
    assert [each[:2] for each in found] == [(at(5), at(25)), (at(28), at(29)), (at(50), at(52))]


@pytest.mark.parametrize("most", [3, 10_000])
def test_streams_read_together_give_what_they_give_alone(catalog, monkeypatch, most):
    monkeypatch.setattr(series, "_STREAMS_AT_ONCE", 4)
    monkeypatch.setattr(series, "_SPANS_AT_ONCE", most)
    spans = [span(f"XX.S{n}..BHZ", t, t + n * 3, n % 3) for n in range(9) for t in range(0, 100, 10)]
    store(catalog, {"a": waveforms(*spans)})
    with catalog.reading() as db:
        wanted = selected_streams(db, [Selector(window=Window(at(35), at(50)))])
        alone = [list(series.span_times_in(db, *each).spans) for each in wanted]
        assert len(alone) == 9 and all(alone)
        assert [list(each.spans) for each in series.span_times_of_each(db, wanted)] == alone


def test_a_window_inside_a_long_gap_is_all_gap(catalog):
    store(catalog, {"a": waveforms(span("XX.A..BHZ", 0, 9), span("XX.A..BHZ", 9000, 9009))})
    with catalog.reading() as db:
        (gap,) = list_gaps(db, Selector(window=Window(at(4000), at(5000)))).items
    assert (gap.kind, gap.start, gap.end) == ("gap", at(4000), at(5000))


def statements_of(db, work):
    seen = []
    sa.event.listen(db, "before_cursor_execute", lambda *call: seen.append(call[2:4]))
    work()
    return list(seen)


def test_the_first_rows_of_torn_data_come_from_the_first_pages(catalog, monkeypatch):
    store(catalog, {"a": waveforms(*(span("XX.A..BHZ", n * 9, n * 9 + 9, quality=2 + (n == 0)) for n in range(900)))})
    with catalog.reading() as db:
        every = available_series(db, Inquiry(EVERYTHING))
        monkeypatch.setattr(paging, "_PAGE", 70)
        assert available_series(db, Inquiry(EVERYTHING)) == every and len(every) == 900
        first = []
        seen = statements_of(db, lambda: first.extend(available_series(db, Inquiry(EVERYTHING, limit=3))))
    assert first == every[:3]
    assert len([text for text, _ in seen if "LIMIT" in text and "FROM spans" in text]) <= 3


def test_whole_extents_and_the_summary_read_no_span(catalog):
    store(catalog, {"a": waveforms(span("XX.A..BHZ", 0, 9), span("XX.A..BHZ", 20, 29))})
    with catalog.reading() as db:
        seen = statements_of(db, lambda: (available_extents(db, Inquiry(EVERYTHING)), summarise(db)))
    assert seen and not [text for text, _ in seen if re.search(r"\bspans\b", text)]


def test_no_query_of_a_window_scans_the_spans(tmp_path):
    fill(tmp_path / "catalog.db")
    selector = Selector(Codes.parse("XX", "GAP"), Window(at(-60), at(20)))

    def work():
        available_series(db, Inquiry([selector]))
        for listing in (list_channels, list_gaps, list_completeness, list_files, list_spans):
            listing(db, selector)
        list_spans(db, selector, path="gap/", accelerators=True)

    with Catalog(tmp_path / "catalog.db") as catalog, catalog.reading() as db:
        seen = statements_of(db, work)
        steps = {row[3] for text, values in seen for row in db.exec_driver_sql(f"EXPLAIN QUERY PLAN {text}", values)}
    assert any("stream_id=? AND start>? AND start<?" in step for step in steps)
    assert not [step for step in steps if re.match(r"SCAN (spans|record_offsets|files|extents)", step)]
