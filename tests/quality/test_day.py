"""A day's figures describe what dataselect sends, and agree with ObsPy's MSEEDMetadata."""

import json
import math
import os
import struct

import numpy as np
import obspy
import pytest
from pymseed import MS3Record

from archive_tools.model.errors import RotError
from tests.support.obspy_figures import DAY, assert_agrees_with_obspy, figures_of, flat, obspy_figures
from tests.support.records import (
    FLOAT32,
    FLOAT64,
    INT16,
    INT32,
    MIDNIGHT,
    SECOND,
    STEIM1,
    STEIM2,
    handmade,
    log_record,
    pack,
    series,
)

NAME = "XX.STA..HHZ"
NOON = MIDNIGHT + DAY // 2


def with_flags(record, activity, io, quality):
    return record[:36] + bytes([activity, io, quality]) + record[39:]


def timed(quality):
    return json.dumps({"FDSN": {"Time": {"Quality": int(quality)}}})


def random_files(seed):
    """Runs of records around two midnights, which leave gaps, overlap, repeat each other and differ in quality."""
    random = np.random.default_rng(seed)
    encoding, length = random.choice([STEIM1, STEIM2, INT16, INT32, FLOAT32, FLOAT64]), random.choice([256, 512])
    has_timing_quality = random.random() < 0.7
    for number in range(random.integers(1, 9)):
        rate = random.choice([0.1, 1, 20, 100]) if seed % 3 == 0 else 20
        near = MIDNIGHT + DAY * random.integers(2)
        start = near + round(random.uniform(-900, 400) / rate * 10_000) * 100_000
        rows = series(random.integers(1, 1200), start, rate, seed=(seed, number))
        options = {"rate": rate, "length": length, "encoding": encoding, "quality": random.choice(list("DDDQ"))}
        records = []
        for part in np.array_split(rows, min(len(rows), 3)):
            records += pack(NAME, part, extra=timed(random.integers(101)) if has_timing_quality else None, **options)
        # Without the leap second flags, by which ObsPy would move the records' ends.
        records = [with_flags(each, *(random.integers(256, size=3) & [0x4F, 0x3F, 0xFF])) for each in records]
        yield options["quality"], records
        if random.random() < 0.3:
            yield options["quality"], records[random.integers(len(records)) :]


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 60))])
def test_every_figure_agrees_with_obspy(loft, seed):
    qualities = set()
    for number, (quality, records) in enumerate(random_files(seed)):
        loft.add(str(number), records)
        qualities.add(str(quality))
    loft.index()
    days = [MIDNIGHT - DAY, MIDNIGHT, MIDNIGHT + DAY]
    found = [assert_agrees_with_obspy(loft, NAME, day, quality) for quality in qualities for day in days]
    assert any(found)


def day_of(loft, *files, name=NAME, midnight=MIDNIGHT, quality="D"):
    for number, records in enumerate(files):
        loft.add(str(number), records)
    loft.index()
    return figures_of(loft, name, midnight, quality)


def test_a_copy_is_no_overlap_but_other_samples_are(loft):
    records = pack(NAME, series(1000, NOON))
    figures = day_of(loft, records, records, pack(NAME, series(500, NOON + 8 * SECOND, seed=1)))
    assert (figures.num_samples, figures.num_overlaps, figures.max_overlap) == (1500, 1, 2.0)
    assert (figures.num_gaps, figures.sum_gaps) == (2, 86_400 - 13)


def test_each_quality_is_described_whole_though_the_better_hides_the_worse(loft):
    raw = day_of(loft, pack(NAME, series(1000, NOON), quality="R"), pack(NAME, series(300, NOON), quality="Q"))
    assert raw is None
    assert [figures_of(loft, NAME, MIDNIGHT, quality).num_samples for quality in "RQ"] == [1000, 300]


def test_a_later_publication_version_hides_an_earlier_one_of_the_same_letter(loft):
    later = [MS3Record.parse(each, unpack_data=True) for each in pack(NAME, series(100, NOON + SECOND), version=3)]
    later[0].pubversion = 5
    figures = day_of(loft, pack(NAME, series(1000, NOON, seed=1), quality="M"), later[0].generate(), quality="M")
    assert (figures.num_samples, figures.num_overlaps, len(figures.segments)) == (1000, 0, 1)


