"""Volumes here are built from the manual's tables, so that our writer's habits cannot hide a fault."""

import re
import struct
from pathlib import Path

import google_crc32c
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from archive_tools.checks.files import verify_files
from archive_tools.checks.findings import Findings
from archive_tools.checks.rules import Rule
from tests.support import handmade as h
from tests.support import sound
from tests.support.records import handmade, pack, series
from tests.support.spoiled import SPOILED

DAY1, DAY2, END = "1989,001", "1989,002", "1989,002,00:00:00.1000"
DICTIONARY = h.DICTIONARY
A0 = h.blockette(53, "A01001002" + h.numbers(1, 1) + "000000")
STATION = (h.b050(), h.b052(), A0, *h.RESPONSE[1:])
STEIM = pack("XX.ONE..HHZ", series(2000))
THREE = pack("XX.ONE..HHZ", series(2000), version=3)
PLAIN = handmade([1, 2, 3])


def verified(folder, *contents):
    findings = Findings(most=None)
    for number, content in enumerate(contents):
        (folder / str(number)).write_bytes(bytes(content))
    verify_files([str(folder / str(number)) for number in range(len(contents))], findings)
    return [finding for listed in findings.listed.values() for finding in listed]


def volume(v=None, a=DICTIONARY, s=STATION, t=None, index=None):
    """Four header records, then data in records 5, 6 and 7."""
    index = index or (h.b011(("ANMO", 3)), h.b012((DAY1, "1989,004", 4)))
    t = t or (h.b070(DAY1, "1989,004"), h.b074(DAY1, 5, "1989,003,00:00:00.1000", 7))
    made = h.Volume().header("V", v or h.b010(), *index).header("A", *a).header("S", *s).header("T", *t)
    return bytes(made.data([1, 2, 3], 1).data([4, 5, 6], 2).data([7, 8, 9], 3))


def spans(*blockettes):
    return volume(t=(h.b070(DAY1, "1989,004"), *blockettes))


def patched(data, at, new):
    return data[:at] + new + data[at + len(new) :]


def resealed(record):
    return patched(record, 28, struct.pack("<I", google_crc32c.value(patched(record, 28, bytes(4)))))


def extra(text):
    record = pack("XX.ONE..HHZ", series(10), version=3, extra='{"Note":1}')[0]
    return resealed(record.replace(b'{"Note":1}', text.ljust(10)))


def field_volume(record, *entries, **channel):
    made = h.Volume().header("V", h.b005()).header("A", *DICTIONARY, *entries)
    return bytes(made.header("S", h.b050(), h.b052(**channel), *STATION[2:])) + patched(record, 0, b"000004")


def anmo(**fields):
    return handmade([1, 2], codes=b"ANMO   BHZIU", **{"rate": (20, 1), "length": 4096} | fields)


