"""Qualities, copies, true overlaps, logs, and the filters on series."""

import numpy as np
import pytest

from archive_tools import NoDataError
from tests.support.judges import assert_samples, data_records, samples
from tests.support.records import MIDNIGHT, SECOND, handmade, iso, log_record, pack, series

NAME = "XX.ALP..HHZ"
ROWS = series(6000)


def marked(rows, mark):
    return np.column_stack([rows[:, 0], rows[:, 1] + mark * 100_000])


def test_the_best_quality_wins_and_the_others_fill_in(loft):
    expected = ROWS.copy()
    for mark, (quality, part) in enumerate(
        [("R", slice(6000)), ("D", slice(500, 5000)), ("Q", slice(1000, 2000)), ("M", slice(1500, 2500))]
    ):
        loft.add(quality, pack(NAME, marked(ROWS[part], mark), quality=quality))
        expected[part] = marked(ROWS[part], mark)
    loft.index()
    assert_samples(loft.get(), {NAME: expected})
    assert_samples(loft.get(quality="D"), {NAME: marked(ROWS[500:5000], 1)})


@pytest.mark.parametrize("shift", [-3_000_000, 3_000_000])
def test_a_revision_with_corrected_times_doubles_no_sample(loft, shift):
    revised = marked(ROWS[1000:2000], 1) + np.array([shift, 0])
    loft.add("raw", pack(NAME, ROWS, quality="R"))
    loft.add("revised", pack(NAME, revised, quality="Q"))
    loft.index()
    assert_samples(loft.get(), {NAME: np.concatenate([ROWS[:1000], revised, ROWS[2000:]])})


@pytest.mark.parametrize(
    "parts",
    [
        [slice(None), slice(None)],
        [slice(0, 14), slice(7, None)],
        [slice(0, 5), slice(9, None), slice(3, 12)],
        [slice(0, None, 2), slice(None)],
    ],
)
@pytest.mark.parametrize("in_one_file", [False, True])
def test_a_record_stored_twice_is_sent_once(loft, parts, in_one_file):
    records = pack(NAME, ROWS)
    copies = [[b"%06d" % number + record[6:] for record in records[part]] for number, part in enumerate(parts)]
    for number, content in enumerate([sum(copies, [])] if in_one_file else copies):  # noqa: RUF017
        loft.add(str(number), content)
    loft.index()
    assert_samples(loft.get(), {NAME: ROWS})
    assert_samples(loft.get(start=iso(ROWS[2222, 0]), end=iso(ROWS[3333, 0])), {NAME: ROWS[2222:3334]})


def test_a_copy_in_version_3_is_a_copy(loft):
    loft.add("two", pack(NAME, ROWS))
    loft.index()
    loft.add("three", loft.get(format="miniseed3"))
    loft.index()
    assert_samples(loft.get(), {NAME: ROWS})


def test_other_overlaps_are_both_sent(loft):
    other = marked(ROWS[1000:3000], 1)
    loft.add("a", pack(NAME, ROWS))
    loft.add("b", pack(NAME, other))
    loft.index()
    assert_samples(loft.get(), {NAME: np.concatenate([ROWS, other])})


def test_the_same_samples_under_other_flags_are_copies(loft):
    records = [handmade([1, 2, 3], flags=(0, 0, flags)) for flags in (0, 4)]
    loft.add("data", records)
    loft.index()
    assert loft.get() in records


def test_log_records_go_by_their_start_and_whole(loft):
    lines = [
        log_record("XX.ALP..LOG", MIDNIGHT + second * SECOND, f"line {n}") for n, second in enumerate([0, 5, 5, 9])
    ]
    loft.add("log", [lines[3], lines[1], lines[0], lines[2], lines[1]])
    loft.index()
    assert loft.get() == b"".join(lines)
    assert loft.get(start=iso(MIDNIGHT + 1), end=iso(MIDNIGHT + 5 * SECOND)) == lines[1] + lines[2]
    with pytest.raises(NoDataError):
        loft.get(start=iso(MIDNIGHT + SECOND), end=iso(MIDNIGHT + 2 * SECOND))


