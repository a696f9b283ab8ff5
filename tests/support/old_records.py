"""Data records of 1989 for handmade volumes, given byte by byte, and the checks that their tests share."""

import io
import json
import struct
from contextlib import nullcontext

import numpy as np
import obspy
import pytest

from tests.support import handmade as h
from tests.support.judges import assert_samples, obspy_inventory
from tests.support.records import SECOND, cut, iso

NEW_YEAR = obspy.UTCDateTime("1989-01-01").ns
BHZ = "IU.ANMO..BHZ"
FORMATS = ["miniseed", "miniseed3", "seed"]


def record(payload, count, second=0, *, day=1, channel="BHZ", network=b"IU", rate=20, order=">", **fields):
    """It has blockette 1000 only if `encoding` is given. `beam` is a key for blockette 400."""
    length, blockettes = fields.get("length", 4096), b""
    if "encoding" in fields:
        following = 56 * ("beam" in fields)
        data_only = (fields["encoding"], order == ">", length.bit_length() - 1)
        blockettes = struct.pack(order + "HHBBBx", 1000, following, *data_only)
    if "beam" in fields:
        blockettes += struct.pack(order + "HHffH2x", 400, 0, 135.5, 7.25, fields["beam"])
    begins = fields.get("begins", -(-(48 + len(blockettes)) // 64) * 64 if blockettes else 48)
    start = (1989, day, second // 3600, second // 60 % 60, second % 60, 0)
    rest = (count, rate, 1, ("encoding" in fields) + ("beam" in fields), begins, 48 * bool(blockettes))
    head = f"000001D {fields.get('station', 'ANMO'):5}  {channel:3}".encode() + network
    head += struct.pack(order + "HHBBBxHHhh3xB4xHH", *start, *rest) + blockettes
    assert begins + len(payload) <= length
    return (head.ljust(begins, b"\0") + payload).ljust(length, b"\0")


def words(values, kind=">i4"):
    return np.asarray(values).astype(kind).tobytes()


def integers(values, second=0, **fields):
    return record(words(values, fields.get("order", ">") + "i4"), len(values), second, **fields)


def rows(values, second=0, day=1, rate=20):
    """What `judges.samples` must find. Floats are given by their bits."""
    values = np.asarray(values)
    values = values.astype(np.float64).view(np.int64) if values.dtype.kind == "f" else values
    start = NEW_YEAR + ((day - 1) * 86400 + second) * SECOND
    return np.column_stack([start + np.arange(len(values)) * (SECOND // rate), values])


def add(volume, *records):
    for each in records:
        volume.records.append(b"%06d" % (len(volume.records) + 1) + each[6:])
    return volume


def headers(volume, identifier, *station, dictionary=()):
    station = station or (h.b050(), h.b052(), *h.RESPONSE)
    return volume.header("V", identifier).header("A", *h.DICTIONARY, *dictionary).header("S", *station)


def described(name, family, keys, *records, channels=("BHZ",)):
    """A network volume whose channels, in sub-channel order, have this data format."""
    numbers = range(1, len(channels) + 1) if len(channels) > 1 else [0]
    station = [
        blockette
        for channel, number in zip(channels, numbers, strict=True)
        for blockette in (h.b052(channel, format=2, subchannel=number), *h.RESPONSE)
    ]
    volume = headers(h.Volume(), h.b010(), h.b050(), *station, dictionary=[h.b030(2, name, family, keys)])
    return bytes(add(volume, *records))


def assert_served(loft, truth, format):
    """Everything, and a window that cuts the first record and the last."""
    times = np.unique(np.concatenate([each[:, 0] for each in truth.values()]))
    start, end = int(times[1]), int(times[-2])
    for window, expected in [({}, truth), ({"start": iso(start), "end": iso(end)}, cut(truth, start, end))]:
        data = loft.get(format=format, **window)
        assert_samples(data, expected)
        if format == "seed":
            assert set(obspy_inventory(data).get_contents()["channels"]) == set(expected)
            assert sum(map(len, obspy.read(io.BytesIO(data)))) == sum(map(len, expected.values()))


def noting(words):
    return pytest.warns(UserWarning, match=words) if words else nullcontext()


def problems(loft):
    listing = json.loads(loft.run("inventory", "problems", "--json").stdout)
    return [each for each in listing["items"] if each["kind"] in ("damaged", "encoding", "metadata", "conflict")]
