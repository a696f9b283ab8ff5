"""A request on a bucket gives what it gives on a disk, and fetches few bytes in few rounds."""

import gc
import tempfile
from itertools import pairwise

import numpy as np
import pytest

from archive_tools.assembly.plan import plan
from archive_tools.assembly.policy import Policy
from archive_tools.assembly.waveforms import fetcher, object_ranges, spill
from archive_tools.catalog.database import Catalog
from archive_tools.config.limits import Limits
from archive_tools.model.request import Request
from archive_tools.model.selection import Selector
from archive_tools.storage.fetching import Fetch
from tests.support.judges import assert_samples
from tests.support.live import Loft
from tests.support.records import MIDNIGHT, SECOND, cut, iso, pack, series, stationxml

ALP = "XX.ALP..HHZ"
BLOCK = 32 * 512


class Rounds:
    """Counts round trips without a clock: a fetch that starts after the wait for one of round N is in round N + 1."""

    def __init__(self, monkeypatch):
        self.waited_for = 0
        start, result = Fetch.__init__, Fetch.result

        def noted_start(fetch, *given):
            fetch.round = self.waited_for + 1
            start(fetch, *given)

        def noted_result(fetch):
            self.waited_for = max(self.waited_for, fetch.round)
            return result(fetch)

        monkeypatch.setattr(Fetch, "__init__", noted_start)
        monkeypatch.setattr(Fetch, "result", noted_result)


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Scan in this process, since starting others would take most of a test's time."""
    monkeypatch.setattr("archive_tools.indexer.scanning.cores", lambda: 1)


@pytest.fixture
def rounds(monkeypatch):
    return Rounds(monkeypatch)


@pytest.fixture
def small_waves(monkeypatch):
    """Shrink the sizes, so that 1 MB is a large request."""
    for name, size in {"_STEP": 4 * BLOCK, "_WAVE": 8 * BLOCK, "_SMALL_REQUEST": 16 * BLOCK}.items():
        monkeypatch.setattr(fetcher, name, size)
    monkeypatch.setattr(object_ranges, "_LEAST_WEIGHT", 1024)


def stock(loft, bucket, objects):
    """Index these objects, and return a second archive that has them on its disk."""
    twin = Loft(loft.home / "twin")
    for key, records in objects.items():
        bucket.put(key, records)
        twin.add(key, records)
    loft.run("index", bucket.url())
    twin.index()
    bucket.forget_calls()
    return twin


def assert_nothing_fetched_twice(bucket):
    assert {call.operation for call in bucket.calls} == {"get"}
    places = sorted((call.key, *call.range) for call in bucket.calls)
    assert all(key != next_key or stop <= start for (key, _, stop), (next_key, start, _) in pairwise(places))


def fetched(bucket):
    return sum(call.bytes for call in bucket.calls)


def interleaved(*channels):
    return [record for turn in zip(*channels, strict=True) for record in turn]


@pytest.mark.parametrize("format", ["miniseed", "miniseed3", "sac.zip", "geocsv"])
@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.filterwarnings("ignore:.*no metadata")
def test_a_minute_across_midnight_takes_one_round_trip(loft, bucket, rounds, format, version):
    rows = series(200_000, MIDNIGHT - 1000 * SECOND)
    days = {"day1": rows[:100_000], "day2": rows[100_000:]}
    twin = stock(loft, bucket, {key: pack(ALP, part, version=version) for key, part in days.items()})
    request = {"start": iso(MIDNIGHT - 30 * SECOND), "end": iso(MIDNIGHT + 30 * SECOND), "format": format}
    assert loft.get(**request) == twin.get(**request)
    assert rounds.waited_for == 1
    assert fetched(bucket) <= 5 * BLOCK
    assert_nothing_fetched_twice(bucket)


def test_many_channels_take_one_round_trip_and_a_call_each(loft, bucket, rounds):
    truth = {f"XX.S{number}..HHZ": series(8000) for number in range(40)}
    stock(loft, bucket, {name: pack(name, rows) for name, rows in truth.items()})
    start, end = MIDNIGHT + 10 * SECOND, MIDNIGHT + 70 * SECOND
    assert_samples(loft.get(start=iso(start), end=iso(end)), cut(truth, start, end))
    assert (rounds.waited_for, len(bucket.calls)) == (1, 40)


def test_interleaved_channels_share_one_call(loft, bucket):
    truth = {f"XX.ALP..HH{component}": series(200_000) for component in "ENZ"}
    stock(loft, bucket, {"day": interleaved(*(pack(name, rows) for name, rows in truth.items()))})
    start, end = MIDNIGHT + 900 * SECOND, MIDNIGHT + 960 * SECOND
    assert_samples(loft.get(start=iso(start), end=iso(end)), cut(truth, start, end))
    assert len(bucket.calls) == 1
    assert fetched(bucket) <= 3 * 2 * BLOCK


