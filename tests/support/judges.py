"""What independent readers, libmseed and ObsPy, find in our output."""

import io
from collections import defaultdict

import numpy as np
import obspy
from pymseed import MS3Record, sourceid2nslc


def data_records(data):
    """Parsed records, passing over a volume's control headers and blank records."""
    found, at = [], 0
    while at < len(data):
        if data[at : at + 2] != b"MS" and data[at + 6] not in b"DRQM":
            at += 4096 if data[at + 6] in b"VAST" else 128
            continue
        found.append(MS3Record.parse(memoryview(data)[at:], unpack_data=True))
        at += found[-1].reclen
    return found


def samples_of(records):
    """{"NET.STA.LOC.CHA": rows of (time in ns, value)}, in the order sent. Floats are given by their bits."""
    rows = defaultdict(list)
    for record in records:
        if not record.numsamples:
            continue
        is_text = record.sampletype == "t"
        values = np.frombuffer(bytes(record.datasamples), np.uint8) if is_text else record.np_datasamples
        values = values.astype(np.float64).view(np.int64) if values.dtype.kind == "f" else values.astype(np.int64)
        period = 1e9 / record.samprate if record.samprate and not is_text else 0
        times = record.starttime + np.rint(np.arange(len(values)) * period).astype(np.int64)
        rows[".".join(sourceid2nslc(record.sourceid))].append(np.column_stack([times, values]))
    return {name: np.concatenate(parts) for name, parts in rows.items()}


def samples(data):
    return samples_of(data_records(data))


def assert_samples(data, expected):
    found = samples(data)
    assert list(found) == sorted(expected, key=lambda name: name.split("."))
    for name, rows in expected.items():
        np.testing.assert_array_equal(found[name], rows, err_msg=name)


def obspy_inventory(data):
    return obspy.read_inventory(io.BytesIO(data), format="SEED")
