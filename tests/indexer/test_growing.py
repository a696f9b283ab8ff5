"""An append costs what was appended, gives the catalog that one scan gives, and hides no rot."""

import os
import shutil
import time
from dataclasses import replace

import numpy as np
import pytest
import xxhash

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.tables import streams
from archive_tools.formats.files.contents import read_contents
from archive_tools.model.response.stages import Gain
from tests.support import sound
from tests.support.growing import append, counting_reads, flip, stored
from tests.support.judges import assert_samples
from tests.support.records import INT32, MIDNIGHT, SECOND, iso, log_record, pack, series

NAME = "XX.STA..HHZ"
PER_RECORD = 100  # samples, so that a record lasts a second


def record(second, name=NAME, late=0.0, **kind):
    rows = series(PER_RECORD, MIDNIGHT + round((second + late) * SECOND), seed=second)
    [packed] = pack(name, rows, encoding=INT32, **kind)
    return packed


def records(seconds, **kind):
    return [record(second, **kind) for second in seconds]


def truth(seconds):
    return {NAME: np.concatenate([series(PER_RECORD, MIDNIGHT + each * SECOND, seed=each) for each in seconds])}


def in_order(spans):
    return sorted(spans, key=lambda span: (span.source, span.first_offset))


def assert_as_one_scan(loft, *paths):
    whole = {path: read_contents(path) for path in paths}
    for path, contents in whole.items():
        file, spans, problems = stored(loft, path.name)
        assert in_order(spans.values()) == in_order(contents.spans)
        assert (file.kind, file.file.stamp, file.file.end) == (contents.kind, contents.stamp, contents.end)
        assert [(each.message, each.offset) for each in problems] == [(p.message, p.offset) for p in contents.problems]
    expected = {}
    for span in (span for contents in whole.values() for span in contents.spans):
        earliest, latest, longest = expected.get(span.source, (span.start, span.end, 0))
        expected[span.source] = min(earliest, span.start), max(latest, span.end), max(longest, span.end - span.start)
    with Catalog(loft.catalog) as catalog, catalog.reading() as db:
        assert {tuple(row[1:5]): tuple(row[5:]) for row in db.execute(streams.select())} == expected


def troubled_feed(random, station):
    """What a recorder with every bad habit writes: gaps, tears, resends, backfill, logs and junk, in two channels."""
    written, clocks, holes = [], {"HHZ": 0, "HHN": 0}, []
    version = int(random.choice([2, 2, 3]))
    for _ in range(14):
        channel = str(random.choice(["HHZ", "HHZ", "HHN"]))
        name, now, count = f"XX.{station}..{channel}", clocks[channel], int(random.choice([1, 2, 5, 31, 32, 40]))
        habit = random.choice(["on", "on", "on", "gap", "tear", "resend", "backfill", "log", "junk", "other"])
        if habit == "gap":
            holes.append((name, now, now + count))
            clocks[channel] += count
        elif habit == "tear":
            written += [record(now + n, name, late=0.007 * (n % 2), version=version) for n in range(min(count, 5))]
            clocks[channel] += min(count, 5)
        elif habit == "resend":
            written += records(range(max(now - count, 0), now), name=name, version=version)
        elif habit == "backfill" and holes:
            name, first, stop = holes.pop()
            seconds = list(range(first, stop + int(random.choice([-1, 0, 0, 2]))))
            written += records(seconds[:: int(random.choice([1, 1, -1]))], name=name, version=version)
        elif habit == "log":
            times = MIDNIGHT + random.choice([0, 1, 50, -200_000, 80_000], count) * SECOND + now * SECOND
            written += [log_record(name, each, "text", version=version) for each in times]
        elif habit == "junk":
            written.append(random.choice([b"junk" * 32, bytes(512), record(now, name)[:200]]).item())
        else:
            kind = {"version": version} if habit == "on" else {"version": 5 - version, "quality": "Q", "length": 1024}
            written += records(range(now, now + count), name=name, **kind)
            clocks[channel] += count
    return written


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_any_sequence_of_appends_gives_the_catalog_of_one_scan(any_loft, seed):
    random = np.random.default_rng(seed)
    feeds = {}
    for station in ("ONE", "TWO", "SIX", "TEN"):
        written = [record(-1, f"XX.{station}..HHZ"), *troubled_feed(random, station)]
        cuts = random.choice(np.cumsum([len(each) for each in written]), 11) + random.choice([0, 0, 0, 3, 100], 11)
        feeds[any_loft.add(station)] = np.split(np.frombuffer(b"".join(written), np.uint8), np.sort(cuts))
    for turn in range(12):
        for path, parts in feeds.items():
            append(path, parts[turn].tobytes())
        any_loft.index()
        assert_as_one_scan(any_loft, *feeds)