def test_records_that_lie_far_apart_are_fetched_without_what_lies_between(loft, bucket, rounds):
    slow, fast = pack("XX.ALP..LHZ", series(1500, rate=1), rate=1), pack(ALP, series(700_000))
    assert len(fast) > 200 * len(slow)
    stock(loft, bucket, {"day": [each for at, one in enumerate(slow) for each in (one, *fast[200 * at :][:200])]})
    assert loft.get(channel="LHZ") == b"".join(slow)
    assert (rounds.waited_for, fetched(bucket)) == (1, 512 * len(slow))


@pytest.mark.parametrize("layout", ["plain", "interleaved", "shuffled"])
@pytest.mark.parametrize("format", ["miniseed", "sac.zip"])
@pytest.mark.filterwarnings("ignore:.*no metadata")
def test_a_large_request_gives_the_bytes_of_the_disk_from_little_memory(
    loft, bucket, small_waves, monkeypatch, layout, format
):
    monkeypatch.setattr(object_ranges, "_MOST_WEIGHT", 32 * BLOCK)
    records = interleaved(*(pack(f"XX.ALP..HH{component}", series(200_000)) for component in "NZ"))
    if layout == "plain":
        records = records[::2] + records[1::2]
    if layout == "shuffled":
        records = [records[number] for number in np.random.default_rng(1).permutation(len(records))]
    twin = stock(loft, bucket, {"day": records})
    request = {"start": iso(MIDNIGHT + 7 * SECOND), "end": iso(MIDNIGHT + 1990 * SECOND), "format": format}
    assert loft.get(**request) == twin.get(**request)


def station_day(station):
    return interleaved(*(pack(f"XX.{station}..HH{component}", series(200_000)) for component in "ENZ"))


@pytest.fixture
def little_memory(small_waves, monkeypatch):
    monkeypatch.setattr(object_ranges, "_MOST_WEIGHT", 32 * BLOCK)


@pytest.mark.parametrize(
    ("format", "channel"), [("miniseed", "*"), ("sac.zip", "*"), ("sac.zip", "HHZ"), ("geocsv.slist", "HHZ")]
)
@pytest.mark.filterwarnings("ignore:.*no metadata")
def test_bytes_that_a_large_request_reads_again_are_fetched_once(loft, bucket, little_memory, format, channel):
    records = station_day("ALP")
    assert 512 * len(records) > 1.5 * object_ranges._MOST_WEIGHT
    twin = stock(loft, bucket, {"day": records})
    assert loft.get(format=format, channel=channel) == twin.get(format=format, channel=channel)
    assert fetched(bucket) <= 512 * len(records) + 1


@pytest.mark.parametrize("format", ["miniseed", "sac.zip", "geocsv.slist"])
def test_the_temporary_file_goes_with_its_answer(loft, bucket, little_memory, request, format):
    stock(loft, bucket, {"day": station_day("ALP")})
    gc.collect()
    gc.disable()
    request.addfinalizer(gc.enable)
    with Catalog(loft.catalog) as catalog:
        answer = plan(catalog, Request([Selector()], format=format), Policy([], Limits()))
    assert sum(map(len, answer.chunks())) == answer.size
    assert any(each.weight for each in spill._open_spills)
    del answer
    assert not any(each.weight for each in spill._open_spills)


