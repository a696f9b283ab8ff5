import json
import os
import shutil
import tracemalloc

import pytest

from archive_tools.catalog import audit
from tests.support import sound
from tests.support.records import handmade, iso, pack, series
from tests.support.shared import CORPUS

CLEAN = "Checked 1 file: nothing wrong.\n"


@pytest.fixture
def stocked(loft):
    loft.add("meta.xml", sound.stationxml())
    loft.add("data", sound.waveforms(30_000)[1])
    loft.index()
    return loft


def report(loft, *words, status):
    return json.loads(loft.run("verify", "--json", *words, status=status).stdout)


@pytest.mark.slow
@pytest.mark.parametrize(
    "words",
    [
        "--format seed",
        "--format seed --volume field --sta ONE",
        "--format seed --volume telemetry --sta ONE",
        "--format seed --start 2020-03-01T00:00:10.005 --end 2020-03-01T00:02:00",
        "--format seed --events events.txt --before 5 --after 20",
        "--format miniseed --start 2020-03-01T00:00:10.005",
        "--format miniseed3 --start 2020-03-01T00:00:10.005",
        "--format dataless",
        "--format stationxml",
        "--format resp",
    ],
)
def test_what_we_write_from_sound_inputs_is_clean(stocked, words):
    events = [f"{n}|2020-03-01T00:0{n}:00|48|12|10|A|B|C|D|ML|3.5|E|Here\n" for n in (1, 3)]
    (stocked.home / "events.txt").write_text("".join(events))
    stocked.run("extract", "-o", "out", *words.split())
    assert stocked.run("verify", "out").stdout == CLEAN


def test_a_volume_made_of_mixed_records_is_clean(loft):
    rows = series(30_000)
    loft.add("meta.xml", sound.stationxml())
    loft.add("long", pack("XX.ONE..HHZ", rows[:9000], length=8192), pack("XX.ONE..HHZ", rows[9500:20_000], version=3))
    loft.add("short", pack("XX.ONE..HHZ", rows[20_000:], length=256, encoding=3))
    loft.index()
    loft.run("extract", "-o", "out", "--format", "seed", "--end", iso(rows[-50, 0]))
    assert loft.run("verify", "out").stdout == CLEAN


def test_repeated_findings_are_counted_and_the_first_few_listed(loft):
    path = loft.add("data", handmade([1], time=(2020, 61, 0, 0, 0, 10000)) * 10)
    lines = loft.run("verify", path, status=1).stdout.splitlines()
    assert lines[0] == str(path)
    assert lines[2].startswith("  error [record-header] record 2, byte 512, XX.STA..HHZ: its start time has 10000")
    assert lines[4:] == ["  error [record-header] and 7 more; --all lists them", "Checked 1 file: 10 errors."]
    found = report(loft, path, status=1)
    assert (found["errors"], len(found["findings"]), found["unlisted"][0]["count"]) == (10, 3, 7)
    assert [each["record"] for each in report(loft, "--all", path, status=1)["findings"]] == list(range(1, 11))


def test_warnings_do_not_fail_and_name_the_epoch(loft):
    path = loft.add("meta.xml", sound.stationxml(sound.station(sound.channel(dip=0))))
    [found] = report(loft, path, status=0)["findings"]
    expected = {"rule": "orientation", "severity": "warning", "source": "XX.ONE..HHZ", "start": "2019-01-01T00:00:00Z"}
    assert expected.items() <= found.items()


def test_json_is_printed_whatever_goes_wrong(loft):
    assert [each["rule"] for each in report(loft, "absent", status=1)["findings"]] == ["unreadable"]
    assert "there is no catalog" in report(loft, status=1)["failure"]
    assert "--encoding: 'morse'" in report(loft, "--encoding", "morse", "absent", status=2)["failure"]


def test_a_folder_is_verified_as_a_whole(stocked):
    assert stocked.run("verify", stocked.archive).stdout == "Checked 2 files: nothing wrong.\n"


def test_a_named_encoding_lets_bare_samples_be_checked(loft):
    path = loft.add("bare", handmade(range(100), bare=True) * 2)
    loft.run("verify", "--encoding", "int32", path)
    assert "[samples]" in loft.run("verify", "--encoding", "steim2", path, status=1).stdout


def test_a_file_name_cannot_forge_lines(loft):
    printed = loft.run("verify", loft.add("a\nChecked\x1b[0m", b"x"), status=1).stdout
    assert "a\\nChecked\\x1b[0m" in printed


@pytest.mark.slow
def test_the_audit_tells_missing_changed_and_corrupted_files_apart(any_loft, monkeypatch):
    monkeypatch.setattr(audit, "_PAGE", 2)
    names = ("appended", "corrupted", "missing", "replaced", "rewritten", "sound", "touched")
    paths = {name: any_loft.add(name, handmade([1, 2])) for name in names}
    any_loft.index()
    assert any_loft.run("verify").stdout == "Checked 7 files: nothing wrong.\n"

    before = paths["corrupted"].stat()
    any_loft.add("corrupted", handmade([1, 3]))
    os.utime(paths["corrupted"], ns=(before.st_atime_ns, before.st_mtime_ns))
    any_loft.add("appended", handmade([1, 2]) * 2)
    os.utime(any_loft.add("rewritten", handmade([1, 3])), (1, 1))
    os.utime(paths["touched"], (1, 1))
    paths["missing"].unlink()
    paths["replaced"].unlink()
    paths["replaced"].mkdir()
    assert {os.path.basename(each["path"]): each["rule"] for each in report(any_loft, status=1)["findings"]} == {
        "corrupted": "file-corrupted",
        "missing": "file-missing",
        "replaced": "unreadable",
        "rewritten": "file-changed",
    }


def test_an_unmounted_archive_is_one_summary(stocked):
    shutil.rmtree(stocked.archive)
    printed = stocked.run("verify", status=1).stdout.splitlines()
    assert printed[0] == str(stocked.archive) and "is its disk mounted?" in printed[1]


@pytest.mark.slow
def test_memory_does_not_follow_the_size_of_a_file(loft):
    def peak(records):
        path = loft.add("big", (handmade([1], length=2**16, time=(2020, 61, 0, 0, 0, 10000)) for _ in range(records)))
        tracemalloc.start()
        try:
            assert report(loft, path, status=1)["errors"] == records
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(200) * 1.5 > peak(800)


@pytest.mark.corpus
@pytest.mark.parametrize(
    ("name", "errors"),
    [
        ("obspy/io/mseed/fullseed.mseed", set()),
        ("capjoint/2014-03-10_MW6.8_N_California.seed", set()),
        ("obspy/io/xseed/dataless.seed.BW_MANZ", set()),
        ("fdsn-miniseed3/reference-sinusoid-FDSN-All.mseed3", set()),
        ("obspy/io/mseed/fullseed_dataquality_M.mseed", {"series-index"}),  # cut after its first data record
        (
            "obspy/io/stationxml/F1_423_small.xml",
            {"no-filter", "output-rate"},
        ),  # made to break the validator's rule 423
    ],
)
def test_public_files(loft, name, errors):
    found = report(loft, CORPUS / name, status=int(bool(errors)))["findings"]
    assert {each["rule"] for each in found if each["severity"] == "error"} == errors
