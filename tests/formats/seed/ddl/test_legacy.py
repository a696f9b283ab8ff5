import struct
from itertools import pairwise

import pytest

from archive_tools.formats.miniseed.encodings import LEGACY, USNSN
from archive_tools.formats.seed.ddl.legacy import decode_encoding, is_usnsn
from archive_tools.model.errors import FormatError
from tests.support.shared import CORPUS
from tests.support.usnsn import usnsn_series

WORDS = {
    2: (3, [0x7FFFFF, 0x800000, 0xFFFFFF], [2**23 - 1, -(2**23), -1]),
    17: (2, [0x7FF0, 0xFFFA, 0x003C], [2047 * 1024, -1, 0.75]),
    18: (2, [0x0FFF, 0x0000, 0xF801], [2047, -2048, 1 / 128]),
    33: (2, [0x1FFF, 0x6000, 0xC000], [0, 4, -8191 * 128]),
}


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("encoding", sorted(LEGACY - {USNSN}))
def test_words(encoding, order):
    size, words, samples = WORDS[encoding]
    payload = b"".join(word.to_bytes(size, order) for word in words)
    assert decode_encoding(encoding, payload, 3, big_endian=order == "big").tolist() == samples


@pytest.mark.parametrize("encoding", [19, 31])
def test_undescribed_encodings_are_not_guessed(encoding):
    with pytest.raises(FormatError, match=f"encoding {encoding} .* has no description"):
        decode_encoding(encoding, bytes(64), 4, big_endian=True)


def test_usnsn_counts_its_constant_only_when_the_header_does():
    payload, samples = usnsn_series()
    assert decode_encoding(USNSN, payload, len(samples), big_endian=True).tolist() == samples
    assert decode_encoding(USNSN, payload, len(samples) - 1, big_endian=True).tolist() == samples[1:]
    assert is_usnsn(payload, len(samples))


@pytest.mark.parametrize(
    ("place", "cause"),
    [(0, "reverse integration"), (4, "differences"), (7, "reverse integration"), (104, "back pointer")],
)
def test_damaged_usnsn(place, cause):
    payload, samples = usnsn_series()
    damaged = payload[:place] + bytes([payload[place] ^ 1]) + payload[place + 1 :]
    assert not is_usnsn(damaged, len(samples))
    with pytest.raises(FormatError, match=cause):
        decode_encoding(USNSN, damaged, len(samples), big_endian=True)


def test_blank_payloads_are_not_usnsn():
    assert not any(is_usnsn(payload, count) for payload in (b"", bytes(448)) for count in (0, 1, 2, 100))


def bare_records(name):
    """The start in ticks of its day, count and payload of each 4096-byte record."""
    data = (CORPUS / "obspy-branches/mseed-bizzare" / name).read_bytes()
    for offset in range(0, len(data), 4096):
        hour, minute, second, ticks, count, begins = struct.unpack_from(">3BxHH12xH", data, offset + 24)
        yield (hour * 3600 + minute * 60 + second) * 10_000 + ticks, count, data[offset + begins : offset + 4096]


@pytest.mark.corpus
def test_real_usnsn_records_end_on_their_integration_constants():
    records = list(bare_records("USNSN_compression.AAM.US..BHZ.1997.001.D"))
    assert len(records) == 66
    assert all(is_usnsn(payload, count) for _, count, payload in records)
    for (start, count, payload), (next_start, _, following) in pairwise([*records, (None, 0, b"")]):
        samples = decode_encoding(USNSN, payload, count, big_endian=True)
        constant = following[:4] if next_start == start + count * 250 else payload[-4:]
        assert (len(samples), samples[-1]) == (count, int.from_bytes(constant, signed=True))


@pytest.mark.corpus
@pytest.mark.parametrize(
    "name", ["1991miniSEED.II", "32Bit_int.GUM.CS..SHZ.1992.010.D", "DWWSSN_SN_IEEE.shortint.A11.GY..SHZ.1993.217.D"]
)
def test_other_bare_records_are_not_usnsn(name):
    assert {is_usnsn(payload, count) for _, count, payload in bare_records(name)} == {False}
