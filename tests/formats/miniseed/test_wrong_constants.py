"""Steim records whose only flaw is the constant that repeats their last sample."""

import io

import numpy as np
import obspy
import pytest

from tests.support.judges import assert_samples
from tests.support.old_records import noting, problems, record
from tests.support.records import MIDNIGHT, iso, pack, series, stationxml

NAME, ROWS = "XX.ALP..HHZ", series(600)
NOTE = "decoded as other readers decode it, but its last sample is .* constant says 0"


def without_constants(order, encoding, length):
    stats = {"network": "XX", "station": "ALP", "channel": "HHZ", "sampling_rate": 100}
    trace = obspy.Trace(ROWS[:, 1].astype(np.int32), {**stats, "starttime": obspy.UTCDateTime(ns=MIDNIGHT)})
    trace.write(out := io.BytesIO(), format="MSEED", encoding=encoding, byteorder=order, reclen=length)
    data = bytearray(out.getvalue())
    for at in range(0, len(data), length):
        data[at + 72 : at + 76] = bytes(4)
    return bytes(data)


@pytest.mark.parametrize("layout", [("<", "STEIM2", 512), (">", "STEIM1", 8192)], ids=["little-endian", "long"])
def test_the_samples_are_cut_and_converted_with_a_note_and_verify_still_objects(loft, layout):
    path = loft.add("data", without_constants(*layout))
    loft.add("station.xml", stationxml(NAME))
    loft.index()
    for format in ("miniseed", "miniseed3", "seed"):
        with noting(NOTE):
            data = loft.get(format=format, start=iso(ROWS[3, 0]))
        assert_samples(data, {NAME: ROWS[3:]})
    assert "integration constant says 0" in loft.run("verify", path, status=1).stdout


def test_they_are_drawn(loft):
    loft.add("data", without_constants(">", "STEIM2", 512))
    loft.index()
    times = {"start": iso(ROWS[0, 0]), "end": iso(ROWS[-1, 0])}
    found = loft.client().get("/api/v1/preview", params={"net": "XX", "sta": "ALP", "loc": "--", "cha": "HHZ", **times})
    assert (found.json()["undecoded"], found.json()["samples"]) == (0, len(ROWS))


def test_they_prove_no_encoding(loft):
    frames = pack(NAME, ROWS[:100])[0][64:]
    loft.add("data", record(frames[:8] + bytes(4) + frames[12:], 100, begins=64))
    loft.index()
    assert "their encoding is unknown" in problems(loft)[0]["cause"]