BEAM = anmo(blockettes=[(400, "ffHH", 90, 8, 7, 0)])
LAST = "1989,003,00:00:00.1000"
ACCELERATED = h.blockette(74, f"ANMO   BHZ{DAY1}~00000501{LAST}~00000701001{DAY2}~{{:06d}}01IU".format(6))
GOOD = volume()
FAULTS = [
    ("unrecognised", b"some notes"),
    ("damaged", STEIM[0] + b"junk" * 32 + STEIM[1]),
    ("damaged", STEIM[0] + STEIM[1][:300]),
    ("malformed-metadata", volume(s=(*STATION, h.blockette(59, "~~key?000000")))),
    ("malformed-metadata", sound.stationxml()[:-40]),
    ("malformed-metadata", sound.stationxml().replace(b"<Created>", b"<Created>the dictionary")),
    ("malformed-metadata", sound.stationxml().replace(b"<Created>", b"<Created>fails its CRC")),
    ("volume-identifier", GOOD[4096 : 3 * 4096]),
    ("volume-identifier", volume(v=h.b010(exponent=11))),
    ("header-order", volume(s=(*STATION, h.b033(9, "Stray")))),
    ("header-order", GOOD + b"000008A " + h.b033(9, "Late").ljust(4088).encode()),
    (
        "station-record",
        volume(s=(*STATION, h.b050("COR")), index=(h.b011(("ANMO", 3), ("COR", 3)), h.b012((DAY1, "1989,004", 4)))),
    ),
    ("sequence-number", patched(GOOD, 2 * 4096, b"000009")),
    ("data-sequence-number", patched(GOOD, 4 * 4096, b"000777")),
    ("lost-record series-index", GOOD[: 5 * 4096] + GOOD[6 * 4096 :]),
    ("volume-length", GOOD + b"000008".ljust(512)),
    ("station-index", volume(index=(h.b011(("ANMO", 2)), h.b012((DAY1, "1989,004", 4))))),
    ("station-index", volume(index=(h.b011(("COR", 3)), h.b012((DAY1, "1989,004", 4))))),
    ("station-index", volume(index=(h.b012((DAY1, "1989,004", 4)),))),
    ("time-span-index", volume(index=(h.b011(("ANMO", 3)), h.b012((DAY1, "1989,004", 3))))),
    ("time-span-index", volume(index=(h.b011(("ANMO", 3)),))),
    ("time-span", volume(index=(h.b011(("ANMO", 3)), h.b012((DAY1, "1989,005", 4))))),
    ("time-span series-time", spans(h.b074(DAY1, 5, "1989,009", 7))),
    ("series-index", GOOD[: 6 * 4096]),
    ("series-index", spans(h.b074(DAY1, 4, LAST, 7))),
    ("series-index", spans(h.b074(DAY1, 5, LAST, 7, network="II"))),
    ("series-index", spans(ACCELERATED.replace("00000601", "00000602"))),
    ("series-index", spans(h.b073(("ANMO", "BHZ", DAY1, 5), ("ANMO", "BHN", DAY2, 8)))),
    ("series-time", spans(h.b074(DAY2, 5, LAST, 7))),
    ("series-time", spans(ACCELERATED.replace("00000601", "00000701"))),
    ("unindexed-data", spans(h.b074(DAY1, 5, END, 6))),
    ("dictionary-key sensor-description", volume(a=DICTIONARY[:2] + DICTIONARY[3:])),
    ("dictionary-key", volume(s=(*STATION, h.b051(7, number=59)))),
    ("dictionary-key", volume(s=(*STATION, h.b060({2: [9]})))),
    ("duplicate-key", volume(a=(*DICTIONARY, h.b033(2, "Another Seismometer")))),
    ("beam-key", field_volume(BEAM, h.b035(6, ("ANMO", "BHZ", 1)))),
    ("unknown-blockette", volume(s=(*STATION, h.blockette(69, "private")))),
    ("unknown-blockette", handmade([1], blockettes=[(777, "I", 1)])),
    ("crc", THREE[0] + patched(THREE[1], 200, b"\xff\xfe") + THREE[2]),
    ("crc", patched(THREE[1], 200, b"\xff\xfe")),
    ("samples", STEIM[0] + patched(STEIM[1], 75, bytes([STEIM[1][75] ^ 1]))),
    ("samples", patched(PLAIN, 30, b"\1\0")),
    ("unchecked-samples", patched(PLAIN, 52, b"\x13")),
    ("record-header", handmade([1], time=(2020, 61, 0, 0, 0, 10000))),
    ("record-header", handmade([1], time=(2021, 366, 0, 0, 0, 0))),
    ("record-header", patched(PLAIN, 53, b"\7")),
    ("record-header samples", patched(PLAIN, 44, b"\2\0")),
    ("record-rate", handmade([1], rate=(0, 0))),
    ("record-rate", handmade([1], blockettes=[(100, "f4x", 102)])),
    ("record-codes", handmade([1], codes=b" STA   HHZXX")),
    ("record-codes", handmade([1], codes=b"STA    HHZx ")),
    ("record-codes", resealed(THREE[0].replace(b"_ONE_", b"_one_"))),
    ("blockette-chain", patched(PLAIN, 50, b"\0\x30")),
    ("blockette-chain", patched(handmade([1], blockettes=[(395, "12x")]), 44, b"\0\x40")),
    ("blockette-count", patched(PLAIN, 39, b"\2")),
    ("no-blockette-1000", handmade([1], bare=True) * 2),
    ("extra-headers", extra(b"{not json}")),
    ("extra-headers", extra(b"[1]")),
    ("retired-encoding", resealed(patched(pack("XX.ONE..HHZ", series(9), version=3, encoding=1)[0], 15, b"\x20"))),
    ("undescribed-data", field_volume(anmo(), channel="BHN", dip=0)),
    ("undescribed-data", field_volume(anmo(), end="1990,001")),
    ("undescribed-data", volume(s=(h.b050(), h.b052(start=DAY2), *STATION[2:]))),
    ("data-rate", field_volume(anmo(rate=(40, 1)))),
    ("data-format", field_volume(anmo(), h.b030(2, "16-Bit Integers", keys=("M0", "W2 D0-15 C2")), format=2)),
    ("data-record-length", field_volume(anmo(length=512))),
    ("root-numbers", sound.stationxml().replace(b'<Zero number="0"', b'<Zero number="5"')),
    ("channel-band", handmade([1], rate=(1, 1))),
]
SOUND = {
    "network volume": GOOD,
    "two volumes": GOOD + GOOD,
    "accelerator": spans(ACCELERATED),
    "blockette 73": spans(h.b073(("ANMO", "BHZ", DAY1, 5), ("", "", "", 8))),
    "unnumbered data": patched(GOOD, 5 * 4096, b"000000"),
    "before network codes": volume(v=h.b010(2.2), s=(h.b050(network=None), *STATION[1:]), t=None).replace(
        b"000IU", b"000  "
    ),
    "beam": field_volume(BEAM, h.b035(7, ("ANMO", "BHZ", 1))),
    "beam outside a volume": BEAM,
    "little-endian": handmade([1, 2], order="<", blockettes=[(100, "f4x", 100.001)]),
    "extra headers": extra(b'{"Note":2}'),
    "miniSEED 2 and 3": b"".join(STEIM + THREE),
}


