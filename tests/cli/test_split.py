"""`extract` and `convert` write several files by a pattern or into a folder, and name who made a volume."""

import io

import obspy
import pytest

from tests.support import nightly
from tests.support.live import Loft
from tests.support.records import MIDNIGHT, SECOND, cut, pack, series, stationxml

EVENTS = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|"
    "EventLocationName\n"
    "a|2020-02-29T23:59:50|47|12|5|||||ML|2.1||HERE\n"
    "b|2020-02-29T23:59:55|49|10|7|||||ML|3.2||THERE\n"
)


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("split"))
    loft.truth = nightly.fill(loft)
    (loft.home / "events.txt").write_text(EVENTS)
    return loft


def names_in(folder):
    return sorted(str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file())


@pytest.mark.parametrize(
    ("format", "split", "names"),
    [
        ("miniseed", "station", ["BW.FURT.20200229T235930.mseed", "BW.MANZ.20200229T235930.mseed"]),
        ("geocsv", "network", ["BW.20200229T235930.csv"]),
        ("dataless", "station", ["BW.FURT.dataless", "BW.MANZ.dataless"]),
        ("resp", "channel", [f"RESP.{name}" for name in nightly.CHANNELS]),
        ("sacpz", "channel", [f"SACPZ.{name}" for name in nightly.CHANNELS]),
    ],
)
def test_a_folder_gets_customary_names(filled, tmp_path, format, split, names):
    filled.run("extract", "--format", format, "--split", split, "-o", f"{tmp_path}/new/")
    assert names_in(tmp_path / "new") == names
    codes = {"sta": "FURT"} if split != "network" else {}
    codes |= {"cha": "EHN"} if split == "channel" else {}
    assert (tmp_path / "new" / names[0]).read_bytes() == filled.get(format=format, **codes)


def test_a_dated_pattern_cuts_at_midnight(filled):
    filled.run("convert", filled.archive, "--split", "channel", "-o", "sds/{sds}")
    names = [f"sds/{name}" for name in names_in(filled.home / "sds")]
    nightly.assert_once(filled, [name for name in names if name.endswith(".060")], cut(filled.truth, 0, MIDNIGHT - 1))
    nightly.assert_once(filled, [name for name in names if name.endswith(".061")], nightly.of_day(filled.truth))


@pytest.mark.slow
def test_each_event_has_its_own_files(filled, tmp_path):
    reach = ("--events", "events.txt", "--before", 1, "--after", 10, "--sta", "MANZ")
    filled.run("extract", *reach, "--format", "sac", "--split", "event", "-o", tmp_path)
    traces = [obspy.read(tmp_path / name)[0] for name in names_in(tmp_path)]
    assert [(each.stats.sac.kevnm, each.stats.sac.o, len(each)) for each in traces] == [
        ("HERE", 1, 1101),
        ("THERE", 1, 1101),
    ]
    assert "--split event gives" in filled.run("extract", *reach, "--format", "sac.zip", "-o", "both.zip").stderr

    filled.run("extract", *reach[:5], 1, "-o", "two.seed")
    filled.run("convert", "two.seed", "--format", "sac", "--split", "event", "-o", "own/{event}.{station}.{channel}")
    own = [obspy.read(filled.home / "own" / name)[0].stats.sac for name in names_in(filled.home / "own")]
    assert [(each.evla, each.o) for each in own] == [(47, 1)] * 3 + [(49, 1)] * 3


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("--split", "channel", "-o", "no/{station}"), "put {channel} in the name"),
        (("--format", "sac", "-o", "no/x.sac"), "put {station}.{channel} in the name"),
        (("--split", "station", "-o", "no/{station}.{channel}"), "pass --split channel"),
        (("--split", "station", "-o", "no/{sta}"), "{sta} is no field"),
        (("--split", "event", "-o", "no/"), "add --events"),
        (("--split", "day", "-o", "no/"), "--split: 'day' is not one of"),
        (("--split", "station", "-o", "-"), "several files"),
        (("--split", "channel", "-o", "archive/{network}.{station}.{location}.{channel}"), "never overwritten"),
        (("--events", "events.txt", "-o", "events.txt"), "is an input"),
    ],
)
def test_a_refused_name_writes_nothing(filled, words, cause):
    before = nightly.on_disk(filled, "archive")
    assert cause in filled.run("extract", *words, status=2).stderr
    assert not (filled.home / "no").exists() and nightly.on_disk(filled, "archive") == before


