"""Full SEED volumes, read by ObsPy and libmseed, with their indexes followed as an old reader would."""

import io
import os
import re
import subprocess

import numpy as np
import obspy
import pytest
from obspy.io.xseed import Parser
from pymseed import MS3Record, sourceid2nslc

from archive_tools.model.errors import CannotWriteError
from tests.support import network
from tests.support.judges import assert_samples, data_records, obspy_inventory, samples, samples_of
from tests.support.records import INT32, MIDNIGHT, SECOND, cut, handmade, iso, log_record, pack, series, stationxml
from tests.support.shared import corpus

NAME = "XX.ALP..HHZ"
_TIME = r"\d{4},[\d,:.]+~"


def series_indexes(volume):
    """Codes, (sequence, sub-sequence) of the first and last record, and accelerators, of each blockette 74."""
    text = b"".join(volume[at + 8 : at + 4096] for at in range(0, len(volume), 4096) if volume[at + 6] == ord("T"))
    place = rf"({_TIME})(\d{{6}})(\d\d)"
    for found in re.finditer(rf"074\d{{4}}(.{{10}}){place}{place}\d{{3}}((?:{_TIME}\d{{8}})*)XX", text.decode()):
        parts = [found.group(2, 3, 4), found.group(5, 6, 7), *re.findall(place, found[8])]
        first, last, *others = ((time, int(number), int(sub)) for time, number, sub in parts)
        yield found[1], first, last, others


@pytest.fixture
def truth(loft):
    truth = network.build(loft)
    loft.index()
    return truth


def test_obspy_reads_samples_and_responses(loft, truth):
    volume = loft.get(format="seed")
    assert_samples(volume, truth)
    stream, inventory = obspy.read(io.BytesIO(volume)), obspy_inventory(volume)
    assert sum(map(len, stream)) == sum(map(len, truth.values()))
    for trace in stream:
        assert inventory.get_response(trace.id, trace.stats.starttime).instrument_sensitivity.value == pytest.approx(
            400, 1e-3
        )


def volume_of_many_stations(loft, count, first_length):
    """Its index of stations is longer than its first data record."""
    truth = {f"XX.ST{number:02}A..HHZ": series(300, seed=number) for number in range(count)}
    lengths = [first_length, *[512, 4096] * count]
    loft.add("data", *(pack(name, rows, length=n) for (name, rows), n in zip(truth.items(), lengths, strict=False)))
    loft.add("stations.xml", stationxml(*truth))
    loft.index()
    return loft.get(format="seed"), truth


@pytest.mark.parametrize(("count", "first_length"), [(20, 256), pytest.param(45, 512, marks=pytest.mark.slow)])
def test_obspy_reads_a_volume_of_many_stations_with_short_records(loft, count, first_length):
    volume, truth = volume_of_many_stations(loft, count, first_length)
    found = {trace.id: trace.data.tolist() for trace in obspy.read(io.BytesIO(volume))}
    assert found == {name: rows[:, 1].tolist() for name, rows in truth.items()}
    assert sorted(obspy_inventory(volume).get_contents()["channels"]) == list(truth)
    (loft.home / "many.seed").write_bytes(volume)
    loft.run("verify", "many.seed")


@pytest.mark.slow
@pytest.mark.skipif("ACCEPTANCE_RDSEED" not in os.environ, reason="ACCEPTANCE_RDSEED does not name an rdseed")
def test_rdseed_reads_a_volume_of_many_stations_with_short_records(loft):
    volume, truth = volume_of_many_stations(loft, 20, 256)
    (loft.home / "many.seed").write_bytes(volume)
    command = [os.environ["ACCEPTANCE_RDSEED"], "-f", "many.seed", "-d", "-o", "1"]
    subprocess.run(command, cwd=loft.home, check=True, timeout=60)
    found = {trace.id: trace.data.tolist() for trace in obspy.read(loft.home / "*.SAC")}
    assert found == {name: rows[:, 1].tolist() for name, rows in truth.items()}


