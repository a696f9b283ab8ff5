"""Any window gives exactly the samples that a search through all of them gives."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archive_tools import NoDataError
from archive_tools.formats.files.archive_file import ArchiveFile
from tests.support import network
from tests.support.buckets import Bucket
from tests.support.judges import assert_samples, data_records, samples
from tests.support.live import Loft
from tests.support.network import COUNT, GAP, PERIOD, START
from tests.support.records import FLOAT32, FLOAT64, INT16, MIDNIGHT, SECOND, STEIM1, cut, iso, pack, series


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("windows"))
    truth = network.build(loft)
    loft.index()
    return SimpleNamespace(loft=loft, truth=truth)


@pytest.fixture(scope="module", params=["disk", pytest.param("bucket", marks=pytest.mark.bucket)])
def any_site(request, site, tmp_path_factory):
    """The same archive on each storage."""
    if request.param == "disk":
        return site
    bucket = Bucket(request.getfixturevalue("bucket_endpoint"))
    loft = Loft(tmp_path_factory.mktemp("bucket"))
    loft.env.update(bucket.env)
    loft.run("index", bucket.upload(site.loft.archive))
    return SimpleNamespace(loft=loft, truth=site.truth)


edges = st.sampled_from([0, GAP[0] - 1, GAP[0] + 5, GAP[1], 7123, 9000, 10_200, 12_455, COUNT - 1])
times = st.builds(
    lambda sample, nudge: START + sample * PERIOD + nudge,
    edges | st.integers(-50, COUNT + 50),
    st.sampled_from([0, -1, 1, 3_456_000]),
)
windows = st.builds(lambda start, length: (start, start + length * PERIOD), times, st.sampled_from([0, 1, 50, 3000]))


@pytest.mark.parametrize("format", ["miniseed", pytest.param("miniseed3", marks=pytest.mark.slow), "seed"])
@settings(max_examples=40)
@given(st.lists(windows | st.tuples(times, times).map(sorted), min_size=1, max_size=3))
def test_windows_give_their_union(any_site, format, chosen):
    expected = {}
    for name, rows in any_site.truth.items():
        inside = np.any([(rows[:, 0] >= start) & (rows[:, 0] <= end) for start, end in chosen], axis=0)
        expected |= {name: rows[inside]} if inside.any() else {}
    selection = "\n".join(f"XX * * * {iso(start)} {iso(end)}" for start, end in chosen)
    if expected:
        assert_samples(any_site.loft.get(selection=selection, format=format), expected)
    else:
        with pytest.raises(NoDataError):
            any_site.loft.get(selection=selection, format=format)


def test_both_engines_give_the_same_bytes(site, any_loft):
    network.build(any_loft)
    any_loft.index()
    for format in ("miniseed", "miniseed3", "seed", "dataless"):
        request = {"format": format, "start": iso(START + 777 * PERIOD), "end": iso(MIDNIGHT + 50 * SECOND)}
        assert any_loft.get(**request) == site.loft.get(**request)


def test_records_within_the_window_are_copied(site):
    original = (site.loft.archive / "day2").read_bytes()
    data = site.loft.get(station="ALP", channel="HHZ", start=iso(START + 10_250 * PERIOD))
    assert data[512:] == original[512:]
    assert data[:512] != original[:512]


def test_whole_records_are_sent_once_on_request(site):
    lines = [f"XX ALP -- HHZ {iso(START + n * PERIOD)} {iso(START + (n + 2) * PERIOD)}" for n in (10_210, 10_220)]
    data = site.loft.get(selection="\n".join(lines), trim="record")
    assert data == (site.loft.archive / "day2").read_bytes()[:512]


@pytest.mark.parametrize("layout", ["plain", "multiplexed", "shuffled"])
def test_a_small_request_reads_little_of_a_large_file(loft, monkeypatch, layout):
    rows = series(600_000)
    records = pack("XX.ALP..HHZ", rows)
    if layout == "multiplexed":
        records = [each for pair in zip(records, pack("XX.ALP..HHN", rows), strict=True) for each in pair]
    if layout == "shuffled":
        records = [records[n] for n in np.random.default_rng(1).permutation(len(records))]
    path = loft.add("day", records)
    assert loft.index().spans == (2 if layout == "multiplexed" else 1)

    read, lengths = ArchiveFile.read, []
    monkeypatch.setattr(ArchiveFile, "read", lambda file, at, length: lengths.append(length) or read(file, at, length))
    start, end = rows[300_000, 0], rows[300_500, 0]
    assert_samples(loft.get(channel="HHZ", start=iso(start), end=iso(end)), cut({"XX.ALP..HHZ": rows}, start, end))
    assert 0 < sum(lengths) < path.stat().st_size / 20


@pytest.mark.parametrize("encoding", [INT16, FLOAT32, FLOAT64, STEIM1])
@pytest.mark.parametrize("version", [2, 3])
def test_a_cut_keeps_the_encoding(loft, encoding, version):
    records = pack("XX.ALP..HHZ", series(1500), encoding=encoding, version=version)
    loft.add("data", records)
    loft.index()
    start, end = MIDNIGHT + 13 * PERIOD, MIDNIGHT + 1013 * PERIOD
    for format in ("miniseed", "miniseed3"):
        data = loft.get(start=iso(start), end=iso(end), format=format)
        assert_samples(data, cut(samples(b"".join(records)), start, end))
        assert {record.encoding for record in data_records(data)} == {encoding}


def test_a_record_that_cannot_be_decoded_is_sent_whole_and_once(loft):
    record = bytearray(pack("XX.ALP..HHZ", series(200))[0])
    record[30:32] = (900).to_bytes(2)  # more samples than its frames hold
    loft.add("data", bytes(record))
    loft.index()
    lines = [f"XX ALP -- HHZ {iso(MIDNIGHT + n * PERIOD)} {iso(MIDNIGHT + (n + 2) * PERIOD)}" for n in (10, 20)]
    with pytest.warns(UserWarning, match="sent whole, since .* 900 samples"):
        data = loft.get(selection="\n".join(lines))
    assert data[64:] == record[64:]
    assert data[20:32] == record[20:32]  # its start time and its count


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("format", ["miniseed", "miniseed3"])
def test_a_leap_second_stays_with_the_part_that_has_it(loft, version, format):
    rows, extra = series(100, MIDNIGHT - 50 * SECOND, rate=1), '{"FDSN":{"Time":{"LeapSecond":1}}}'
    loft.add("data", pack("XX.ALP..LHZ", rows, rate=1, version=version, extra=extra))
    loft.index()
    for last, leap in ((20, None), (70, 1)):
        (record,) = data_records(loft.get(end=iso(rows[last, 0]), format=format))
        assert record.get_extra_header("/FDSN/Time/LeapSecond") == leap
