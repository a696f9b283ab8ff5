"""Decoding many records at once gives what decoding each gives, for damaged records too."""

from types import SimpleNamespace

import numpy as np
import pytest

from archive_tools.formats.miniseed.bulk import find_payloads
from archive_tools.formats.miniseed.codec import constant_mismatch, decode
from archive_tools.formats.miniseed.version2 import parse2
from archive_tools.formats.miniseed.version3 import parse3
from archive_tools.model.errors import FormatError
from tests.support.records import FLOAT32, FLOAT64, INT16, INT32, STEIM1, STEIM2, pack, series


def payloads_of(records, encoding, version):
    span = SimpleNamespace(encoding=encoding, version=version, coding=None, little_endian=False)
    each = [(parse2 if version == 2 else parse3)(record)[1] for record in records]
    bounds = np.cumsum([0, *map(len, records)])
    return find_payloads(span, b"".join(records), bounds, np.array([payload.samples for payload in each])), each


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("encoding", [INT16, INT32, FLOAT32, FLOAT64, STEIM1, STEIM2])
def test_sound_records(encoding, version):
    rows = series(2000)
    payloads, _ = payloads_of(pack("XX.A..HHZ", rows, encoding=encoding, version=version), encoding, version)
    assert payloads.are_decodable()
    np.testing.assert_array_equal(payloads.decode(), rows[:, 1])


@pytest.mark.parametrize("encoding", [STEIM1, STEIM2])
def test_damaged_frames(encoding):
    generator, rows = np.random.default_rng(1), series(1000)
    rows[:, 1] = generator.integers(-1, 2, 1000) * 2 ** np.repeat(generator.integers(0, 20, 100), 10)
    sound, outcomes = pack("XX.A..HHZ", rows, encoding=encoding), set()
    for _ in range(300):
        record = bytearray(sound[1])
        record[64 * generator.integers(1, 8) + generator.integers(0, 16)] = generator.integers(256)
        payloads, (_, damaged) = payloads_of([sound[0], bytes(record)], encoding, 2)
        try:
            is_intact = not constant_mismatch(damaged, decode(damaged))
        except FormatError:
            assert not payloads.are_decodable() and payloads.decode() is None
            outcomes.add("refused")
        else:
            assert (payloads.decode() is not None) == is_intact
            outcomes.add(payloads.are_decodable())
    assert {"refused", True} <= outcomes
