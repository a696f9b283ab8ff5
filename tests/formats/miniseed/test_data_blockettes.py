"""Every data blockette survives cutting, re-blocking and a trip through version 3."""

import json
import struct

import jsonschema
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive_tools.formats.miniseed.conversion import header_to_version2, header_to_version3
from archive_tools.formats.miniseed.version2 import parse2
from tests.support.data_blockettes import EVERY, TIME, WHEN, body, chain, holds, opaque, text
from tests.support.judges import data_records, samples
from tests.support.old_records import noting
from tests.support.records import handmade, stationxml
from tests.support.shared import SCHEMAS

NAME = "XX.STA..HHZ"
ALL = [each for kind, each in EVERY.items() if kind != 100]
FLAGS = (0x4D, 0x3F, 0xFF)
ORDERS = pytest.mark.parametrize("order", "><")


def index(loft, *records):
    loft.add("records", *records)
    loft.add("station.xml", stationxml(NAME))
    loft.index(rescan=True)


def version2(data):
    return [bytes(each.record) for each in data_records(data)]


def missing(records, blockettes):
    return [each[0] for each in blockettes if not any(holds(record, each) for record in records)]


def values(data):
    return samples(data)[NAME][:, 1].tolist()


def byte_order_note(order):
    return noting("blockette 1002 is not in the standard" if order == "<" else None)


@ORDERS
@pytest.mark.parametrize("format", ["miniseed", "seed"])
def test_a_cut_record_keeps_them_with_its_flags(loft, order, format):
    blockettes = [(100, "f4x", 125.0), *ALL]
    index(loft, handmade(range(100), blockettes=blockettes, flags=FLAGS, length=2048, order=order))
    with byte_order_note(order):
        data = loft.get(format=format, start="2020-03-01T00:00:00.08", end="2020-03-01T00:00:00.16")
    (record,) = version2(data)
    assert (missing([record], blockettes), tuple(record[36:39]), values(data)) == ([], FLAGS, [*range(10, 21)])


@ORDERS
def test_re_blocking_reports_each_event_once(loft, order):
    index(loft, handmade(range(3500), blockettes=ALL, length=16384, order=order))
    with byte_order_note(order):
        data = loft.get(format="seed")
    records = version2(data)
    assert (missing(records, ALL), values(data)) == ([], [*range(3500)])
    for kind, blockette in EVERY.items():
        expected = {100: 0, 400: len(records), 405: len(records), 1001: len(records)}.get(kind, 1)
        assert sum(holds(record, blockette) for record in records) == expected, kind


@pytest.mark.slow
@ORDERS
@pytest.mark.parametrize(
    ("flags", "expected"), [(0, [4, 12, 8]), (0x10, [0x14, 0x2C, 0x28]), (0x30, [0x24, 0x2C, 0x38])]
)
def test_long_opaque_data_are_fragmented(loft, order, flags, expected):
    content = np.random.default_rng(1).bytes(10_001)
    index(loft, handmade(range(500), blockettes=[opaque(content, flags)], length=16384, order=order))
    data = loft.get(format="seed")
    parts = [rest for record in version2(data) for kind, rest in chain(record) if kind == 2000]
    bounds = [struct.unpack_from(">HH", part) for part in parts]
    assert b"".join(part[at - 4 : end - 4] for part, (end, at) in zip(parts, bounds, strict=True)) == content
    assert ([part[9] for part in parts], values(data)) == (expected, [*range(500)])


@pytest.mark.slow
@ORDERS
def test_a_trip_through_version_3_changes_no_field(loft, order):
    blockettes = [(100, "f4x", 99.99991), *ALL]
    index(loft, handmade(range(100), blockettes=blockettes, flags=FLAGS, correction=-25, length=2048, order=order))
    before = samples(loft.get())[NAME]
    with byte_order_note(order):
        index(loft, loft.get(format="miniseed3"))
    (record,) = version2(loft.get())
    assert missing([record], blockettes) == []
    assert struct.unpack_from(">BBBxi", record, 36) == (FLAGS[0] | 2, *FLAGS[1:], -25)
    np.testing.assert_array_equal(samples(record)[NAME], before)


@pytest.mark.parametrize("ending_in_zeros", [(405, "6H", 10, 0, 0, 0, 0, 0), (1002, "16s", b"x")])
def test_trailing_zeros_stay_with_their_blockette(loft, ending_in_zeros):
    blockettes = [EVERY[400], ending_in_zeros, EVERY[395]]
    index(loft, handmade(range(50), blockettes=blockettes))
    assert missing([loft.get(start="2020-03-01T00:00:00.1")], blockettes) == []


def extra_of(*blockettes, **fields):
    header = parse2(handmade([1], blockettes=blockettes, length=2048, **fields))[0]
    return json.loads(header_to_version3(header).extra)


@pytest.mark.parametrize(("flags", "wave"), [(0, "COMPRESSION"), (1, "DILATATION"), (4, None), (5, None)])
def test_a_detection_has_a_direction_unless_it_is_undetermined(flags, wave):
    extra = extra_of((200, f"fffBx{TIME}24s", 80.5, 0.5, 18.25, flags, *WHEN, text("Threshold", 24)))
    assert extra["FDSN"]["Event"]["Detection"][0].get("Wave") == wave


def test_our_own_header_holds_only_what_the_fdsn_s_cannot():
    assert [each["Type"] for each in extra_of(*ALL)["Seedloft"]["Blockettes"]] == [400, 405, 2000, 1002]


@pytest.mark.corpus
def test_extra_headers_obey_the_schema():
    schema = json.loads((SCHEMAS / "ExtraHeaders-FDSN-v1.0.schema-2020-12.json").read_text())
    extra = extra_of(*ALL, flags=(0x5D, 0x3F, 0xFF), correction=25)
    assert {"Time", "Event", "Calibration", "Clock", "Flags"} <= extra["FDSN"].keys()
    jsonschema.validate(extra, schema)


@pytest.mark.parametrize("fields", [(float("nan"), b"Z"), (float("inf"), b"Z"), (1.0, b"\xff")])
def test_a_blockette_that_json_cannot_hold_leaves_the_flags_alone(fields):
    amplitude, name = fields
    detection = (200, f"fffBx{TIME}24s", amplitude, 0.5, 18.25, 0, *WHEN, name)
    header = parse2(handmade([1], blockettes=[EVERY[1001], detection], flags=FLAGS))[0]
    assert header_to_version2(header_to_version3(header)) == (header, b"000000", ())


@given(st.integers(-(2**31), 2**31 - 1).filter(bool))
def test_any_time_correction_comes_back_from_version_3(correction):
    header = parse2(handmade([1], correction=correction, flags=(2, 0, 0)))[0]
    assert header_to_version2(header_to_version3(header)) == (header, b"000000", ())


@given(st.sampled_from([200, 201, 300, 310, 320, 390, 395, 400, 500]), st.data(), st.binary(min_size=3, max_size=3))
def test_any_bits_come_back_from_version_3(kind, data, flags):
    content = bytearray(body(EVERY[kind]))
    for at, value in data.draw(st.lists(st.tuples(st.integers(0, len(content) - 1), st.integers(0, 255)))):
        content[at] = value
    flags = (flags[0] & ~2, *flags[1:])  # "correction applied" says nothing where there is none
    header = parse2(handmade([1], blockettes=[(kind, f"{len(content)}s", bytes(content))], flags=flags))[0]
    converted = header_to_version3(header)
    json.loads(converted.extra, parse_constant=pytest.fail)
    assert header_to_version2(converted)[0] == header
