"""What a job's volumes and manifests hold."""

import hashlib
import io
import re

import numpy as np
import obspy
import pytest
from obspy.clients.filesystem.sds import Client

from archive_tools.formats.seed import writer
from tests.support.judges import obspy_inventory
from tests.support.nightly import (
    CHANNELS,
    DAY,
    FURT,
    MANZ,
    assert_once,
    fill,
    job,
    manifest,
    of_day,
    rewritten,
    run,
    volumes,
)
from tests.support.records import MIDNIGHT, SECOND, handmade, iso, log_record, pack, series, stationxml

SPLITS = {
    "none": ("all", ["all"]),
    "network": ("{network}", ["BW"]),
    "station": ("{network}.{station}", ["BW.FURT", "BW.MANZ"]),
    "channel": ("{network}.{station}.{location}.{channel}", list(CHANNELS)),
}


@pytest.mark.slow
@pytest.mark.parametrize("split", SPLITS)
def test_every_format_is_split_and_is_what_extract_gives(loft, split):
    fill(loft)
    pattern, names = SPLITS[split]
    formats = ("miniseed", "miniseed3", "seed", "dataless", "stationxml", "resp", "sacpz")
    loft.configure("".join(job(name=f, format=f, split=split, output=f"{f}/{pattern}.{{date}}") for f in formats))
    run(loft)
    for format in formats:
        assert volumes(loft, format) == [f"{format}/{name}.2020-03-01" for name in names]
        codes = dict(zip(("network", "station", "location", "channel"), names[0].split("."), strict=False))
        window = {"start": "2020-03-01", "end": iso(MIDNIGHT + DAY - 1)}
        expected = loft.get(format=format, **window, **({} if split == "none" else codes))
        assert (loft.home / volumes(loft, format)[0]).read_bytes() == expected


@pytest.mark.parametrize("format", ["seed", "miniseed", "miniseed3"])
def test_a_day_is_half_open(loft, format):
    truth = fill(loft, format=format, split="none", output="volumes/{date}")
    loft.run("jobs", "run", "--from", "2020-02-28", "--to", "2020-03-02")
    assert volumes(loft) == ["volumes/2020-02-29", "volumes/2020-03-01"]
    assert_once(loft, volumes(loft), truth)
    assert_once(loft, ["volumes/2020-03-01"], of_day(truth))
    assert of_day(truth)[CHANNELS[0]][0, 0] == MIDNIGHT


def test_select_and_quality_narrow_a_job(loft):
    truth = fill(loft, select=["bw.*.*.EHZ"], quality="d")
    loft.add("better", pack("BW.MANZ..EHZ", series(500, seed="better"), quality="M"))
    assert rewritten(loft) == {FURT, MANZ}
    assert_once(loft, volumes(loft), {name: rows for name, rows in of_day(truth).items() if name.endswith("Z")})


def test_obspy_reads_an_sds_tree(loft):
    truth = fill(loft, format="miniseed", split="channel", output="sds/{sds}")
    loft.run("jobs", "run", "--from", "2020-02-29", "--to", "2020-03-01")
    assert "sds/2020/BW/FURT/EHZ.D/BW.FURT..EHZ.D.2020.061" in volumes(loft, "sds")
    client, midnight = Client(str(loft.home / "sds")), obspy.UTCDateTime(ns=MIDNIGHT)
    [trace] = client.get_waveforms("BW", "FURT", "", "EHZ", midnight - 60, midnight + 60).merge()
    assert trace.data.tolist() == truth["BW.FURT..EHZ"][:, 1].tolist()


@pytest.mark.slow
def test_a_networks_dataless_is_kept_current(loft):
    fill(loft, format="dataless", split="network", output="volumes/{network}.dataless")
    loft.run("jobs", "run")
    assert rewritten(loft) == set()
    loft.add("new.xml", stationxml("BW.NEW..HHZ", start="2024-01-01"))
    assert rewritten(loft) == {"volumes/BW.dataless"}
    found = obspy_inventory((loft.home / "volumes/BW.dataless").read_bytes())
    assert sorted(found.get_contents()["channels"]) == [*CHANNELS, "BW.NEW..HHZ"]
    assert manifest(loft, "volumes/BW.dataless")["date"] is None


