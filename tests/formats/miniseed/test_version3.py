"""miniSEED 3 from index to extract, on records laid out from its specification's table."""

import json
import struct

import google_crc32c
import numpy as np
import pytest
from pymseed import MS3Record

from archive_tools.formats.miniseed.conversion import header_to_version2
from archive_tools.formats.miniseed.version3 import parse3
from archive_tools.model.errors import CannotWriteError
from tests.support.judges import assert_samples, data_records, samples
from tests.support.old_records import noting, problems
from tests.support.records import FLOAT32, FLOAT64, INT16, INT32, STEIM1, STEIM2, handmade, iso, pack, series
from tests.support.shared import CORPUS

NAME = "XX.STA..HHZ"


def record3(identifier="FDSN:XX_STA__H_H_Z", *, second=0, nanosecond=0, rate=100.0, extra=b"", quality=2, **fields):
    payload = fields.get("payload", np.arange(100, dtype="<i4").tobytes())
    extra = extra if isinstance(extra, bytes) else json.dumps(extra).encode()
    time = (nanosecond, 2020, 61, 0, 0, second)
    content = (fields.get("encoding", INT32), rate, fields.get("count", 100), 0, quality)
    head = struct.pack("<3sBIHHBBBBdIIBBHI", b"MS\3", 0, *time, *content, len(identifier), len(extra), len(payload))
    record = head + identifier.encode() + extra + payload
    return record[:28] + struct.pack("<I", google_crc32c.value(record)) + record[32:]


def index(loft, *parts):
    loft.add("file", *parts)
    loft.index(rescan=True)


def test_a_record_that_fails_its_crc_is_reported_and_the_rest_served(loft):
    records = [record3(second=second) for second in range(3)]
    index(loft, records[0], records[1][:-1] + b"!", records[2])
    (problem,) = problems(loft)
    assert "fails its CRC" in problem["cause"] and problem["offset"] == len(records[0])
    assert loft.get(format="miniseed3") == records[0] + records[2]


@pytest.mark.parametrize(
    ("identifier", "station"),
    [
        ("FDSN:XX2020_LONGNAME_ROOF-1_H_HH_Z", "LONGNAME"),
        ("XFDSN:XX_LONGNAME__H_H_Z", "LONGNAME"),
        ("urn:tide:gauge7", "urn*"),
    ],
)
def test_an_identifier_that_seed_cannot_hold_stays_as_it_is(loft, identifier, station):
    extra = {"Vendor": {"Gain": [1, 2]}}
    index(loft, record3(identifier, extra=extra, nanosecond=7), record3())
    cut = MS3Record.parse(
        loft.get(station=station, start="2020-03-01T00:00:00.5", format="miniseed3"), unpack_data=True
    )
    assert (cut.sourceid, json.loads(cut.extra), cut.starttime % 10**9) == (identifier, extra, 500_000_007)
    assert cut.np_datasamples.tolist() == [*range(50, 100)]
    with pytest.raises(CannotWriteError, match="ask for format miniseed3"):
        loft.get(nometadata="error")
    with noting("left out"):
        assert list(samples(loft.get())) == [NAME]


def test_the_draft_prefix_names_the_same_stream(loft):
    index(loft, record3("XFDSN:XX_STA__H_H_Z"), record3(second=1))
    assert len(samples(loft.get(network="XX", channel="HHZ"))[NAME]) == 200


def test_a_short_channel_code_comes_back_from_version_3(loft):
    index(loft, handmade([1, 2], codes=b"STA    BZ XX"))
    index(loft, loft.get(format="miniseed3"))
    assert loft.get(channel="BZ")[8:20] == b"STA    BZ XX"


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("encoding", [INT16, INT32, FLOAT32, FLOAT64, STEIM1, STEIM2])
def test_conversion_keeps_samples_encoding_and_quality(loft, version, encoding):
    records = pack(NAME, series(3000), encoding=encoding, version=version, quality="Q", length=8192)
    index(loft, records)
    truth, other = samples(b"".join(records))[NAME], "miniseed3" if version == 2 else "miniseed"
    assert_samples(loft.get(format=other), {NAME: truth})
    data = loft.get(format=other, start=iso(truth[5, 0]), end=iso(truth[-6, 0]))
    assert_samples(data, {NAME: truth[5:-5]})
    assert {(each.formatversion, each.encoding, each.pubversion) for each in data_records(data)} == {
        (5 - version, encoding, 3)
    }