@pytest.mark.parametrize(("rules", "content"), FAULTS, ids=[rules for rules, _ in FAULTS])
def test_a_fault_breaks_its_rules_and_no_others(tmp_path, rules, content):
    found = verified(tmp_path, content)
    assert {str(each.rule) for each in found} == set(rules.split()), found


@pytest.mark.parametrize("name", SOUND)
def test_a_sound_file_breaks_no_rule(tmp_path, name):
    assert verified(tmp_path, SOUND[name]) == []


@pytest.mark.parametrize(
    ("rule", "record", "offset"),
    [("lost-record", 6, 5 * 4096), ("samples", 2, 512), ("crc", 2, len(THREE[0])), ("unindexed-data", 7, 6 * 4096)],
)
def test_a_finding_names_its_record(tmp_path, rule, record, offset):
    content = next(content for rules, content in FAULTS if rules.startswith(rule))
    [place] = [each.place for each in verified(tmp_path, content) if str(each.rule) == rule]
    assert (place.file, place.record, place.offset) == (str(tmp_path / "0"), record, offset)


def test_data_are_judged_by_the_metadata_of_all_files(tmp_path):
    assert verified(tmp_path, b"".join(STEIM), sound.stationxml()) == []
    slow, stranger = pack("XX.ONE..HHZ", series(9, rate=80), rate=80), pack("XX.NEW..HHZ", series(9))
    found = verified(tmp_path, slow[0], stranger[0], sound.stationxml())
    assert [(str(each.rule), each.place.codes) for each in found] == [
        ("data-rate", "XX.ONE..HHZ"),
        ("undescribed-data", "XX.NEW..HHZ"),
    ]


@pytest.mark.parametrize("kind", ["network", "field", "telemetry"])
def test_a_beam_keeps_a_valid_key_in_the_volumes_that_we_write(loft, kind):
    written = loft.run("convert", loft.add("beam", SOUND["beam"]), "-o", "-", "--format", "seed", "--volume", kind).raw
    assert struct.pack(">ff", 90, 8) in written
    assert verified(loft.home, written) == []


def test_a_hole_between_epochs_is_found(tmp_path):
    rows = series(20_000)
    epochs = sound.channel(end=int(rows[9000, 0])), sound.channel(start=int(rows[9200, 0]))
    [found] = verified(tmp_path, b"".join(pack("XX.ONE..HHZ", rows)), sound.stationxml(sound.station(*epochs)))
    assert found.rule is Rule.UNDESCRIBED_DATA and "2020-03-01T00:01:30" in found.message


@pytest.mark.slow
@example([(0, 5, b"9")])
@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 300), st.binary(min_size=1, max_size=3)), max_size=6))
def test_damage_anywhere_gives_findings_and_no_exception(tmp_path_factory, changes):
    data = spans(ACCELERATED)
    for record, at, new in changes:
        data = patched(data, record * 4096 + at, new)
    found = verified(tmp_path_factory.getbasetemp(), data)
    assert all(each.message for each in found)
    if data[:6] != b"000001":
        assert found


def test_every_rule_is_made_to_fire():
    fired = {rule for rules, _ in (*FAULTS, *SPOILED) for rule in rules.split()}
    in_the_audit = {"unreadable", "file-missing", "file-changed", "file-corrupted"}
    assert fired | in_the_audit == set(map(str, Rule)) and len(Rule) == len(Rule.__members__)


def test_the_manual_lists_every_rule():
    page = (Path(__file__).parents[2] / "docs/verify.md").read_text()
    rows = re.findall(r"^\| `([a-z0-9-]+)` \| (error|warning|note) \| (.*?) \|(.*)\|$", page, re.MULTILINE)
    listed = [(name, severity, requirement, numbers.strip()) for name, severity, requirement, numbers in rows]
    assert listed == [(str(rule), rule.severity, rule.requirement, rule.validator) for rule in Rule]