@pytest.mark.slow
@pytest.mark.parametrize(
    "appended",
    [
        pytest.param(lambda: record(2000), id="the next record"),
        pytest.param(lambda: record(2005), id="after a gap"),
        pytest.param(lambda: record(2000, late=-0.5), id="an overlap"),
        pytest.param(lambda: record(1999), id="a resend"),
        pytest.param(lambda: record(1000), id="backfill"),
        pytest.param(lambda: record(2000) + record(2001)[:100], id="an unfinished record"),
        pytest.param(lambda: record(2000)[:5], id="five bytes"),
        pytest.param(lambda: record(0, "XX.STA..HHN"), id="another channel"),
        pytest.param(lambda: log_record(NAME, MIDNIGHT, "text"), id="a log record"),
    ],
)
def test_an_append_is_indexed_without_reading_the_file(loft, appended):
    path = loft.add("day", pack(NAME, series(100_000), encoding=INT32), records(range(1010, 2000)))
    loft.index()
    append(path, appended())
    with counting_reads() as lengths:
        report = loft.index()
    assert sum(lengths) < 40_000 and (report.changed, report.size) == (1, len(appended()))
    assert_as_one_scan(loft, path)


@pytest.mark.parametrize("is_replaced", [False, True])
def test_only_new_and_extended_spans_get_new_rows(any_loft, is_replaced):
    path = any_loft.add("day", records([0, 1, 5, 6, 10, 11]))
    any_loft.index()
    before = stored(any_loft, "day")[1]
    append(path, records([12, 20]))
    if is_replaced:
        shutil.copy(path, any_loft.home / "copy")
        (any_loft.home / "copy").replace(path)
    any_loft.index()
    after = stored(any_loft, "day")[1]
    kept = {number: span for number, span in after.items() if before.get(number) == span}
    assert sorted(span.start for span in kept.values()) == [MIDNIGHT, MIDNIGHT + 5 * SECOND] and len(after) == 4
    assert_samples(any_loft.get(), truth([0, 1, 5, 6, 10, 11, 12, 20]))


@pytest.mark.parametrize("how", ["replaced", "deleted and made again", "rewritten in place"])
def test_another_file_of_the_same_name_is_not_taken_for_an_append(loft, how):
    path = loft.add("day", records(range(100)))
    loft.index()
    data = bytearray(path.read_bytes() + record(100))
    data[(99 if how == "rewritten in place" else 10) * 512 + 203] ^= 1
    if how == "replaced":
        loft.add("new", bytes(data)).replace(path)
    else:
        if how == "deleted and made again":
            path.unlink()
        path.write_bytes(data)
    assert not loft.index().problems
    assert loft.get() == data


def test_a_file_gets_its_checksum_once_it_has_come_to_rest(any_loft):
    path = any_loft.add("day", records(range(3)))
    any_loft.index()
    append(path, record(3))
    any_loft.index()
    assert stored(any_loft, "day")[0].file.checksum == ""
    append(path, record(4))
    os.utime(path, (time.time() - 3600,) * 2)
    any_loft.index()
    assert stored(any_loft, "day")[0].file.checksum == xxhash.xxh3_64_hexdigest(path.read_bytes())