@pytest.mark.slow
@pytest.mark.parametrize("rate", [-600.0, -86400.0, -0.3, 0.1, 19.999, 1 / 3, 40_000.0, 2e6, 100.00000762939453])
@pytest.mark.filterwarnings("error::UserWarning")
def test_odd_rates_are_exact_in_version_2(loft, rate):
    index(loft, record3(rate=rate))
    (found,) = data_records(loft.get())
    assert found.samprate == pytest.approx(rate if rate > 0 else -1 / rate, rel=1e-15)


def detection(**fields):
    return {"extra": {"FDSN": {"Event": {"Detection": [{"Type": "MURDOCK", **fields}]}}}}


@pytest.mark.parametrize(
    ("fields", "loss"),
    [
        ({"nanosecond": 123}, "nanoseconds"),
        ({"rate": 99.123456789012}, "the exact rate 99.123456789012"),
        ({"rate": 5e-324}, "the exact rate 5e-324"),
        ({"rate": 1e300}, "the exact rate 1e"),
        ({"quality": 9}, "publication version 9"),
        ({"extra": {"FDSN": {"Sequence": 10**6}}}, "FDSN/Sequence"),
        ({"extra": {"FDSN": {"DataQuality": "best"}}}, "FDSN/DataQuality"),
        ({"extra": {"Vendor": {"Gain": 2}}}, "the extra header Vendor"),
        ({"extra": {"FDSN": {"Time": {"MaxEstimatedError": 0.01}}}}, "FDSN/Time/MaxEstimatedError"),
        ({"extra": {"FDSN": {"Time": {"Correction": 0.12345678}}}}, "FDSN/Time/Correction"),
        (detection(Detector="A name of more than twenty-four letters"), "Detection/Detector"),
        (detection(OnsetTime="2020-03-01T00:00:01.123456Z"), "Detection/OnsetTime"),
        ({"extra": {"Seedloft": {"Blockettes": [{"Type": 400, "Body": ""}]}}}, "the extra header Seedloft"),
        ({"extra": b"[1"}, "not a JSON object"),
        ({"count": 0, "encoding": 100, "payload": b"opaque"}, "the payload of a record that has no samples"),
        (detection(OnsetTime="2020-03-01T00:00:01.1234Z", SignalPeriod=0.4, Detector="Z"), None),
    ],
)
@pytest.mark.filterwarnings("error::UserWarning")
def test_what_version_2_cannot_carry_is_reported(loft, fields, loss):
    index(loft, record3(**fields))
    with noting(loss):
        data = loft.get()
    assert int.from_bytes(data[30:32]) == fields.get("count", 100)


def test_one_malformed_extra_header_does_not_take_the_others_with_it(loft):
    standard = {"Time": {"Quality": 80}, "Flags": {"Spikes": True}, **detection(OnsetTime="noon")["extra"]["FDSN"]}
    index(loft, record3(extra={"FDSN": standard}))
    with noting("FDSN/Event/Detection"):
        (found,) = data_records(loft.get())
    assert json.loads(found.extra) == {"FDSN": {"Time": {"Quality": 80}, "Flags": {"Spikes": True}}}


def test_opaque_records_of_one_time_are_not_taken_for_copies(loft):
    records = [record3(count=0, encoding=100, payload=payload) for payload in (b"one", b"two")]
    index(loft, records)
    assert loft.get(format="miniseed3") == b"".join(records)


@pytest.mark.corpus
def test_the_fdsn_reference_records_are_served_unchanged(loft):
    paths = sorted(CORPUS.rglob("reference-*.mseed3"))
    assert len(paths) > 8
    for number, path in enumerate(paths):
        catalog = loft.home / f"{number}.db"
        loft.run("index", path, "--strict", "--catalog", catalog)
        assert loft.get(format="miniseed3", catalog=catalog) == path.read_bytes(), path.name


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_quality_letter_and_sequence_number_return_to_the_fixed_header(loft):
    index(loft, record3(quality=1, extra={"FDSN": {"DataQuality": "Q", "Sequence": 123456}}))
    assert loft.get()[:7] == b"123456Q"


def test_the_end_of_a_calibration_is_blockette_395_alone():
    extra = {"FDSN": {"Calibration": {"Sequence": [{"Type": "Step", "EndTime": "2020-03-01T00:00:01Z"}]}}}
    converted = header_to_version2(parse3(record3(extra=extra))[0])
    assert [each.type for each in converted.header.blockettes] == [395]