@pytest.mark.parametrize("rate", [100, 1, 0.001])
def test_the_day_before_closes_the_gap_at_midnight(loft, rate):
    period = round(SECOND / rate)
    today = pack(NAME, series(10, MIDNIGHT + period * 9 // 10, rate), rate=rate)
    assert day_of(loft, today).num_gaps == 2
    figures = day_of(loft, today, pack(NAME, series(1, MIDNIGHT - period * 5 // 10, rate), rate=rate))
    assert (figures.num_gaps, figures.num_samples, figures.segments[0].start) == (1, 10, MIDNIGHT)


def test_a_day_that_a_record_only_touches_has_no_figures(loft):
    assert day_of(loft, pack(NAME, series(3, MIDNIGHT - DAY // 2, 1 / 172_800), rate=1 / 172_800)) is None
    assert figures_of(loft, NAME, MIDNIGHT + DAY).num_samples == 1


def test_logs_and_records_without_samples_count_for_nothing(loft):
    empty = handmade([], time=(2020, 61, 12, 0, 1, 0), flags=(0x04, 0, 0))
    figures = day_of(loft, pack(NAME, series(200, NOON)), [empty, log_record("XX.STA..LOG", NOON, "Hello")])
    assert (figures.num_records, len(figures.segments), figures.flags["event_begin"]) == (1, 1, 0)
    assert figures_of(loft, "XX.STA..LOG", MIDNIGHT) is None


def test_a_change_of_rate_starts_a_segment_but_one_of_encoding_does_not(loft):
    rows = series(200, NOON)
    floats = pack(NAME, rows[100:], encoding=FLOAT32, length=4096)
    figures = day_of(loft, pack(NAME, rows[:100]), floats, pack(NAME, series(50, NOON + 2 * SECOND, 50), rate=50))
    assert [(each.sample_rate, each.num_samples) for each in figures.segments] == [(100, 200), (50, 50)]
    assert figures.segments[0].samples.median == np.median(rows[:, 1])
    assert (figures.encoding, figures.record_length) == (("FLOAT32", "STEIM2"), (512, 4096))
    assert (figures.num_gaps, figures.sample_rate) == (2, (50, 100))


def test_samples_that_are_not_finite_are_counted_but_have_no_statistics(loft):
    def floats(start, values):
        [record] = pack(NAME, series(len(values), start), encoding=FLOAT64)
        offset = int.from_bytes(record[44:46])
        return [record[:offset] + np.array(values, ">f8").tobytes().ljust(512 - offset, b"\0")]

    figures = day_of(loft, floats(NOON, [1, math.nan, 3, math.inf]), floats(NOON + SECOND, [math.nan] * 2))
    assert (figures.num_samples, figures.samples.mean, figures.samples.max) == (6, 2, 3)
    assert figures.segments[1].samples is None
    json.dumps(flat(figures), allow_nan=False)


def test_a_record_that_cannot_be_decoded_fills_its_time_but_has_no_statistics(loft):
    rows = series(1000, NOON)
    first, second, *others = pack(NAME, rows)
    before, within = (int.from_bytes(each[30:32]) for each in (first, second))
    figures = day_of(loft, [first, second[:128].ljust(512, b"\0"), *others])
    sound = np.delete(rows[:, 1], range(before, before + within))
    assert (figures.num_samples, figures.num_gaps) == (1000, 2)
    assert (figures.samples.median, figures.samples.mean) == (np.median(sound), pytest.approx(sound.mean()))


@pytest.mark.parametrize("order", "<>")
def test_flags_corrections_and_timing_quality_in_either_byte_order(loft, order):
    def record(second, quality, **fields):
        blockettes = [(100, "f4x", 100.0), (1001, "BbBB", quality, 0, 0, 0)]
        values = [-(2**31), 2**31 - 1] * 50
        time = (2020, 61, 12, 0, second, 0)
        return handmade(values, time=time, order=order, length=1024, blockettes=blockettes, **fields)

    day_of(loft, [record(0, 20, flags=(0x02, 0x20, 0x04), correction=7), record(1, 100), record(2, 90)])
    figures = assert_agrees_with_obspy(loft, NAME, MIDNIGHT)
    assert figures.timing_correction == figures.flags["spikes"] == pytest.approx(100 / 86_400)
    assert (figures.timing_quality.mean, figures.samples.mean, figures.samples.max) == (70, -0.5, 2**31 - 1)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("encoding", ["STEIM1", "STEIM2", "INT16", "INT32", "FLOAT32", "FLOAT64"])
def test_records_decoded_together_give_what_they_give_singly(loft, monkeypatch, order, encoding):
    kind = encoding.lower().replace("steim1", "int32").replace("steim2", "int32")
    header = {"network": "XX", "station": "STA", "channel": "HHZ", "starttime": obspy.UTCDateTime(ns=MIDNIGHT) - 50}
    trace = obspy.Trace(series(900)[:, 1].astype(kind), header)
    trace.write(str(loft.archive / "0"), "MSEED", encoding=encoding, byteorder=order, reclen=256)
    with monkeypatch.context() as patch:
        patch.delattr("archive_tools.quality.records.Portion._decoded_singly")
        together = day_of(loft)
    monkeypatch.setattr("archive_tools.quality.records.payloads_of", lambda *_, **__: None)
    assert figures_of(loft, NAME, MIDNIGHT) == together
    assert together.samples.median == np.median(trace.data[50:])


def test_one_record_without_timing_quality_leaves_the_day_without(loft):
    figures = day_of(loft, pack(NAME, series(10, NOON), extra=timed(80)), pack(NAME, series(10, NOON + SECOND)))
    assert figures.timing_quality is None


@pytest.mark.parametrize("name", [NAME, "XX.LONGNAME..HHZ"])
def test_miniseed_3_has_its_flags_in_extra_headers(loft, name):
    extra = json.dumps({"FDSN": {"Time": {"Quality": 75, "Correction": 0.5}, "Flags": {"Spikes": True}}})
    rows = series(8640, NOON)
    figures = day_of(loft, pack(name, rows, version=3, extra=extra), name=name)
    assert (figures.timing_quality.min, figures.timing_quality.max) == (75, 75)
    assert figures.flags["spikes"] == figures.timing_correction == pytest.approx(0.1)
    assert figures.samples.median == np.median(rows[:, 1])
    if name == NAME:
        assert_agrees_with_obspy(loft, NAME, MIDNIGHT)


def test_a_leap_second_is_no_overlap_and_no_sample_is_lost(loft):
    midnight = obspy.UTCDateTime("2017-01-01").ns
    before = handmade(range(100), time=(2016, 366, 23, 59, 0, 0), rate=(1, 1), flags=(0x10, 0, 0))
    after = handmade(range(100), time=(2017, 1, 0, 0, 39, 0), rate=(1, 1))
    figures = day_of(loft, [before, after], midnight=midnight)
    assert (figures.num_overlaps, len(figures.segments), figures.segments[0].end) == (0, 1, midnight + 139 * SECOND)
    assert figures.num_samples + figures_of(loft, NAME, midnight - DAY).num_samples == 200


def drifting(start, step, count=5):
    """Records of 1 s at 100 Hz, each of which starts `step` nanoseconds later than the last one makes it due."""
    starts = [start + number * (SECOND + step) for number in range(count)]
    return [each for start in starts for each in pack(NAME, series(100, start, seed=start % 1000))]


@pytest.mark.parametrize("step", [2_000_000, -2_000_000, 5_000_000, 5_100_000])
@pytest.mark.parametrize("resumed", [5 * SECOND, 5 * SECOND + 40_000_000, 4 * SECOND, 60 * SECOND])
def test_a_drifting_clock_gives_obspys_gaps_overlaps_and_segments(loft, step, resumed):
    day_of(loft, drifting(NOON, step) + drifting(NOON + resumed, 0, count=2))
    assert assert_agrees_with_obspy(loft, NAME, MIDNIGHT).num_samples == 700


def test_a_rate_that_creeps_is_held_to_that_of_the_first_record(loft):
    def record(second):
        blockettes = [(100, "f4x", 100 + second * 0.004)]
        return handmade(range(100), time=(2020, 61, 12, 0, second, 0), length=1024, blockettes=blockettes)

    day_of(loft, [record(second) for second in range(7)])
    assert len(assert_agrees_with_obspy(loft, NAME, MIDNIGHT).segments) == 3


def test_a_series_that_drifts_through_midnight_leaves_no_gap_there(loft):
    records = drifting(MIDNIGHT + DAY - 20 * SECOND - 80_000_000, 4_000_000, count=25)
    assert day_of(loft, records[:20]).num_gaps == assert_agrees_with_obspy(loft, NAME, MIDNIGHT).num_gaps == 2
    assert day_of(loft, records).num_gaps == assert_agrees_with_obspy(loft, NAME, MIDNIGHT).num_gaps == 1


def test_a_drifting_series_has_each_sample_in_one_day_where_obspy_loses_some(loft):
    first = day_of(loft, drifting(MIDNIGHT + DAY - 19_500_000_000, -4_000_000, count=25))
    assert first.num_samples + figures_of(loft, NAME, MIDNIGHT + DAY).num_samples == 2500
    assert sum(obspy_figures(loft.archive / "0", day)["num_samples"] for day in (MIDNIGHT, MIDNIGHT + DAY)) < 2500


@pytest.mark.parametrize(("nanoseconds", "expected"), [(0, None), (37_000, 0)])
def test_the_timing_quality_of_miniseed_3_is_the_one_that_dataselect_sends(loft, nanoseconds, expected):
    figures = day_of(loft, pack(NAME, series(1000, NOON + nanoseconds), version=3))
    sent = loft.add("sent", loft.get())
    assert flat(figures)["timing_quality_max"] == obspy_figures(sent, MIDNIGHT)["timing_quality_max"] == expected


def test_a_day_in_the_future_is_a_day_like_any_other(loft):
    midnight = obspy.UTCDateTime("2200-01-01").ns
    figures = day_of(loft, pack(NAME, series(100, midnight)), midnight=midnight)
    assert (figures.num_samples, figures.num_gaps, figures.max_gap) == (100, 1, 86_399)


def test_rot_fails_the_day_until_it_is_recorded_and_then_is_a_gap(loft):
    whole = day_of(loft, pack(NAME, series(40_000, NOON)))
    path = loft.archive / "0"
    stamp = path.stat()
    with path.open("r+b") as file:
        file.seek(40 * 512 + 200)
        file.write(struct.pack("I", 0xDEADBEEF))
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    with pytest.raises(RotError):
        figures_of(loft, NAME, MIDNIGHT)
    loft.run("verify", status=None)
    figures = assert_agrees_with_obspy(loft, NAME, MIDNIGHT)
    assert (figures.num_gaps, figures.num_records) == (3, whole.num_records - 32)