def test_many_log_records_of_one_instant_are_all_found(loft):
    lines = [
        log_record("XX.ALP..LOG", MIDNIGHT + (n > 3) * SECOND + (n > 95) * SECOND, f"line {n}") for n in range(100)
    ]
    loft.add("log", lines)
    loft.index()
    assert loft.get(start=iso(MIDNIGHT + SECOND), end=iso(MIDNIGHT + SECOND)) == b"".join(lines[4:96])


@pytest.mark.parametrize(
    ("options", "kept"),
    [
        ({"minimumlength": 10}, [(0, 1000), (2000, 5000)]),
        ({"minimumlength": 10.01}, [(2000, 5000)]),
        ({"longestonly": True}, [(2000, 5000)]),
        ({"longestonly": True, "end": iso(ROWS[2500, 0])}, [(0, 1000)]),
    ],
)
def test_series_are_measured_across_files_and_after_cutting(loft, options, kept):
    for first, stop in [(0, 1000), (2000, 2900), (2900, 3800), (3800, 4700), (4700, 5000), (5500, 5600)]:
        loft.add(str(first), pack(NAME, ROWS[first:stop]))
    loft.index()
    assert_samples(loft.get(**options), {NAME: np.concatenate([ROWS[first:stop] for first, stop in kept])})


def test_codes_too_long_for_version_2_are_named_or_skipped(loft):
    loft.add("data", pack(NAME, ROWS), pack("XX.LONGNAME..HHZ", ROWS, version=3))
    loft.index()
    refusal = loft.run("extract", "-o", "out", "--nometadata", "error", status=1)
    assert "XX.LONGNAME..HHZ has codes too long" in refusal.stderr
    assert set(samples(loft.get(format="miniseed3"))) == {NAME, "XX.LONGNAME..HHZ"}
    with pytest.warns(UserWarning, match="left out: XX.LONGNAME..HHZ"):
        assert {record.sourceid for record in data_records(loft.get(nometadata="skip"))} == {"FDSN:XX_ALP__H_H_Z"}


@pytest.mark.parametrize("window", [(1234, 4321), (1234, 1240), (0, 700), (5000, 5999)])
def test_an_extract_put_back_into_the_archive_doubles_nothing(loft, window):
    records = pack(NAME, ROWS)
    loft.add("first", records[:8])
    loft.add("second", records[8:])
    loft.index()
    loft.add("extract", loft.get(start=iso(ROWS[window[0], 0]), end=iso(ROWS[window[1], 0])))
    loft.index()
    assert_samples(loft.get(), {NAME: ROWS})
    assert_samples(loft.get(start=iso(ROWS[1236, 0]), end=iso(ROWS[4320, 0])), {NAME: ROWS[1236:4321]})


def test_a_short_overlap_with_other_values_is_sent(loft):
    other = marked(ROWS[1234:1240], 1)
    loft.add("data", pack(NAME, ROWS), pack(NAME, other))
    loft.index()
    assert_samples(loft.get(), {NAME: np.concatenate([ROWS, other])})


def test_a_record_that_two_files_share_and_two_windows_touch_is_sent_once(loft):
    records = pack(NAME, ROWS)
    loft.add("first", records[:5])
    loft.add("second", records[4:])
    loft.index()
    shared = data_records(records[4])[0].starttime
    lines = f"XX ALP -- HHZ * {iso(shared + SECOND // 10)}\nXX ALP -- HHZ {iso(shared + SECOND)} *"
    assert loft.get(selection=lines, trim="record") == b"".join(records)


def test_a_slow_revision_hides_only_the_time_that_it_covers(loft):
    slow = series(2, MIDNIGHT + 20 * SECOND, rate=0.1)
    loft.add("data", pack(NAME, ROWS), pack(NAME, slow, rate=0.1, quality="M"))
    loft.index()
    assert_samples(loft.get(), {NAME: np.concatenate([ROWS[:2000], slow, ROWS[3001:]])})
