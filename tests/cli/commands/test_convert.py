import io
import os
import tempfile

import numpy as np
import obspy
import pytest

from archive_tools.formats.files.contents import read_contents
from tests.support import handmade as h
from tests.support import sound
from tests.support.judges import assert_samples, obspy_inventory, samples
from tests.support.live import Loft
from tests.support.records import cut, handmade, iso, pack, series, stationxml
from tests.support.shared import CORPUS

TRUTH, RECORDS = sound.waveforms(3000)
WITH_DATA, WITH_METADATA = ("miniseed", "miniseed3", "seed"), ("seed", "dataless", "stationxml", "resp")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    """The same channels in each format that can be read."""
    loft = Loft(tmp_path_factory.mktemp("inputs"))
    paths = {"miniseed": loft.add("miniseed", RECORDS), "stationxml": loft.add("stationxml", sound.stationxml())}
    for format in ("miniseed3", "seed", "dataless", "resp"):
        loft.run("convert", loft.archive, "-o", format, "--format", format)
        paths[format] = loft.home / format
    return paths


def converted(loft, *words):
    return loft.run("convert", *words, "-o", "-")


def assert_responses(inventory):
    assert sorted(inventory.get_contents()["channels"]) == sorted(sound.NAMES)
    for channel in (channel for network in inventory for station in network for channel in station):
        assert [stage.stage_gain for stage in channel.response.response_stages] == [1500, 4000, 1]
        assert channel.response.response_stages[0].poles == [-0.037 + 0.037j, -0.037 - 0.037j]


@pytest.mark.parametrize("target", WITH_DATA)
@pytest.mark.parametrize("source", WITH_DATA)
def test_samples_survive_every_pair_of_formats(loft, inputs, source, target):
    metadata = [inputs["dataless"]] if target == "seed" != source else []
    assert_samples(converted(loft, inputs[source], *metadata, "--format", target).raw, TRUTH)


def test_what_is_left_out_is_not_said_to_need_indexing(loft, inputs):
    other = loft.add("other", stationxml("YY.ELSE..HHZ"))
    said = converted(loft, inputs["resp"], other, "--format", "stationxml").stderr
    assert "gives no position; add the missing dataless or StationXML files to the inputs" in said


@pytest.mark.parametrize("target", ["dataless", "stationxml", "resp", "sacpz"])
@pytest.mark.parametrize("source", WITH_METADATA)
def test_responses_survive_every_pair_of_formats(loft, inputs, source, target):
    if source == "resp" and target in ("dataless", "stationxml"):
        refusal = loft.run("convert", inputs[source], "-o", "out", "--format", target, status=3)
        assert "to the inputs" in refusal.stderr
        assert "gives no position" in refusal.stderr
        return
    result = converted(loft, inputs[source], "--format", target)
    if target == "sacpz":
        assert [float(line.split()[1]) for line in result.stdout.split("\n") if line.startswith("CONSTANT")] == [
            6e6
        ] * 3
    else:
        assert_responses(obspy.read_inventory(io.BytesIO(result.raw), format=target.replace("dataless", "seed")))


def test_full_seed_is_split_and_joined_again(loft, inputs):
    split = [loft.run("convert", inputs["seed"], "-o", name, "--format", name) for name in ("dataless", "miniseed")]
    assert "dataless holds no data, so those of 3 channels are left out" in split[0].stderr
    assert "miniseed holds no metadata (3 channel epochs)" in split[1].stderr
    joined = converted(loft, "dataless", "miniseed", "--format", "seed")
    assert joined.raw == inputs["seed"].read_bytes() and not joined.stderr


def test_field_volumes_are_merged_into_a_network_volume(loft):
    for station, order, values in (("ANMO", ">", [1, 2, 3]), ("COR", "<", [-4, 5])):
        volume = h.Volume()
        for day in (1, 2):  # the headers are repeated in mid-volume
            identifier = h.b050(station, order="321010" if order == ">" else "012301")
            volume.header("V", h.b005()).header("A", *h.DICTIONARY).header("S", identifier, h.b052(), *h.RESPONSE)
            volume.data(values, day, station=station, order=order)
        loft.add(station, bytes(volume))
    loft.run("convert", "archive/ANMO", "archive/COR", "-o", "out", "--format", "seed")
    merged = (loft.home / "out").read_bytes()
    assert merged[8:11] == b"010"
    assert {name: rows[:, 1].tolist() for name, rows in samples(merged).items()} == {
        "IU.ANMO..BHZ": [1, 2, 3] * 2,
        "IU.COR..BHZ": [-4, 5] * 2,
    }
    assert obspy_inventory(merged).get_contents()["channels"] == ["IU.ANMO..BHZ", "IU.COR..BHZ"]
    loft.run("verify", "out")


@pytest.mark.parametrize(("volume", "identifier"), [("network", b"010"), ("field", b"005"), ("telemetry", b"008")])
def test_every_kind_of_volume_is_written_and_read_back(loft, inputs, volume, identifier):
    loft.run("convert", inputs["seed"], "-o", "out", "--format", "seed", "--volume", volume, "--sta", "TWO")
    assert (loft.home / "out").read_bytes()[8:11] == identifier
    assert_samples(converted(loft, "out").raw, {"XX.TWO..HHZ": TRUTH["XX.TWO..HHZ"]})


