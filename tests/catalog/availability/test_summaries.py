"""A summary that is kept up span by span equals one made from all the spans."""

import random
from itertools import product

import pytest
import sqlalchemy as sa

from archive_tools.catalog.availability import extents, summaries
from archive_tools.catalog.availability.summaries import count_breaks, extend, extents_of, last_anchor, summarise
from archive_tools.catalog.availability.tables import stream_heads
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.tables import spans, streams
from archive_tools.model.availability import Merge
from archive_tools.model.time import SECOND
from tests.support.catalogs import at, span, store, waveforms

MERGES = [Merge(*flags) for flags in product((False, True), repeat=3)]
RATES = [[1.0], [1.0, 1.00008, 1.00016], [1.0, 0.1, 2.0], [0.0]]
NAME = "XX.A..BHZ"


def test_every_anchor_gives_the_whole_summary(monkeypatch):
    monkeypatch.setattr(summaries, "_MOST_TRIED", 3)
    generator, joined = random.Random(1), 0
    for _ in range(1500):
        rates, versions, time, span_times = generator.choice(RATES), generator.choice([[2], [0, 2, 4]]), 0, []
        for _ in range(12):
            start = time + generator.choice([10, 10, 10, 5, 6, 15, 16, 4, 0, -10, -90, 200]) * SECOND // 10
            time = start + generator.choice([0, 0, 1, 9, 9, 30]) * SECOND
            span = (start, time, generator.choice(rates), generator.choice(versions), generator.randrange(99))
            span_times += [span] * generator.choice([1, 1, 1, 1, 2])
        span_times.sort()
        for cut in {last_anchor(span_times, stop) for stop in range(1, len(span_times))} - {None}:
            if found := extend(summarise(span_times[: cut + 1]), span_times[cut:]):
                assert found == summarise(span_times), (span_times, cut)
                joined += 1
    assert joined > 1000


@pytest.mark.parametrize("rates", [[1.0], [1.0, 1.0, 1.00008, 1.00016, 0.1, 0.0], [0.0] * 25 + [1.0]])
def test_any_history_of_changes_gives_what_all_the_spans_give(catalog_url, monkeypatch, rates):
    monkeypatch.setattr(extents, "_FEWEST_IN_HEAD", 2)
    monkeypatch.setattr(extents, "_LIVE_FILES", 1)
    generator, headed = random.Random(len(rates)), 0
    with Catalog(catalog_url, write=True) as catalog:
        for step in range(40):
            number = max(step - generator.choice([0, 0, 0, 1, 1, 2, 3, 20]), 0)
            first, last = (
                number * 10 + generator.choice([0, 0, 0, -3, 2]),
                number * 10 + generator.choice([9, 9, 4, 35]),
            )
            contents = waveforms(span(NAME, first, last, generator.choice(rates), generator.choice([2, 2, 4])))
            store(catalog, {str(number): None if step % 7 == 6 else contents}, refresh=step % 3 > 0)
            with catalog.reading() as db:
                ((stream, *reach),) = db.execute(sa.select(*streams.c["id", "earliest", "latest"]))
                assert (*reach,) == db.execute(sa.select(sa.func.min(spans.c.start), sa.func.max(spans.c.end))).one()
                span_times = extents.all_span_times(db, stream)
                assert extents.stream_breaks(db, [stream]) == {stream: count_breaks(span_times)}
                for merge in MERGES:
                    assert extents.stream_extents(db, [stream], merge) == {stream: extents_of(span_times, merge)}
                headed += len(db.execute(sa.select(stream_heads)).all())
    assert headed >= 10  # steps at which a head was in use


def test_a_growing_stream_costs_only_its_last_spans(tmp_path, monkeypatch):
    read, counted = [], extents._counted
    with Catalog(tmp_path / "catalog.db", write=True) as catalog:
        store(catalog, {str(n): waveforms(span(NAME, n * 10, n * 10 + 9)) for n in range(500)})
        monkeypatch.setattr(extents, "_counted", lambda rows: read.append(len(rows)) or counted(rows))
        for number, length in product(range(500, 540), (4, 9)):
            store(catalog, {str(number): waveforms(span(NAME, number * 10, number * 10 + length))}, refresh=length > 4)
            with catalog.reading() as db:
                ((extent,),) = extents.stream_extents(db, [1], Merge()).values()
            assert (extent.start, extent.end, extent.series) == (at(0), at(number * 10 + length), 1)
    assert len(read) == 80 and max(read) <= 20


def test_a_streams_end_is_found_through_the_index(tmp_path):
    with Catalog(tmp_path / "catalog.db", write=True) as catalog:
        store(catalog, {"long": waveforms(span(NAME, 0, 99)), "a": waveforms(span(NAME, 50, 59))})
        store(catalog, {"b": waveforms(span(NAME, 200, 209))})
        seen = []
        sa.event.listen(catalog._engine, "before_cursor_execute", lambda *call: seen.append(call[2:4]))
        store(catalog, {"b": None})
        ((text, values),) = [each for each in seen if each[0].startswith("UPDATE streams")]
        with catalog.reading() as db:
            assert db.scalar(sa.select(streams.c.latest)) == at(99)
            assert any("start>?" in row[3] for row in db.exec_driver_sql(f"EXPLAIN QUERY PLAN {text}", values))