@pytest.mark.slow
@pytest.mark.parametrize("offset", [40 * 512 + 200, 40 * 512 + 6, 40 * 512 + 9], ids=["payload", "type", "station"])
@pytest.mark.parametrize("then", ["comes to rest", "gains junk"])
def test_an_append_does_not_hide_rot(any_loft, offset, then):
    path = any_loft.add("day", records(range(100)))
    any_loft.index()
    flip(path, offset)
    append(path, record(100), b"junk" * 32 if then == "gains junk" else b"")
    if then == "comes to rest":
        os.utime(path, (time.time() - 3600,) * 2)
    [rot] = [each for each in any_loft.index().problems if "have changed" in each.cause]
    assert (rot.offset, rot.length) == (32 * 512, 32 * 512)
    assert f"{NAME} from 2020-03-01T00:00:32Z to 2020-03-01T00:01:04Z" in rot.cause
    sound = [*range(32), *range(64, 101)]
    assert_samples(any_loft.get(), truth(sound))

    append(path, record(101), b"junk" * 32, record(102))  # junk has the file scanned whole once more
    assert rot in any_loft.index().problems
    assert_samples(any_loft.get(), truth([*sound, 101, 102]))

    flip(path, offset)
    assert rot not in any_loft.index(rescan=True).problems
    assert_samples(any_loft.get(), truth(range(103)))


def touch(path):
    os.utime(path, (time.time() + 5,) * 2)


def refill_last_record(path):
    with path.open("r+b") as file:
        file.seek(-512, os.SEEK_END)
        file.write(record(99, quality="Q") + record(100))


@pytest.fixture
def rotten(any_loft):
    """A file whose second block has rotted, which the catalog has recorded."""
    path = any_loft.add("day", records(range(100)))
    any_loft.index()
    flip(path, 40 * 512 + 200)
    any_loft.run("verify", status=1)
    return path


@pytest.mark.slow
@pytest.mark.parametrize(("write", "stop"), [(touch, 100), (refill_last_record, 101)])
def test_recorded_rot_outlasts_a_write_that_does_not_mend_it(any_loft, rotten, write, stop):
    write(rotten)
    assert_samples(any_loft.get(end=iso(MIDNIGHT + 80 * SECOND - 1)), truth([*range(32), *range(64, 80)]))
    assert [each.offset for each in any_loft.index().problems] == [32 * 512]
    assert_samples(any_loft.get(), truth([*range(32), *range(64, stop)]))

    rotten.write_bytes(b"".join(records(range(stop))))
    assert not any_loft.index().problems
    assert_samples(any_loft.get(), truth(range(stop)))


@pytest.mark.slow
def test_a_file_in_the_place_of_a_rotten_one_is_accepted_as_it_is(any_loft, rotten):
    data = rotten.read_bytes()
    any_loft.add("new", data).replace(rotten)
    assert any_loft.get() == data
    assert not any_loft.index().problems and any_loft.get() == data


def test_a_volume_that_grows_keeps_the_problems_of_its_responses(loft):
    wrong = sound.channel(NAME, sensitivity=replace(sound.SENSITIVITY, gain=Gain(6e12, 1)))
    parts = [loft.add("day", records(range(8))), loft.add("stations.xml", sound.stationxml(sound.station(wrong)))]
    loft.index()
    path = loft.add("volume", loft.get(format="seed"))
    for part in parts:
        part.unlink()
    before = loft.index().problems
    append(path, records(range(8, 16)))
    assert before and loft.index().problems == before


def test_one_empty_record_of_1970_does_not_widen_the_search_for_a_window(any_loft):
    def longest():
        with Catalog(any_loft.catalog) as catalog, catalog.reading() as db:
            return db.execute(streams.select()).one().longest

    any_loft.add("day", log_record(NAME, 0, "a"), records(range(3)), log_record(NAME, MIDNIGHT, "b"))
    long = any_loft.add("long", records(range(10, 60)))
    any_loft.index()
    assert longest() == 50 * SECOND - SECOND // 100
    assert any_loft.get(end=iso(SECOND)) == log_record(NAME, 0, "a")
    long.unlink()
    any_loft.index()
    assert longest() == 3 * SECOND - SECOND // 100


def test_a_file_dated_beyond_the_catalogs_times_is_indexed_once(any_loft):
    os.utime(any_loft.add("day", records(range(3))), (10_413_792_000,) * 2)  # the year 2300
    assert any_loft.index().new == 1 and any_loft.index().unchanged == 1
    assert_samples(any_loft.get(), truth(range(3)))
