"""A summary that is kept up span by span equals one made from all the spans."""

import random
from itertools import product

import pytest
import sqlalchemy as sa

from archive_tools.catalog.availability import extents, paging
from archive_tools.catalog.availability.summaries import POOLINGS, BreakCount, Summariser
from archive_tools.catalog.availability.tables import stream_heads
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.tables import spans, streams
from archive_tools.model.availability import Merge, breaks, kinds_of
from archive_tools.model.availability import extents as extents_of_series
from archive_tools.model.time import SECOND
from tests.support.catalogs import at, span, store, waveforms
from tests.support.joining import join

MERGES = [Merge(*flags) for flags in product((False, True), repeat=3)]
RATES = [[1.0], [1.0, 1.00008, 1.00016], [1.0, 0.1, 2.0], [0.0]]
NAME = "XX.A..BHZ"


def summarise(span_times):
    summariser = Summariser()
    summariser.expect(kinds_of(span_times))
    summariser.add(span_times)
    return summariser.summary()


def extents_of(span_times, merge):
    return extents_of_series(join(span_times, merge))


def count_breaks(span_times):
    kinds = [each.kind for each in breaks(span_times)]
    return BreakCount(kinds.count("gap"), kinds.count("overlap"))


def all_span_times(db):
    found = sorted(map(tuple, db.execute(paging.SPAN_TIMES)))
    return [each for each in found if each[2]] or found


@pytest.mark.slow
def test_a_summary_that_is_stored_at_any_span_and_taken_up_again_is_the_whole_summary():
    generator, resumed = random.Random(1), 0
    for _ in range(400):
        rates, versions, time, span_times = generator.choice(RATES), generator.choice([[2], [0, 2, 4]]), 0, []
        for _ in range(12):
            start = time + generator.choice([10, 10, 10, 5, 6, 15, 16, 4, 0, -10, -90, 200]) * SECOND // 10
            time = start + generator.choice([0, 0, 1, 9, 9, 30]) * SECOND
            span = (start, time, generator.choice(rates), generator.choice(versions), generator.randrange(99))
            span_times += [span] * generator.choice([1, 1, 1, 1, 2])
        span_times.sort()
        whole, cut = summarise(span_times), generator.randrange(1, len(span_times))
        assert whole.breaks == count_breaks(span_times)
        for merge, found in zip(POOLINGS, whole.extents, strict=True):
            assert [extent for extent, _ in found] == extents_of(span_times, merge), span_times
        head = Summariser()
        head.expect(kinds_of(span_times[: generator.choice([cut, None])]))
        head.add(span_times[:cut])
        head = Summariser.load(head.dump())
        if head.expect(kinds_of(span_times[cut:])):
            head.add(span_times[cut:])
            assert head.summary() == whole, (span_times, cut)
            resumed += 1
    assert resumed > 350


@pytest.mark.slow
@pytest.mark.parametrize("rates", [[1.0], [1.0, 1.0, 1.00008, 1.00016, 0.1, 0.0], [0.0] * 25 + [1.0]])
def test_any_history_of_changes_gives_what_all_the_spans_give(catalog_url, monkeypatch, rates):
    monkeypatch.setattr(extents, "_LIVE_SPANS", 2)
    monkeypatch.setattr(paging, "_PAGE", 7)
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
                span_times = all_span_times(db)
                assert extents.stream_breaks(db, [stream]) == {stream: count_breaks(span_times)}
                for merge in MERGES:
                    assert extents.stream_extents(db, [stream], merge) == {stream: extents_of(span_times, merge)}
                headed += len(db.execute(sa.select(stream_heads)).all())
    assert headed >= 10  # steps at which a head was in use


@pytest.mark.slow
def test_a_growing_stream_costs_only_its_last_spans(tmp_path, monkeypatch):
    read, add_all = [], extents._add_all
    with Catalog(tmp_path / "catalog.db", write=True) as catalog:
        store(catalog, {str(n): waveforms(span(NAME, n * 10, n * 10 + 9)) for n in range(500)})
        monkeypatch.setattr(extents, "_add_all", lambda to, rest: read.append(rest.kinds.total()) or add_all(to, rest))
        for number, length in product(range(500, 540), (4, 9)):
            store(catalog, {str(number): waveforms(span(NAME, number * 10, number * 10 + length))}, refresh=length > 4)
            with catalog.reading() as db:
                ((extent,),) = extents.stream_extents(db, [1], Merge()).values()
            assert (extent.start, extent.end, extent.series) == (at(0), at(number * 10 + length), 1)
    assert len(read) == 80 and max(read) <= 20


@pytest.mark.parametrize("copies", [1, 2])
@pytest.mark.parametrize("step", [10, 12, 9], ids=["continuous", "gaps", "overlaps"])
def test_the_state_of_a_summary_does_not_grow_with_the_spans(step, copies):
    span_times = [(n * step * SECOND, (n * step + 9) * SECOND, 1.0, 2, 0) for n in range(500) for _ in range(copies)]
    summariser = Summariser()
    summariser.expect(kinds_of(span_times))
    summariser.add(span_times)
    assert len(summariser.dump()) < 1000
    assert summariser.summary().extents[0][0][0].series == (1 if step == 10 else 500)


def test_a_streams_end_is_found_through_the_index(tmp_path):
    with Catalog(tmp_path / "catalog.db", write=True) as catalog:
        store(catalog, {"long": waveforms(span(NAME, 0, 99)), "a": waveforms(span(NAME, 50, 59))})
        store(catalog, {"b": waveforms(span(NAME, 200, 209))})
        seen = []
        sa.event.listen(catalog._engine, "before_cursor_execute", lambda *call: seen.append(call[2:4]))
        store(catalog, {"b": None})
        ((text, values),) = [each for each in seen if each[0].startswith("UPDATE streams SET earliest")]
        with catalog.reading() as db:
            assert db.scalar(sa.select(streams.c.latest)) == at(99)
            steps = db.exec_driver_sql(f"EXPLAIN QUERY PLAN {text}", values).all()
    assert any("start>?" in row[3] for row in steps)
