"""Late data make just their days stale, and stale figures are never read."""

import io
import os
import random
import zlib

import obspy
import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.quality.days import due_days, store_failure, store_figures
from archive_tools.catalog.quality.reading import current_figures
from archive_tools.catalog.quality.tables import quality_days
from archive_tools.catalog.tables import record_offsets
from archive_tools.model.errors import NoDataError
from archive_tools.model.quality import Segment
from archive_tools.model.selection import EVERYTHING
from archive_tools.model.time import DAY, SECOND
from tests.support.figures import figures_of, fill
from tests.support.growing import append, flip
from tests.support.live import Loft
from tests.support.records import INT32, MIDNIGHT, handmade, iso, log_record, pack, series

RATE = 0.05
PERIOD = 20 * SECOND
PER_DAY = 4320


def records(first_day, days=1.0, *, shift=0, seed=0, quality="D", rows=None):
    if rows is None:
        rows = series(round(days * PER_DAY), MIDNIGHT + round(first_day * PER_DAY) * PERIOD + shift, RATE, seed)
    return b"".join(pack("XX.ONE..VHZ", rows, rate=RATE, length=256, encoding=INT32, quality=quality))


def numbers(days):
    return [(day.start - MIDNIGHT) // DAY for day in days]


def write(loft, name, data):
    (loft.archive / "new").write_bytes(data)
    return (loft.archive / "new").replace(loft.archive / name)


def computed(loft, data):
    path = write(loft, "a", data)
    loft.index()
    fill(loft.catalog)
    return path


def current(loft):
    with Catalog(loft.catalog) as catalog:
        return numbers(each.day for each in current_figures(catalog, EVERYTHING))


def due_after_indexing(loft):
    loft.index()
    readable = current(loft)
    due = numbers(fill(loft.catalog))
    assert not set(readable) & set(due)
    return due


def test_each_day_is_due_once_and_logs_never(any_loft):
    write(any_loft, "a", records(0, 2.5) + log_record("XX.ONE..LOG", MIDNIGHT, "hello"))
    assert due_after_indexing(any_loft) == [0, 1, 2]
    assert due_after_indexing(any_loft) == []
    with Catalog(any_loft.catalog) as catalog:
        first, *_ = current_figures(catalog, EVERYTHING)
    assert first == figures_of(first.day, segments=())


def test_days_before_1970_are_found(any_loft):
    write(any_loft, "a", records(0, rows=series(PER_DAY, -DAY - DAY // 2, RATE)))
    any_loft.index()
    assert [day.start for day in fill(any_loft.catalog)] == [-2 * DAY, -DAY]


@pytest.mark.parametrize(
    ("before", "late", "stale"),
    [
        ([(0, 2.1)], (2.1, 0.2), [2]),  # the last block began the day before
        ([(0, 2)], (2, 0.2), [2]),
        ([(0, 1.99)], (1.99, 0.02), [1, 2]),
        ([(0, 1.2), (1.4, 2)], (1.2, 0.2), [1]),  # it closes a gap, which shifts every later block
        ([(0, 3)], (1.5, 0.01), [1]),
    ],
)
def test_an_append_makes_just_its_days_stale(any_loft, before, late, stale):
    path = computed(any_loft, b"".join(records(*each) for each in before))
    append(path, records(*late))
    assert due_after_indexing(any_loft) == stale


def test_a_new_day_leaves_its_whole_neighbours_alone(loft):
    computed(loft, records(0) + records(2))
    write(loft, "b", records(1))
    assert due_after_indexing(loft) == [1]


def test_a_sample_that_covers_the_start_of_the_next_day_makes_that_stale(loft):
    computed(loft, records(1, shift=PERIOD // 2))
    write(loft, "b", records(0, shift=PERIOD // 2))
    assert due_after_indexing(loft) == [0, 1]


def test_a_day_that_ends_a_little_early_depends_on_the_next(loft):
    write(loft, "a", records(0))
    loft.index()
    fill(loft.catalog, lambda day: figures_of(day, segments=[Segment(day.start, day.start + DAY - 5, RATE, 9, None)]))
    write(loft, "b", records(1))
    assert due_after_indexing(loft) == [0, 1]


def test_a_day_whose_clock_drifts_depends_on_the_next(loft):
    starts = [MIDNIGHT + DAY - 1080 * SECOND + number * 109 * SECOND for number in range(11)]  # 9 s late each time
    *today, tomorrow = (records(0, rows=series(5, start, RATE)) for start in starts)
    write(loft, "a", b"".join(today))
    loft.index()
    loft.run("quality")
    write(loft, "b", tomorrow)
    assert due_after_indexing(loft) == [0, 1]


def test_other_samples_at_the_same_times_make_their_day_stale(any_loft):
    rows = series(3 * PER_DAY, rate=RATE)
    computed(any_loft, records(0, rows=rows))
    rows[round(1.5 * PER_DAY), 1] += 1
    write(any_loft, "a", records(0, rows=rows))
    assert due_after_indexing(any_loft) == [1]


def test_a_better_copy_has_figures_of_its_own(loft):
    computed(loft, records(0, 2))
    write(loft, "b", records(1, quality="Q"))
    loft.index()
    [day] = fill(loft.catalog)
    assert (day.quality, day.start) == ("Q", MIDNIGHT + DAY)


def test_days_whose_data_have_gone_lose_their_figures(any_loft):
    write(any_loft, "b", records(1.5, 1.5))
    computed(any_loft, records(0, 1.5))
    (any_loft.archive / "b").unlink()
    assert due_after_indexing(any_loft) == [1]
    assert current(any_loft) == [0, 1]


def test_rot_makes_its_day_stale(loft):
    path = computed(loft, records(0, 3))
    flip(path, path.stat().st_size // 2 // 256 * 256 + 100)
    loft.run("verify", status=1)
    assert due_after_indexing(loft) == [1]


def test_touching_and_renaming_change_nothing(any_loft):
    path = computed(any_loft, records(0, 3))
    os.utime(path, (1e9, 1e9))
    assert due_after_indexing(any_loft) == []
    path.rename(path.with_name("b"))
    assert due_after_indexing(any_loft) == []


def test_gaining_checksums_changes_nothing(loft):
    computed(loft, records(0, 3))
    with Catalog(loft.catalog) as catalog, catalog.writing() as db:
        db.execute(record_offsets.update().values(checksums=None))
    loft.run("verify", status=None)
    with Catalog(loft.catalog) as catalog, catalog.reading() as db:
        assert db.execute(record_offsets.select()).one().checksums
    assert due_after_indexing(loft) == []


def test_figures_by_earlier_definitions_are_stale(loft):
    computed(loft, records(0))
    with Catalog(loft.catalog) as catalog, catalog.writing() as db:
        db.execute(quality_days.update().values(definitions=quality_days.c.definitions + 1))
    assert due_after_indexing(loft) == [0]


def test_data_that_come_and_go_during_a_computation_void_it(any_loft):
    write(any_loft, "a", records(0))
    any_loft.index()
    with Catalog(any_loft.catalog) as catalog:
        [due] = due_days(catalog, EVERYTHING)
        late = write(any_loft, "b", records(0.5, 0.1, seed=1))
        any_loft.index()
        late.unlink()
        any_loft.index()
        with catalog.writing() as db:
            assert not store_figures(db, due.day, due.token, figures_of(due.day))
            assert not store_failure(db, due.day, due.token, "too late")
    assert due_after_indexing(any_loft) == [0]


def test_a_failed_day_stays_due_with_its_reason_until_its_data_change(any_loft):
    path = computed(any_loft, records(0, 0.5))
    append(path, records(0.5, 0.1))
    any_loft.index()
    with Catalog(any_loft.catalog) as catalog:
        [due] = due_days(catalog, EVERYTHING)
        with catalog.writing() as db:
            assert store_failure(db, due.day, due.token, "the disk is gone")
        [failed] = due_days(catalog, EVERYTHING)
        assert (failed.failure, failed.computed > due.computed) == ("the disk is gone", True)
        append(path, records(0.6, 0.1))
        any_loft.index()
        assert [each.failure for each in due_days(catalog, EVERYTHING)] == [None]
    assert current(any_loft) == []


def test_a_day_without_samples_is_done_and_has_no_figures(loft):
    write(loft, "a", records(0))
    loft.index()
    fill(loft.catalog, lambda _: None)
    assert (due_after_indexing(loft), current(loft)) == ([], [])


def test_records_that_are_read_in_another_encoding_make_their_day_stale(loft):
    computed(loft, handmade(range(100), bare=True))
    loft.configure('[[encodings]]\nselect = ["XX.STA.*.*"]\nencoding = "float32"\n')
    loft.index(rescan=True)
    assert due_after_indexing(loft) == [0]


def test_a_backup_has_the_figures_and_goes_on_tracking(any_loft):
    path = computed(any_loft, records(0, 1.5))
    any_loft.run("catalog", "backup", "backup.db")
    copy = Loft(any_loft.home, str(any_loft.home / "backup.db"))
    copy.run("catalog", "check")
    assert current(copy) == [0, 1]
    append(path, records(1.5, 0.1))
    assert due_after_indexing(copy) == [1]


@pytest.mark.slow
def test_figures_that_are_read_are_those_of_the_data_after_any_changes(loft):
    """Each day's figures hold a digest of what dataselect sent for it when they were made."""
    chance = random.Random(0)

    def digest(day):
        try:
            data = loft.get(start=iso(day.start), end=iso(day.start + DAY - 1), quality=day.quality)
        except NoDataError:
            return 0
        traces = sorted((each.stats.starttime.ns, each.data.tolist()) for each in obspy.read(io.BytesIO(data)))
        return zlib.crc32(repr(traces).encode())

    write(loft, "stays", records(5, 0.01))
    for _ in range(40):
        path = loft.archive / chance.choice("abc")
        data = records(chance.randrange(12) / 4, chance.choice([0.25, 1.25]), seed=chance.randrange(2))
        action = chance.choice(["write", "append", "rename", "delete"]) if path.exists() else "write"
        if action == "write":
            write(loft, path.name, data)
        elif action == "append":
            append(path, data)
        elif action == "rename":
            path.replace(loft.archive / chance.choice("abc"))
        else:
            path.unlink()
        loft.index(rescan=action == "rename")
        with Catalog(loft.catalog) as catalog:
            assert all(each.num_samples == digest(each.day) for each in current_figures(catalog, EVERYTHING))
        if chance.random() < 0.6:
            fill(loft.catalog, lambda day: figures_of(day, num_samples=digest(day)))