def test_metadata_that_a_format_cannot_hold_is_reported_and_is_no_failure(loft):
    fill(loft, format="sacpz")
    loft.add("bare.xml", re.sub(rb"(?s)<Response>.*?</Response>", b"", stationxml("BW.FURT..LOG", "BW.BARE..LOG")))
    loft.index()
    assert "Skipped volumes/BW.BARE.2020.061.seed: " in run(loft).stderr
    assert volumes(loft) == [FURT, MANZ]
    [omitted] = manifest(loft, FURT)["omitted"]
    assert (omitted["channel"], omitted["reason"][:15], omitted["file"]) == ("LOG", "has no response", None)


@pytest.mark.slow
def test_the_manifest(loft):
    fill(loft)
    loft.add("hour", pack("BW.MANZ..EHZ", series(3600, MIDNIGHT + 7200 * SECOND, rate=1), rate=1))
    rewritten(loft)
    data, share = (loft.home / MANZ).read_bytes(), pytest.approx(3630 / 86400, abs=1e-8)
    spans = [
        {"start": "2020-03-01T00:00:00Z", "end": "2020-03-01T00:00:29.990000Z", "sample_rate": 100},
        {"start": "2020-03-01T02:00:00Z", "end": "2020-03-01T02:59:59Z", "sample_rate": 1},
    ]
    codes = {"network": "BW", "station": "MANZ", "location": "", "channel": "EHZ"}
    assert manifest(loft, MANZ) == {
        "format_version": 1,
        "job": "daily",
        "date": "2020-03-01",
        "file": "BW.MANZ.2020.061.seed",
        "format": "seed",
        "size": len(data),
        "sha256": hashlib.sha256(data).hexdigest(),
        "completeness": share,
        "channels": [{**codes, "samples": 6600, "completeness": share, "spans": spans}],
        "events": [],
        "parts": ["BW.MANZ.2020.061.seed"],
        "omitted": [],
        "notes": [],
    }


def test_a_whole_day_is_complete_wherever_its_samples_fall_and_a_log_has_no_completeness(loft):
    loft.add("slow", pack("BW.FURT..VHZ", series(8700, MIDNIGHT - 93 * SECOND, rate=0.1), rate=0.1))
    loft.add("log", log_record("BW.FURT..LOG", MIDNIGHT + SECOND, "door opened"))
    loft.configure(job(format="miniseed"))
    rewritten(loft)
    found = manifest(loft, FURT)
    assert [found["completeness"], *(each["completeness"] for each in found["channels"])] == [1, None, 1]


@pytest.mark.slow
@pytest.mark.parametrize("rate", [100, 3, 19.99])
def test_data_without_metadata_goes_beside_the_volume(loft, rate):
    truth = fill(loft)
    extra = {name: series(3000, MIDNIGHT + SECOND, rate, name) for name in ("BW.FURT..HHZ", "BW.FURT..BHZ")}
    for name, rows in extra.items():
        loft.add(name, pack(name, rows, rate=rate))
    loft.add("late.xml", stationxml("BW.FURT..BHZ", start=iso(extra["BW.FURT..BHZ"][2000, 0])[:26], rate=rate))
    loft.index()
    assert "BW.FURT..HHZ has no metadata" in run(loft).stderr
    assert volumes(loft) == [FURT, f"{FURT}.rest.mseed", MANZ]
    both = obspy.read(loft.home / FURT) + obspy.read(loft.home / f"{FURT}.rest.mseed")
    for name, rows in (of_day(truth) | extra).items():
        values = [value for trace in both.select(id=name).sort() for value in trace.data.tolist()]
        assert values == ([] if "MANZ" in name else rows[:, 1].tolist())
    omitted = [(each["channel"], each["reason"], each["file"]) for each in manifest(loft, FURT)["omitted"]]
    assert omitted == [(code, "has no metadata", "BW.FURT.2020.061.seed.rest.mseed") for code in ("BHZ", "HHZ")]


