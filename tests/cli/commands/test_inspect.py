import json
import struct
import subprocess

import numpy as np
import pytest

from archive_tools.formats.miniseed.blockettes import LAYOUTS
from tests.support import handmade as h
from tests.support import sound
from tests.support.live import COMMAND
from tests.support.records import handmade, log_record, pack, series
from tests.support.shared import CORPUS

WHEN = (2020, 61, 1, 2, 3, 0, 4000)
TIME, T = "2020,061,01:02:03.4000", "HHBBBBH"
CALIBRATOR = (b"BC0", 0, 9, b"Resistive", b"3dB@10Hz")
# By type: the length that the manual gives, a layout and values from its table, and some fields to expect.
BLOCKETTES = {
    100: (12, "f4x", (99.99,), {3: ("Actual Sample Rate", 99.99)}),
    200: (52, f"fffBx{T}24s", (1, 2, 3, 4, *WHEN, b"STA/LTA"), {8: ("Signal onset time", TIME)}),
    201: (60, f"fffBx{T}8B24s", (1, 2, 3, 1, *WHEN, *range(8), b"MED"), {10: ("Lookback value", 6)}),
    300: (60, f"{T}BBIIf3sBI12s12s", (*WHEN, 2, 1, 50, 60, 0.5, *CALIBRATOR), {7: ("Interval duration", 60)}),
    310: (60, f"{T}xBIff3sBI12s12s", (*WHEN, 4, 50, 2, 0.5, *CALIBRATOR), {13: ("Rolloff", "3dB@10Hz")}),
    320: (64, f"{T}xBIf3sBI12s12s8s", (*WHEN, 4, 50, 2, *CALIBRATOR, b"Red"), {13: ("Noise type", "Red")}),
    390: (28, f"{T}xBIf3sx", (*WHEN, 4, 50, 2, b"BC0"), {8: ("Channel with calibration input", "BC0")}),
    395: (16, f"{T}2x", WHEN, {3: ("End of calibration time", TIME)}),
    400: (16, "ffH2x", (90, 8.5, 7), {5: ("Beam configuration", 7)}),
    405: (6, "3H", (5, 6, 7), {3: ("Array of delay values", [5, 6, 7])}),
    500: (200, f"f{T}bBI16s32s128s", (50, *WHEN, -3, 90, 1, b"Missing", b"GPS", b"ok"), {9: ("Clock model", "GPS")}),
    1001: (8, "BbxB", (80, -7, 0), {3: ("Timing quality", 80), 4: ("Microseconds", -7)}),
    2000: (
        15,
        "HHIBBB9s",
        (24, 22, 5, 1, 0, 2, b"GPS~Z1~\1\2"),
        {9: ("Opaque Data Header fields", ["GPS", "Z1"]), 10: ("Opaque Data", "0102")},
    ),
}


def inspected(loft, *words, status=0):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    return json.loads(loft.run("inspect", "--json", *words, status=status).stdout, parse_constant=refuse)


def fields(listed):
    return {each["number"]: (each["name"], each["value"]) for each in listed}


def volume(identifier, *, site="Albuquerque"):
    made = h.Volume().header("V", identifier).header("A", *h.DICTIONARY)
    made.header("S", h.b050(site=site), h.b052(), *h.RESPONSE, h.blockette(69, "private"))
    return bytes(made.header("T", h.b071("1989,001,12:00")).data([1, -2, 3]).data([4], 2))


@pytest.mark.parametrize(("kind", "identifier"), [("Network", h.b010()), ("Field", h.b005()), ("Telemetry", h.b008())])
def test_the_summary_of_a_volume(loft, kind, identifier):
    lines = [
        " ".join(line.split()) for line in loft.run("inspect", loft.add("v", volume(identifier))).stdout.split("\n")
    ]
    assert lines[0].endswith("v: full SEED, 24,576 bytes") and lines[1].startswith(f"{kind} volume, SEED 2.")
    assert "IU.ANMO..BHZ 1989-01-01T00:00:00Z open 20 2 800000 per M/S Borehole Seismometer" in lines
    assert "IU.ANMO..BHZ 1989-01-01T00:00:00Z 1989-01-02T00:00:00Z 20 4 1 D int32 2 of 4096 bytes" in lines
    assert any(line.startswith("Event 1989-01-01T12:00:00Z Southern Alaska;") for line in lines)


@pytest.mark.parametrize(
    ("format", "title"),
    [
        ("miniseed", "miniSEED 2"),
        ("miniseed3", "miniSEED 3"),
        ("dataless", "dataless SEED"),
        ("stationxml", "StationXML"),
        ("resp", "RESP"),
    ],
)
def test_every_format_is_summarised_and_takes_every_flag(loft, format, title):
    loft.add("meta", sound.stationxml())
    loft.add("data", sound.waveforms(500)[1])
    loft.run("convert", loft.archive, "-o", "out", "--format", format)
    flags = ("--blockettes", "--records", "--samples")
    printed = loft.run("inspect", "out", *flags).stdout
    assert printed.startswith(f"out: {title}, ") and all(name in printed for name in sound.NAMES)
    assert inspected(loft, "out", *flags)[0]["kind"] == format


