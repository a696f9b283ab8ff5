"""Record headers on which other readers were reported to fail."""

import numpy as np
import pytest

from tests.support.judges import data_records
from tests.support.records import handmade

VALUES = np.arange(1000, 1100)
WORD_ORDER_AT = 53


def with_word_order(record, word_order):
    return record[:WORD_ORDER_AT] + bytes([word_order]) + record[WORD_ORDER_AT + 1 :]


@pytest.mark.parametrize(
    "record",
    [
        with_word_order(handmade(VALUES.astype(np.int32).byteswap()), 0),
        with_word_order(handmade(VALUES), 95),
        handmade(VALUES, time=(2080, 61, 0, 0, 0, 0)),
        handmade(VALUES, time=(2056, 257, 0, 0, 0, 0), order="<"),
    ],
    ids=["only the samples are little-endian", "no such word order", "year 2080", "a date that reads both ways"],
)
def test_the_byte_order_is_found(loft, record):
    loft.add("data", record)
    loft.index()
    (found,) = data_records(loft.get(format="miniseed3"))
    assert found.np_datasamples.tolist() == VALUES.tolist()
