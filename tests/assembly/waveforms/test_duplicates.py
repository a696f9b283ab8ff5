"""Identical samples are sent once however their records are cut, and copies cost little."""

import io
import random
from itertools import pairwise
from unittest import mock

import numpy as np
import obspy
import pytest

from archive_tools.assembly.waveforms import duplicates
from tests.support.access import QUERY
from tests.support.growing import append, counting_reads
from tests.support.judges import assert_samples, samples
from tests.support.records import INT32, SECOND, STEIM1, STEIM2, iso, pack, series, stationxml

NAME = "XX.ALP..HHZ"
ROWS = series(6000)


def packed_somehow(chance, name, rows):
    encoding, length = chance.choice([INT32, STEIM1, STEIM2]), chance.choice([256, 512, 1024])
    return pack(name, rows, encoding=encoding, length=length, version=chance.choice([2, 2, 3]))


def overlapping_cuts(chance):
    """Slices that cover all rows, and repeat none, one or many at each join."""
    joins = [0, *sorted(chance.sample(range(1, len(ROWS)), chance.randint(1, 4))), len(ROWS)]
    cuts = [slice(first, stop + chance.choice([0, 1, 1, 7, 900])) for first, stop in pairwise(joins)]
    return cuts + [slice(*sorted(chance.sample(range(len(ROWS)), 2))) for _ in range(chance.randint(0, 2))]


@pytest.mark.slow
def test_samples_are_sent_once_however_they_are_cut(loft):
    chance = random.Random(1)
    names = [f"XX.S{number:02}..HHZ" for number in range(20)]
    for name in names:
        for number, cut in enumerate(overlapping_cuts(chance)):
            loft.add(f"{name}.{number}", packed_somehow(chance, name, ROWS[cut]))
    loft.add("stations.xml", stationxml(*names))
    loft.index()
    assert_samples(loft.get(minimumlength=60, trim="record"), dict.fromkeys(names, ROWS))
    for format in ("miniseed", "miniseed3", "seed"):
        first, last = sorted(chance.sample(range(len(ROWS)), 2))
        data = loft.get(format=format, longestonly=True, start=iso(ROWS[first, 0]), end=iso(ROWS[last, 0]))
        assert_samples(data, dict.fromkeys(names, ROWS[first : last + 1]))
    traces = obspy.read(io.BytesIO(loft.get())).merge(-1)
    assert [trace.data.tolist() for trace in traces] == [ROWS[:, 1].tolist()] * len(names)


@pytest.mark.slow
def test_no_sample_with_another_value_is_lost(loft):
    chance, expected = random.Random(2), {}
    for name in (f"XX.S{number:02}..HHZ" for number in range(20)):
        parts = [ROWS[cut].copy() for cut in overlapping_cuts(chance)]
        for number, rows in enumerate(parts):
            at = chance.randrange(len(rows))
            rows[at : at + chance.choice([0, 1, 500]), 1] += number + 1
            loft.add(f"{name}.{number}", packed_somehow(chance, name, rows))
        expected[name] = np.unique(np.concatenate(parts), axis=0)
    loft.index()
    found = samples(loft.get())
    for name, rows in expected.items():
        np.testing.assert_array_equal(np.unique(found[name], axis=0), rows, err_msg=name)


@pytest.mark.parametrize("shift", [0, 1000, 50_000, 3_000_000, 10_000_000])
def test_the_same_values_are_copies_only_at_the_same_times(loft, shift):
    later = ROWS[1000:2000] + np.array([shift, 0])
    loft.add("data", pack(NAME, ROWS), pack(NAME, later))
    loft.index()
    assert_samples(loft.get(), {NAME: np.concatenate([ROWS, later]) if shift else ROWS})


@pytest.mark.parametrize(("step", "shift", "is_copy"), [(100_000, 0, True), (1000, 0, True), (1000, 4000, False)])
def test_a_start_that_its_header_has_rounded_is_the_same_time(loft, step, shift, is_copy):
    rows = series(90, rate=128)
    rows[:, 0] += 7000  # so that its header states microseconds
    later = rows[11:].copy()
    later[:, 0] += shift - later[0, 0] % step
    loft.add("data", pack(NAME, rows, rate=128), pack(NAME, later, rate=128))
    loft.index()
    assert len(samples(loft.get())[NAME]) == len(rows) + (0 if is_copy else len(later))


def test_copies_of_records_are_not_decoded_and_equal_blocks_are_not_read(loft):
    records = pack(NAME, series(30_000), encoding=INT32)
    loft.add("a", records)
    loft.add("b", records)
    loft.add("c", records[64:192])
    loft.index()
    with counting_reads() as lengths:
        assert loft.get() == b"".join(records)
    assert sum(lengths) <= 512 * (len(records) + 3 * 32)
    loft.add("d", [b"999999" + record[6:] for record in records[5:]])
    loft.index()
    with mock.patch.object(duplicates, "parse", side_effect=AssertionError):
        assert loft.get() == b"".join(records)


def test_the_order_of_rivals_outlasts_an_append(loft):
    paths = [loft.add(str(mark), pack(NAME, ROWS + np.array([0, mark]), encoding=INT32)) for mark in range(4)]
    loft.index()
    before = loft.get(station="ALP")
    for path in paths[1::2]:
        append(path, pack("XX.BAY..HHZ", ROWS[:10]))
    loft.index()
    assert loft.get(station="ALP") == before


def test_a_record_that_lost_a_repeated_sample_carries_nothing_hidden(loft):
    loft.add("first", pack(NAME, ROWS[:1001]))
    loft.add("second", pack(NAME, ROWS[1000:]))
    loft.index()
    loft.configure(f'[[restricted]]\nselect = ["{NAME}"]\nstart = "{iso(ROWS[0, 0] + 11 * SECOND)}"\n')
    assert_samples(loft.client().get(f"{QUERY}?trim=record").content, {NAME: ROWS[:1100]})
