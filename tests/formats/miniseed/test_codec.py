"""Payloads at the edges of what libmseed's decoders are given."""

import numpy as np
import pytest

from archive_tools.formats.miniseed.codec import Payload, decode, encode
from archive_tools.model.errors import FormatError
from tests.support.records import STEIM1, STEIM2

DWWSSN = 32


@pytest.mark.parametrize("encoding", [STEIM1, STEIM2])
@pytest.mark.parametrize("values", [[0], [5], [5, -3, 70_000, 2]])
def test_a_steim_payload_cut_at_any_byte_is_exact_or_refused(encoding, values):
    (whole,) = encode(np.array(values, np.int32), encoding, 64)
    decoded = set()
    for length in range(len(whole.data) + 1):
        try:
            assert decode(Payload(whole.data[:length], len(values), encoding)).tolist() == values
            decoded.add(length)
        except FormatError:
            pass
    assert 64 in decoded
    assert min(decoded) >= 12


@pytest.mark.parametrize("count", [3, 70_000])
@pytest.mark.parametrize(("big_endian", "value"), [(True, 1), (False, 256)])
def test_byte_order_counts_however_long_the_payload(count, big_endian, value):
    assert decode(Payload(b"\0\1" * count, count, DWWSSN, big_endian)).tolist() == [value] * count