def test_the_index_leads_to_every_record(loft, truth):
    volume, found, accelerators = loft.get(format="seed"), [], 0
    for codes, first, last, others in series_indexes(volume):
        assert first[2] == 1
        length = MS3Record.parse(volume[(first[1] - 1) * 4096 :][:4096]).reclen
        assert 256 <= length <= 4096
        begin, end, *between = ((number - 1) * 4096 + (sub - 1) * length for _, number, sub in (first, last, *others))
        records = [MS3Record.parse(volume[at : at + length], unpack_data=True) for at in range(begin, end + 1, length)]
        assert {"".join(sourceid2nslc(record.sourceid)[1:]) for record in records} == {codes.replace(" ", "")}
        for (time, number, _), at in zip((first, *others), (begin, *between), strict=True):
            assert int(volume[at : at + 6]) == number
            stated = obspy.UTCDateTime.strptime(time, "%Y,%j,%H:%M:%S.%f~").ns
            assert 0 <= records[(at - begin) // length].starttime - stated < 100_000
        assert not volume[end + length : last[1] * 4096].translate(None, b"0123456789 ")
        found += records
        accelerators += len(others)
    assert accelerators > 10
    for name, rows in samples_of(found).items():
        np.testing.assert_array_equal(rows, truth.pop(name))
    assert not truth


def test_blockette_52_names_what_the_records_are(loft):
    loft.add("metadata", stationxml(NAME, "XX.ALP..HHN"))
    loft.add("data", pack(NAME, series(900), encoding=INT32, length=1024))
    loft.index()
    parser = Parser(io.BytesIO(loft.get(format="seed")))
    (channel,) = parser.blockettes[52]
    assert channel.data_record_length == 10
    names = {each.data_format_identifier_code: each.short_descriptive_name for each in parser.blockettes[30]}
    assert "32-BIT" in names[channel.data_format_identifier_code].upper()


def test_little_endian_and_log_records_go_in_too(loft):
    records = [handmade(range(100), codes=b"ALP    HHZXX", order="<"), log_record("XX.ALP..LOG", MIDNIGHT, "started")]
    loft.add("metadata", stationxml(NAME, "XX.ALP..LOG"))
    loft.add("data", records)
    loft.index()
    volume = loft.get(format="seed")
    assert_samples(volume, samples(b"".join(records)))
    assert {record.swapflag for record in data_records(volume)} == {data_records(records[1])[0].swapflag}


def test_data_outside_every_epoch_are_named_or_skipped(loft):
    rows = series(9000)
    loft.add("metadata", stationxml(NAME, end="2020-03-01T00:00:30"))
    loft.add("data", pack(NAME, rows), pack("XX.BAY..HHZ", rows))
    loft.index()
    with pytest.raises(
        CannotWriteError, match=r"ALP..HHZ has no metadata \(2020-03-01T00:00:30.01.*\n.*BAY..HHZ.*\n.*skip"
    ):
        loft.get(format="seed")
    assert_samples(loft.get(format="seed", station="ALP", end=iso(MIDNIGHT + SECOND)), {NAME: rows[:101]})
    with pytest.warns(UserWarning, match="left out"):
        assert_samples(loft.get(format="seed", nometadata="skip"), cut({NAME: rows}, 0, MIDNIGHT + 30 * SECOND))


def test_the_last_second_of_a_day_between_epochs_is_described(loft):
    rows = series(2000, MIDNIGHT - 10 * SECOND)
    loft.add("before", stationxml(NAME, end="2020-02-29T23:59:59"))
    loft.add("after", stationxml(NAME, start="2020-03-01"))
    loft.add("data", pack(NAME, rows))
    loft.index()
    volume = loft.get(format="seed")
    assert_samples(volume, {NAME: rows})
    assert len(obspy_inventory(volume).get_contents()["channels"]) == 2


@pytest.mark.slow
def test_a_volume_of_ours_is_a_sound_source(loft, truth, tmp_path):
    volume = loft.get(format="seed")
    other = type(loft)(tmp_path / "other")
    other.add("volume", volume)
    assert not other.index().problems
    assert_samples(other.get(format="seed"), truth)


def distinct(rows):
    rows = rows[np.lexsort(rows.T)]
    return rows[np.append(True, (rows[1:] != rows[:-1]).any(axis=1))]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("path", corpus("mseed2", "mseed3", "full-seed", needs="peer_reads_samples"))
def test_every_sample_of_a_public_file_comes_back(loft, path):
    loft.add("file", path.read_bytes())
    loft.index()
    headers = {(record.pubversion, record.formatversion) for record in MS3Record.from_file(path, skip_not_data=True)}
    assert headers
    for quality, version in headers:
        originals = MS3Record.from_file(path, unpack_data=True, skip_not_data=True)
        expected = samples_of(record for record in originals if record.pubversion == quality)
        found = samples(loft.get(format="miniseed3" if version == 3 else "miniseed", quality="DRDQM"[quality]))
        assert found.keys() == expected.keys()
        for name, rows in expected.items():
            np.testing.assert_array_equal(distinct(found[name]), distinct(rows))


def test_the_filters_on_series_neither_hide_nor_invent_a_lack_of_metadata(loft):
    rows = series(3000)
    loft.add("metadata", stationxml(NAME, start="2020-03-01T00:00:10"))
    loft.add("data", pack(NAME, rows))
    loft.index()
    with pytest.raises(CannotWriteError, match="has no metadata"):
        loft.get(format="seed", minimumlength=15)
    loft.add("data", pack(NAME, rows[:200]), pack(NAME, rows[1000:]))
    loft.index()
    assert_samples(loft.get(format="seed", longestonly=True), {NAME: rows[1000:]})


def test_many_short_series_and_text_with_a_rate_are_indexed_truly(loft):
    rows = np.concatenate([series(50 + n % 400, MIDNIGHT + n * 10 * SECOND, seed=n) for n in range(500)])
    parts = np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) > SECOND) + 1)
    text = bytearray(log_record("XX.ALP..LOG", MIDNIGHT, "0123456789"))
    text[32:36] = b"\0\1\0\1"
    loft.add("metadata", stationxml(NAME, "XX.ALP..LOG"))
    loft.add("data", *(pack(NAME, part) for part in parts), bytes(text))
    loft.index()
    volume = loft.get(format="seed")
    np.testing.assert_array_equal(samples(volume)[NAME], rows)
    *waveforms, log = series_indexes(volume)
    starts = [data_records(volume[(first[1] - 1) * 4096 :][:512])[0].starttime for _, first, _, _ in waveforms]
    assert starts == [part[0, 0] for part in parts]
    assert log[2][0] == "2020,061,00:00:09.0000~"
