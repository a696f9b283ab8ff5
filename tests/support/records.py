"""Generated waveforms whose every sample is known, packed by libmseed, and metadata for them, written by ObsPy."""

import io
import struct
import zlib

import numpy as np
import obspy
from obspy.core import inventory
from pymseed import MS3Record, nslc2sourceid

SECOND = 10**9
MIDNIGHT = obspy.UTCDateTime("2020-03-01").ns
TEXT, INT16, INT32, FLOAT32, FLOAT64, STEIM1, STEIM2 = 0, 1, 3, 4, 5, 10, 11


def iso(time):
    return f"{obspy.UTCDateTime(ns=int(time) // SECOND * SECOND).isoformat()}.{int(time) % SECOND:09d}"


def series(count, start=MIDNIGHT, rate=100, seed=0):
    """Rows of (time in ns, value)."""
    generator = np.random.default_rng(zlib.crc32(str(seed).encode()))
    times = start + np.rint(np.arange(count) * (1e9 / rate)).astype(np.int64)
    return np.column_stack([times, np.cumsum(generator.integers(-200, 201, count))])


def _packer(name, start, rate, length, encoding, quality, version, extra):
    record = MS3Record(reclen=length, encoding=encoding)
    record.sourceid, record.samprate, record.starttime = nslc2sourceid(*name.split(".")), rate, int(start)
    record.pubversion, record.formatversion, record.extra = " RDQM".index(quality), version, extra
    return record


def pack(name, rows, *, rate=100, length=512, encoding=STEIM2, quality="D", version=2, extra=None):
    """A list of records for `name`, which is NET.STA.LOC.CHA."""
    kind = {FLOAT32: "f", FLOAT64: "d"}.get(encoding, "i")
    packer = _packer(name, rows[0, 0], rate, length, encoding, quality, version, extra)
    return list(packer.generate(rows[:, 1].astype(kind), kind))


def log_record(name, start, text, *, length=512, version=2):
    return b"".join(_packer(name, start, 0, length, TEXT, "D", version, None).generate(text, "t"))


def handmade(values, *, codes=b"STA    HHZXX", time=(2020, 61, 0, 0, 0, 0), rate=(100, 1), **fields):
    """One record of 32-bit integers, laid out from the manual's table. `blockettes` are (type, format, values...)."""
    order, length = fields.get("order", ">"), fields.get("length", 512)
    data_only = [] if fields.get("bare") else [(1000, "4B", INT32, order == ">", length.bit_length() - 1, 0)]
    chain, body = [*fields.get("before", ()), *data_only, *fields.get("blockettes", ())], b""
    for number, (kind, layout, *content) in enumerate(chain, start=1):
        following = 48 + len(body) + 4 + struct.calcsize(order + layout) if number < len(chain) else 0
        body += struct.pack(f"{order}HH{layout}", kind, following, *content)
    data_offset = fields.get("data_offset", -(-(48 + len(body)) // 64) * 64)
    flags, correction = fields.get("flags", (0, 0, 0)), fields.get("correction", 0)
    rest = (len(values), *rate, *flags, len(chain), correction, data_offset if len(values) else 0, 48 if chain else 0)
    head = b"000001D " + codes + struct.pack(order + "HHBBBxHHhhBBBBiHH", *time, *rest) + body
    record = head.ljust(data_offset, b"\0") + np.asarray(values, order + "i4").tobytes()
    assert len(record) <= length
    return record.ljust(length, b"\0")


def cut(truth, start, end):
    """What a request for this window must give."""
    kept = {name: rows[(rows[:, 0] >= start) & (rows[:, 0] <= end)] for name, rows in truth.items()}
    return {name: rows for name, rows in kept.items() if len(rows)}


def stationxml(*names, start="2019-01-01", end=None, rate=100):
    """One epoch, with a small response, for each NET.STA.LOC.CHA."""
    start, end = obspy.UTCDateTime(start), end and obspy.UTCDateTime(end)
    networks = {}
    for name in names:
        network, station, location, channel = name.split(".")
        response = inventory.Response.from_paz(
            [0j, 0j], [-4.44 + 4.44j, -4.44 - 4.44j], 400.0, 10.0, "M/S", "COUNTS", 10.0
        )
        stations = networks.setdefault(network, {})
        site = stations.setdefault(station, inventory.Station(station, 48, 11, 500, start_date=start, end_date=end))
        described = {"sample_rate": rate, "start_date": start, "end_date": end, "response": response}
        site.channels.append(inventory.Channel(channel, location, 48, 11, 500, 0, 0, -90, **described))
    found = [inventory.Network(code, list(stations.values())) for code, stations in networks.items()]
    out = io.BytesIO()
    inventory.Inventory(found, source="test", created=obspy.UTCDateTime("2021-01-01")).write(out, format="STATIONXML")
    return out.getvalue()