def test_control_blockettes_have_the_manuals_names_and_numbers(loft):
    path = loft.add("v", volume(h.b010()))
    listed = {each["type"]: each for each in inspected(loft, path, "--blockettes")[0]["blockettes"]}
    assert (listed[52]["name"], listed[52]["record"], listed[52]["header"]) == ("Channel Identifier", 3, "S")
    assert fields(listed[52]["fields"])[18] == ("Sample rate (Hz)", 20)
    assert fields(listed[52]["fields"])[22] == ("Start date", "1989-01-01T00:00:00Z")
    assert listed[69]["text"] == "0690014private"
    printed = " ".join(loft.run("inspect", path, "--blockettes").stdout.split())
    assert "Blockette 53 Response (Poles & Zeros): record 3 (S)" in printed and "16 Imaginary pole [1] -1.0" in printed


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", BLOCKETTES)
def test_data_blockettes_have_the_manuals_names_and_numbers(loft, kind, order):
    length, layout, values, expected = BLOCKETTES[kind]
    assert struct.calcsize(">HH" + LAYOUTS[kind]) == length
    path = loft.add("data", handmade([1], order=order, blockettes=[(kind, layout, *values)]))
    data_only, found = inspected(loft, path, "--blockettes")[0]["records"][0]["Blockettes"]
    assert fields(data_only["fields"])[3] == ("Encoding Format", 3)
    assert found["type"] == kind and {number: fields(found["fields"])[number] for number in expected} == expected
    assert f"Blockette {kind} {found['name']}\n" in loft.run("inspect", path, "--blockettes").stdout


def test_record_headers(loft):
    path = loft.add("data", handmade([1, 2], flags=(0, 32, 0), correction=-5, order="<") * 2)
    first, second = inspected(loft, path, "--records")[0]["records"]
    assert (second["Record"], second["Offset"], first["StartTime"]) == (2, 512, "2020-02-29T23:59:59.999500000Z")
    assert fields(first["FixedHeader"])[16] == ("Time correction", -5) and "Data" not in first
    assert "I/O and clock flags 32 (clock locked)" in " ".join(loft.run("inspect", path, "--records").stdout.split())


def test_extra_headers_are_shown(loft):
    path = loft.add("data", pack("XX.ONE..HHZ", series(9), version=3, extra='{"Maker":{"Level":7}}'))
    assert '"Level": 7' in loft.run("inspect", path, "--records").stdout


def test_samples_are_the_true_ones(loft):
    rows = series(3000)
    path = loft.add("data", pack("XX.ONE..HHZ", rows))
    records = inspected(loft, path, "--samples")[0]["records"]
    np.testing.assert_array_equal(np.concatenate([each["Data"] for each in records]), rows[:, 1])
    details = loft.run("inspect", path, "--samples").stdout.split("\n\nData record ")[1:]
    assert [int(word) for each in details for word in each.partition("\n")[2].split()] == rows[:, 1].tolist()


def test_bare_samples_are_decoded_by_the_volume_or_the_flag(loft):
    assert inspected(loft, loft.add("v", volume(h.b010())), "--samples")[0]["records"][0]["Data"] == [1, -2, 3]
    path = loft.add("bare", handmade([7, 8], bare=True) * 2)
    assert inspected(loft, path, "--samples")[0]["records"][0]["Data"].startswith("0000000700000008")
    assert inspected(loft, path, "--samples", "--encoding", "int32")[0]["records"][0]["Data"] == [7, 8]


def test_bad_samples_do_not_stop_the_listing(loft):
    broken = bytearray(pack("XX.ONE..HHZ", series(50))[0])
    broken[75] ^= 1
    nan = pack("XX.ONE..HHZ", np.array([[0, np.nan], [0, -np.inf]]), encoding=4)
    first, second = inspected(loft, loft.add("data", bytes(broken), nan), "--samples")[0]["records"]
    assert "integration constant" in first["Fault"] and second["Data"] == ["NaN", "-Infinity"]


def test_text_from_a_file_cannot_drive_the_terminal(loft):
    log = loft.add("log", log_record("XX.ONE..LOG", 0, "red \x1b[31m\nnext\x07"))
    printed = loft.run(
        "inspect", "--samples", "--blockettes", log, loft.add("v", volume(h.b010(), site="A\x1b[2J"))
    ).stdout
    assert "  | red \\x1b[31m\n  | next\\x07\n" in printed and "A\\x1b[2J" in printed and "\x1b" not in printed


def test_a_file_that_cannot_be_read_fails_after_the_others_are_shown(loft):
    paths = "absent", loft.add("notes", b"some notes"), loft.add("data", handmade([1]), b"junk")
    result = loft.run("inspect", *paths, status=1)
    assert "absent cannot be read" in result.stderr and "Problem at byte 512: 4 bytes were skipped" in result.stdout
    assert [each["kind"] for each in inspected(loft, *paths, status=1)] == ["unknown", "miniseed"]
    assert inspected(loft, "absent", status=1) == []


@pytest.mark.slow
def test_a_reader_may_stop_early(loft):
    path = loft.add("data", pack("XX.ONE..HHZ", series(200_000)))
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*COMMAND, "inspect", "--samples", path], env=loft.env, cwd=loft.home, **pipes) as process:
        assert b"miniSEED 2" in process.stdout.readline()
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


@pytest.mark.corpus
def test_the_fdsn_reference_records_match_their_json_field_for_field(loft):
    paths = sorted((CORPUS / "fdsn-miniseed3").glob("*.mseed3"))
    assert len(paths) == 11
    for path, found in zip(paths, inspected(loft, "--records", "--samples", *paths), strict=True):
        [expected] = json.loads(path.with_suffix(".json").read_text())
        assert found["records"] == [expected | {"Record": 1, "Offset": 0}], path.name