def test_the_temporary_file_is_bounded_and_makes_way_for_the_next_station(loft, bucket, little_memory, monkeypatch):
    objects = {station: station_day(station) for station in ("ALP", "BET", "GAM")}
    size = 512 * len(objects["ALP"])
    monkeypatch.setattr(spill, "_MOST_WEIGHT", size * 5 // 4)
    weights, has_room = [], spill.Spill.has_room
    monkeypatch.setattr(spill.Spill, "has_room", lambda own, more: weights.append(own.weight) or has_room(own, more))
    twin = stock(loft, bucket, objects)
    assert loft.get() == twin.get()
    assert size < max(weights) <= spill._MOST_WEIGHT
    assert fetched(bucket) < 1.5 * 3 * size  # and 3 times as much without the file


def test_a_request_does_without_a_temporary_file_that_cannot_be_made(loft, bucket, little_memory, monkeypatch):
    twin = stock(loft, bucket, {"day": (records := station_day("ALP"))})
    expected = twin.get()
    monkeypatch.setattr(tempfile, "tempdir", str(loft.home / "missing"))
    assert loft.get() == expected
    assert fetched(bucket) > 2 * 512 * len(records)


def test_previews_sizes_and_event_volumes_are_those_of_the_disk(loft, bucket):
    twin = stock(loft, bucket, {"day": station_day("ALP"), "stations.xml": stationxml(ALP)})
    ours, theirs = loft.client(), twin.client()
    window = f"net=XX&sta=ALP&loc=--&cha=HHZ&start={iso(MIDNIGHT + 10 * SECOND)}&end={iso(MIDNIGHT + 70 * SECOND)}"
    for target in (f"preview?{window}", f"size?{window}", f"size?{window}&format=seed"):
        answer = ours.get(f"/api/v1/{target}")
        assert (answer.status_code, answer.json()) == (200, theirs.get(f"/api/v1/{target}").json())
    assert ours.get(f"/api/v1/preview?{window}").json()["samples"] == 6001

    quake = f"#EventID|Time|Latitude|Longitude|Depth/km\nq1|{iso(MIDNIGHT + 100 * SECOND)}|48|11|10\n"
    volume = ours.post("/api/v1/events/volume?cha=HHZ&before=30&after=60&format=miniseed", content=quake)
    assert volume.status_code == 200, volume.text
    assert_samples(volume.content, cut({ALP: series(200_000)}, MIDNIGHT + 70 * SECOND, MIDNIGHT + 160 * SECOND))
    section = ours.post("/api/v1/events/section?points=10", content=quake)
    assert (section.status_code, ALP.split(".")[1] in section.text) == (200, True)
    assert section.json() == theirs.post("/api/v1/events/section?points=10", content=quake).json()


def test_many_days_are_fetched_ahead_and_once(loft, bucket, rounds, small_waves):
    days = [pack(ALP, series(30_000, MIDNIGHT + day * 86_400 * SECOND)) for day in range(30)]
    stock(loft, bucket, {f"day{number:02}": records for number, records in enumerate(days)})
    whole = b"".join(map(b"".join, days))
    assert loft.get() == whole
    assert fetched(bucket) == len(whole) + 30  # a byte of each shows beforehand that it is there
    assert rounds.waited_for <= 2 + len(whole) / (2 * 8 * BLOCK)


def test_the_edges_of_a_large_request_are_fetched_together(loft, bucket, rounds, monkeypatch):
    monkeypatch.setattr(fetcher, "_SMALL_REQUEST", BLOCK)
    truth = {f"XX.S{number}..HHZ": series(100_000) for number in range(8)}
    stock(loft, bucket, {name: pack(name, rows) for name, rows in truth.items()})
    start, end = MIDNIGHT + 10 * SECOND, MIDNIGHT + 990 * SECOND
    assert_samples(loft.get(start=iso(start), end=iso(end)), cut(truth, start, end))
    assert rounds.waited_for <= 2
    assert_nothing_fetched_twice(bucket)


def test_overlaps_between_days_are_compared_in_one_round(loft, bucket, rounds, monkeypatch):
    monkeypatch.setattr(fetcher, "_SMALL_REQUEST", BLOCK)
    records = pack(ALP, series(600_000))
    stock(loft, bucket, {f"{at:05}": records[at : at + 203] for at in range(0, len(records), 200)})
    assert loft.get() == b"".join(records)
    assert rounds.waited_for <= 2


@pytest.mark.parametrize("copy", ["renumbered", "repacked"])
def test_long_copies_are_compared_in_few_rounds(loft, bucket, rounds, monkeypatch, copy):
    monkeypatch.setattr(fetcher, "_SMALL_REQUEST", BLOCK)
    monkeypatch.setattr("archive_tools.assembly.waveforms.duplicates._COMPARED_AT_ONCE", BLOCK)
    rows = series(400_000)
    records = pack(ALP, rows)
    second = [b"999999" + each[6:] for each in records] if copy == "renumbered" else pack(ALP, rows[7:])
    stock(loft, bucket, {"one": records, "two": second})
    assert_samples(loft.get(), {ALP: rows})
    assert rounds.waited_for <= 2
    assert_nothing_fetched_twice(bucket)


def test_data_that_better_data_hide_are_not_fetched(loft, bucket, rounds):
    rows = series(20_000)
    stock(loft, bucket, {"raw": pack(ALP, rows, quality="R"), "checked": (best := pack(ALP, rows, quality="Q"))})
    assert loft.get() == b"".join(best)
    assert (rounds.waited_for, fetched(bucket)) == (1, 512 * len(best) + 1)


def test_what_a_large_request_holds_is_bounded(loft, bucket, small_waves, monkeypatch):
    monkeypatch.setattr(object_ranges, "_MOST_WEIGHT", 32 * BLOCK)
    records = pack(ALP, series(1_500_000))
    stock(loft, bucket, {"day": records})
    weights, read = [], object_ranges.ObjectRanges.read
    monkeypatch.setattr(
        object_ranges.ObjectRanges, "read", lambda ranges, *given: weights.append(ranges.weight) or read(ranges, *given)
    )
    assert loft.get() == b"".join(records)
    assert max(weights) <= 44 * BLOCK < 512 * len(records) / 2
    assert fetched(bucket) == 512 * len(records) + 1


def test_plans_that_wait_share_a_limit(loft, bucket, monkeypatch):
    monkeypatch.setattr(object_ranges, "_IDLE", idle := object_ranges._Idle())
    monkeypatch.setattr(object_ranges, "_MOST_IDLE_WEIGHT", 2 * object_ranges._LEAST_WEIGHT)
    held, add = [], idle.add
    monkeypatch.setattr(idle, "add", lambda ranges: held.append(ranges) or add(ranges))
    objects = {f"S{number}": pack(f"XX.S{number}..HHZ", series(3000)) for number in range(6)}
    stock(loft, bucket, objects)
    loft.run("extract", "--split", "station", "--format", "miniseed", "-o", "out/{station}")
    assert {path.name: path.read_bytes() for path in (loft.home / "out").iterdir()} == {
        name: b"".join(records) for name, records in objects.items()
    }
    assert sum(ranges.weight for ranges in set(held)) == 2 * object_ranges._LEAST_WEIGHT