def test_the_rest_moves_into_the_volume_when_its_metadata_arrives(loft):
    truth = {"BW.FURT..EHZ": series(500)}
    loft.add("data", pack("BW.FURT..EHZ", truth["BW.FURT..EHZ"]))
    loft.configure(job())
    assert rewritten(loft) == {f"{FURT}.rest.mseed"}
    assert_once(loft, volumes(loft), truth)
    assert manifest(loft, f"{FURT}.rest.mseed")["omitted"][0]["reason"] == "has no metadata"
    loft.add("stations.xml", stationxml("BW.FURT..EHZ"))
    assert rewritten(loft) == {FURT}
    assert sorted(path.name for path in (loft.home / "volumes").iterdir()) == [FURT[8:], FURT[8:] + ".json"]


@pytest.mark.parametrize("format", ["seed", "miniseed"])
def test_long_codes_go_to_version_3(loft, format):
    truth = fill(loft, format=format, split="none", output="volumes/{date}")
    truth["BW.LONGNAME..EHZ"] = series(900)
    loft.add("long", pack("BW.LONGNAME..EHZ", truth["BW.LONGNAME..EHZ"], version=3))
    assert rewritten(loft) == {"volumes/2020-03-01", "volumes/2020-03-01.rest.mseed3"}
    assert_once(loft, volumes(loft), of_day(truth))
    assert "codes too long" in manifest(loft, "volumes/2020-03-01")["omitted"][0]["reason"]


@pytest.mark.slow
def test_a_volume_past_the_last_sequence_number_is_split_by_channel_then_time(loft, monkeypatch):
    truth = fill(loft, split="none", output="volumes/{date}.seed")
    for name in ("BW.FURT..HHZ", "BW.FURT..HHE"):
        truth[name] = series(60_000, seed=name)
        loft.add(name, pack(name, truth[name]))
    loft.add("more.xml", stationxml("BW.FURT..HHZ"))
    assert rewritten(loft) == {"volumes/2020-03-01.seed", "volumes/2020-03-01.seed.rest.mseed"}

    monkeypatch.setattr(writer, "MOST_RECORDS", 12)
    loft.add("late", pack("BW.MANZ..EHZ", late := series(100, MIDNIGHT + 900 * SECOND)))
    truth["BW.MANZ..EHZ"] = np.concatenate([truth["BW.MANZ..EHZ"], late])
    rewritten(loft)
    *parts, rest = volumes(loft)
    assert parts == [f"volumes/2020-03-01.part{number:03}.seed" for number in range(1, len(parts) + 1)]
    assert rest == "volumes/2020-03-01.seed.rest.mseed"
    assert all((loft.home / part).stat().st_size <= 12 * 4096 for part in parts)
    holders = [part for part in parts if obspy.read(io.BytesIO((loft.home / part).read_bytes())).select(channel="HHZ")]
    assert len(holders) > 1
    assert_once(loft, volumes(loft), of_day(truth))
    assert manifest(loft, parts[0])["parts"] == [part.removeprefix("volumes/") for part in parts]


@pytest.mark.slow
def test_a_volume_that_no_split_makes_small_enough_fails(loft, monkeypatch):
    fill(loft)
    monkeypatch.setattr(writer, "MOST_RECORDS", 2)
    assert "logical records" in run(loft, status=1).stderr
    assert volumes(loft) == []


@pytest.mark.parametrize("format", ["miniseed", "miniseed3"])
def test_records_of_unknown_encoding_are_kept(loft, format):
    payload = np.random.default_rng(0).integers(-(2**31), 2**31, 100)
    loft.add("bare", *(handmade(payload, time=(2020, 61, 0, 0, second, 0), bare=True) for second in range(3)))
    loft.configure(job(format=format))
    [name] = rewritten(loft)
    assert (loft.home / name).read_bytes().count(payload.astype(">i4").tobytes()) == 3