def test_data_without_an_event_are_named_once_and_not_called_absent(loft, filled):
    filled.run("extract", "--events", "events.txt", "--sta", "MANZ", "-o", loft.archive / "quake.seed")
    loft.add("day", pack("XX.A..HHZ", series(100)), pack("XX.B..HHZ", series(100)))
    loft.index()
    said = loft.run("extract", "--split", "event", "--sta", "MANZ,A,B", "-o", "events/").stderr
    (note,) = [line for line in said.splitlines() if "XX." in line]
    assert "came with no event" in note and "XX.A..HHZ" in note and "XX.B..HHZ" in note
    assert "nothing matches" not in said


def test_several_responses_in_one_sac_pz_file_are_noted(filled, tmp_path):
    advice = "--split channel gives each"
    assert advice in filled.run("extract", "--format", "sacpz", "-o", tmp_path / "all").stderr
    assert advice not in filled.run("extract", "--format", "sacpz", "--sta", "MANZ", "-o", tmp_path / "one").stderr


def test_convert_blames_its_inputs_and_not_a_catalog(loft):
    loft.add("README", b"Nothing here yet.")
    assert "the inputs hold no SEED" in loft.run("convert", loft.archive, "-o", "out", status=3).stderr


def test_series_and_epochs_of_one_channel_get_files_of_their_own(loft):
    name = "XX.A..HHZ"
    loft.add("data", pack(name, series(100)), pack(name, series(200, MIDNIGHT + 9 * SECOND)))
    loft.add("old.xml", stationxml(name, start="2010-01-01", end="2019-01-01"))
    loft.add("new.xml", stationxml(name))
    loft.index()
    assert "they are numbered" in loft.run("extract", "--format", "sac", "-o", "sac/{station}.sac").stderr
    assert names_in(loft.home / "sac") == ["A.part001.sac", "A.part002.sac"]
    loft.run("extract", "--format", "sacpz", "--split", "channel", "-o", "pz/")
    assert names_in(loft.home / "pz") == [f"SACPZ.{name}.20100101T000000", f"SACPZ.{name}.20190101T000000"]
    assert [path.read_text().count("\nPOLES") for path in (loft.home / "pz").iterdir()] == [1, 1]


@pytest.mark.slow
def test_a_volume_names_its_maker_and_convert_keeps_that(loft):
    nightly.fill(loft)
    nightly.run(loft)
    loft.configure('organization = "A & B <Observatory>"\n' + nightly.job(label="Nightly"))
    assert not nightly.rewritten(loft)
    nightly.run(loft, day="2020-02-29")
    assert b"~A & B <Observatory>~Nightly~" in (loft.home / "volumes/BW.FURT.2020.060.seed").read_bytes()
    sent = loft.client().get("/fdsnws/dataselect/1/query", params={"format": "seed", "label": "Winter~survey"}).content
    assert b"~A & B <Observatory>~Wintersurvey~" in sent
    loft.run("extract", "--format", "stationxml", "-o", "own.xml")

    (loft.home / "sent.seed").write_bytes(sent)
    loft.configure('organization = "Other"\n')
    assert (
        b"~A & B <Observatory>~Wintersurvey~" in loft.run("convert", "sent.seed", "--format", "dataless", "-o", "-").raw
    )
    for name in ("sent.seed", "own.xml"):
        converted = loft.run("convert", name, "--format", "stationxml", "-o", "-").raw
        assert obspy.read_inventory(io.BytesIO(converted)).source == "A & B <Observatory>"