def test_it_gives_what_index_and_extract_give_and_leaves_nothing_behind(loft, monkeypatch):
    loft.add("data", RECORDS)
    (scratch := loft.home / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    start, end = TRUTH["XX.ONE..HHZ"][[100, 2000], 0]
    filters = ("--sta", "ONE", "--loc", "--", "--start", iso(start), "--end", iso(end))
    found = converted(loft, "archive/data", *filters).raw
    assert sorted(path.name for path in loft.home.rglob("*")) == ["archive", "data", "scratch"]
    assert_samples(found, cut({"XX.ONE..HHZ": TRUTH["XX.ONE..HHZ"]}, start, end))
    loft.index()
    assert found == loft.run("extract", "-o", "-", *filters).raw


def test_data_that_better_data_hide_are_reported_and_can_be_had(loft):
    raw, checked = series(3000), series(1000, seed=1)
    path = loft.add("data", pack("XX.ONE..HHZ", raw, quality="R"), pack("XX.ONE..HHZ", checked, quality="Q"))
    best = converted(loft, path)
    assert "XX.ONE..HHZ: better data replace those of quality R within 2020-03-01T00:00:00Z to" in best.stderr
    assert_samples(best.raw, {"XX.ONE..HHZ": np.concatenate([checked, raw[1000:]])})
    assert_samples(converted(loft, path, "--quality", "R").raw, {"XX.ONE..HHZ": raw})
    assert not converted(loft, path, "--start", iso(raw[1500, 0])).stderr


def test_what_a_format_cannot_hold_is_reported(loft, inputs):
    one = loft.add("one", pack("XX.ONE..HHZ", series(9)))
    notes = converted(loft, one, inputs["stationxml"], "--format", "seed").stderr
    assert "leaves out 2 channel epochs" in notes and "no place for StationXML's equipment" in notes
    assert "no coordinates" in converted(loft, inputs["dataless"], "--format", "resp").stderr


def test_data_without_metadata_are_refused_or_skipped_aloud(loft, inputs):
    words = (inputs["seed"], loft.add("new", pack("XX.NEW..HHZ", series(9))), "--format", "seed")
    assert "XX.NEW..HHZ has no metadata" in loft.run("convert", *words, "-o", "out", status=1).stderr
    skipped = converted(loft, *words, "--nometadata", "skip")
    assert "Left out:\nXX.NEW..HHZ" in skipped.stderr
    assert_samples(skipped.raw, TRUTH)


@pytest.mark.parametrize(
    ("source", "target", "hint"),
    [
        ("dataless", "miniseed", "only metadata"),
        ("stationxml", "seed", "only metadata"),
        ("miniseed", "resp", "only data"),
    ],
)
def test_the_wrong_half_is_nothing_matched(loft, inputs, source, target, hint):
    assert hint in loft.run("convert", inputs[source], "-o", "out", "--format", target, status=3).stderr
    assert not (loft.home / "out").exists()


def test_bare_records_take_their_encoding_from_the_flag_or_the_settings(loft):
    path = loft.add("bare", [handmade([n, 8], bare=True, time=(2020, 61, n, 0, 0, 0)) for n in (1, 2)])
    assert "their encoding is unknown" in converted(loft, path).stderr
    by_flag = converted(loft, path, "--encoding", "int32").raw
    assert samples(by_flag)["XX.STA..HHZ"][:, 1].tolist() == [1, 8, 2, 8]
    loft.configure('[[encodings]]\nselect = ["XX.STA.*.*"]\nencoding = "int32"\n')
    assert converted(loft, path).raw == by_flag


def test_damage_is_printed_and_the_rest_converted(loft):
    loft.add("README", b"some notes")
    loft.add("data", RECORDS, b"junk")
    result = converted(loft, loft.archive)
    assert f"data, byte {len(RECORDS)}: 4 bytes were skipped" in result.stderr and "README" not in result.stderr
    assert_samples(result.raw, TRUTH)


@pytest.mark.parametrize("content", [None, b"", b"some notes", RECORDS[:300], sound.stationxml()[:400]], ids=range(5))
def test_an_input_that_gives_nothing_is_an_error(loft, inputs, content):
    path = "absent" if content is None else loft.add("useless", content)
    assert os.path.basename(path) in loft.run("convert", inputs["miniseed"], path, "-o", "out", status=1).stderr
    assert not (loft.home / "out").exists()


@pytest.mark.parametrize(
    ("source", "output"),
    [("archive/data", "archive/data"), ("archive", "archive/data"), ("link", "archive/data"), ("archive/data", "link")],
)
def test_an_input_is_never_overwritten(loft, source, output):
    (loft.home / "link").symlink_to(path := loft.add("data", RECORDS))
    assert "is an input" in loft.run("convert", source, "-o", output, "--format", "miniseed3", status=2).stderr
    assert path.read_bytes() == RECORDS


@pytest.mark.corpus
def test_events_are_kept_in_a_network_volume_and_reported_otherwise(loft):
    source = CORPUS / "capjoint/2014-03-10_MW6.8_N_California.seed"
    loft.run("convert", source, "-o", "out", "--format", "seed", "--sta", "CMB")
    [before], [after] = (read_contents(path).metadata.events for path in (source, loft.home / "out"))
    assert (after.time, after.latitude, after.magnitudes) == (before.time, before.latitude, before.magnitudes)
    assert "leaves out 1 event" in converted(loft, "out").stderr


def test_a_document_that_is_named_as_an_input_is_an_error(loft):
    paths = loft.add("data", RECORDS), loft.add("README", b"some notes")
    assert "nothing can be read from README" in loft.run("convert", *paths, "-o", "out", status=1).stderr