def test_a_code_that_is_a_wildcard_is_not_lost(loft):
    truth = fill(loft)
    rows = series(50)
    loft.add("odd", pack("BW.FURT..EHQ", rows)[0].replace(b"EHQ", b"EH?"))
    rewritten(loft)
    assert_once(loft, [FURT, MANZ], of_day(truth))
    assert_once(loft, [f"{FURT}.rest.mseed"], {"BW.FURT..EH?": rows})


@pytest.mark.slow
@pytest.mark.parametrize("odd", ["*", "F?RT", "F*"])
def test_a_code_that_is_a_wildcard_draws_no_other_into_its_volume(any_loft, odd):
    truth, rows = fill(any_loft, format="miniseed"), series(50)
    any_loft.add("odd", pack("BW.QQQQQ..EHZ", rows)[0].replace(b"QQQQQ", odd.ljust(5).encode()))
    [own] = rewritten(any_loft) - {FURT, MANZ}
    assert_once(any_loft, [own], {f"BW.{odd}..EHZ": rows})
    assert_once(any_loft, [FURT, MANZ], of_day(truth))


@pytest.mark.slow
@pytest.mark.parametrize("format", ["miniseed", "miniseed3", "seed", "rest"])
@pytest.mark.parametrize("kind", ["unknown encoding", "broken frames"])
def test_a_record_across_midnight_that_cannot_be_cut_is_in_the_first_day_alone(loft, format, kind):
    payloads = np.random.default_rng(0).integers(-(2**31), 2**31, (3, 100))
    times = [(2020, 60, 23, 59, 58, 5000), (2020, 60, 23, 59, 59, 5000), (2020, 61, 0, 0, 0, 5000)]
    records = [handmade(v, time=t, bare=kind == "unknown encoding") for v, t in zip(payloads, times, strict=True)]
    loft.add("data", [each[:52] + b"\x0b" + each[53:] if kind == "broken frames" else each for each in records])
    if format == "seed":
        loft.add("stations.xml", stationxml("XX.STA..HHZ"))
    loft.configure(job(format="seed" if format == "rest" else format))
    loft.index()
    loft.run("jobs", "run", "--from", "2020-02-29", "--to", "2020-03-01")
    days = [(loft.home / name).read_bytes() for name in volumes(loft)]
    assert [[day.count(each.astype(">i4").tobytes()) for each in payloads] for day in days] == [[1, 1, 0], [0, 0, 1]]


def test_a_record_that_cannot_be_cut_and_begins_under_better_data_is_kept(loft):
    payload = np.random.default_rng(0).integers(-(2**31), 2**31, 100)
    record = handmade(payload, time=(2020, 61, 1, 0, 0, 0))
    loft.add("data", record[:52] + b"\x0b" + record[53:])
    loft.add("better", pack("XX.STA..HHZ", series(150, MIDNIGHT + 3599 * SECOND), quality="M"))
    loft.configure(job(format="miniseed"))
    [name] = rewritten(loft)
    assert (loft.home / name).read_bytes().count(payload.astype(">i4").tobytes()) == 1


def test_codes_cannot_lead_out_of_the_folder(loft):
    loft.configure(job(format="miniseed3", output="volumes/{network}/{station}/{date}"))
    record = pack("XX.AAAAA..EHZ", series(10))[0]
    for number, codes in enumerate([b"..     EHZ..", b"/etc   EHZ  ", b"../..  EHZXX", b"%2F    EHZXX"]):
        loft.add(str(number), record[:8] + codes + record[20:])
    loft.index()
    run(loft)
    folders = ["%2E%2E/%2E%2E", "--/%2FETC", "XX/%252F", "XX/%2E%2E%2F%2E%2E"]
    assert volumes(loft) == [f"volumes/{folder}/2020-03-01" for folder in folders]
