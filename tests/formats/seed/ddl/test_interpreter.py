import struct
from contextlib import suppress

import numpy as np
import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pymseed import MS3Record

from archive_tools.formats.seed.ddl.interpreter import decode, is_decodable, subchannel_count
from archive_tools.model.errors import FormatError
from archive_tools.model.inventory import DataFormat
from tests.support.shared import CORPUS


def described(family, keys):
    return DataFormat("Sample", family, tuple(keys.split("~")))


STEIM = "F1 P4 W4 D C2 R1 P8 W4 D C2~P0 W4 N15 S2,0,1~T0 X W4~T1 Y4 W1 D C2"
STEIM1 = described(50, f"{STEIM}~T2 Y2 W2 D C2~T3 N0 W4 D C2")
STEIM1_ORIGINAL = described(
    50,
    "F1 P4 W4 D0-31 C2 R1 P8 W4 D0-31 C2~P0 W4 N15 S2,0,1~T0 X N0 W4 D0-31 C2"
    "~T1 N0 W1 D0-7 C2 N1 W1 D0-7 C2 N2 W1 D0-7 C2 N3 W1 D0-7 C2~T2 N0 W2 D0-15 C2 N1 W2 D0-15 C2~T3 N0 W4 D0-31 C2",
)
STEIM2_KEYS = (
    f"{STEIM}~T2 W4 I D2~K0 X D30~K1 N0 D30 C2~K2 Y2 D15 C2~K3 Y3 D10 C2"
    "~T3 W4 I D2~K0 Y5 D6 C2~K1 Y6 D5 C2~K2 X D2 Y7 D4 C2~K3 X D30"
)
STEIM2 = described(50, STEIM2_KEYS)
STEIM2_MISFILED = described(0, STEIM2_KEYS.replace(" I ", " I1 "))  # as in a real dataless volume
FLOAT32 = described(1, "M0~W4 D0-22 S31~D23-30~E2:-127 H Z0")
FLOAT64 = described(1, "M0~W8 D0-51 S63~D52-62~E2:-1023:1:-52 H Z0:0")
CDSN = described(1, "M0~W2 D0-13 A-8191~D14-15~P0:#0,1:#2,2:#4,3:#7")
SRO = described(1, "M0~W2 D0-11 C2~D12-15~E2:0:-1:10")
GEOSCOPE = described(1, "M0~W2 D0-11 A-2048~D12-15~E2:0:-1")
INT16, INT32 = described(0, "M0~W2 D0-15 C2"), described(0, "M0~W4 D C2")


def payloads(data):
    """Each record's payload, with the samples that pymseed finds in it."""
    for record in MS3Record.from_buffer(data, unpack_data=True):
        yield bytes(record.record)[-record.datalength :], record.np_datasamples.copy()


def packed(samples, encoding, order, tmp_path):
    obspy.Trace(samples).write(str(tmp_path / "data"), "MSEED", encoding=encoding, byteorder=order, reclen=512)
    return list(payloads((tmp_path / "data").read_bytes()))


def walk(widest):
    """Runs of differences of every width."""
    random = np.random.default_rng(1)
    limits = np.repeat(2 ** random.integers(1, widest, 200), 9)
    return random.integers(-limits, limits).astype(np.int32)


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize(
    ("data_format", "encoding", "samples"),
    [
        (STEIM1, "STEIM1", walk(31)),
        (STEIM1_ORIGINAL, "STEIM1", walk(18)),
        (STEIM2, "STEIM2", walk(29)),
        (STEIM2_MISFILED, "STEIM2", walk(9)),
        (INT16, "INT16", walk(16).astype(np.int16)),
        (INT32, "INT32", walk(32)),
        (FLOAT32, "FLOAT32", np.array([*walk(30) / 7, 0, 1e-44, 3.4e38, np.inf, np.nan], dtype=np.float32)),
        (FLOAT64, "FLOAT64", np.array([*walk(30) / 7, 0, 5e-324, 1.7e308, -np.inf, np.nan])),
    ],
)
def test_agrees_with_pymseed_on_generated_records(data_format, encoding, samples, order, tmp_path):
    records = packed(samples, encoding, order, tmp_path)
    assert sum(len(expected) for _, expected in records) == len(samples)
    for payload, expected in records:
        (found,) = decode(data_format, payload, len(expected), big_endian=order == ">")
        np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.corpus
@pytest.mark.parametrize(
    ("data_format", "name"),
    [
        (CDSN, "CDSN_encoding.mseed"),
        (CDSN, "src/libmseed/test/CDSN-encoded.mseed"),
        (SRO, "SRO_encoding.mseed"),
        (SRO, "src/libmseed/test/SRO-encoded.mseed"),
        (INT16, "DWWSSN_encoding.mseed"),
        (INT16, "src/libmseed/test/DWWSSN-encoded.mseed"),
        (GEOSCOPE, "GEOSCOPE16_4_encoding.mseed"),
        (GEOSCOPE, "src/libmseed/test/GEOSCOPE-16bit-3exp-encoded.mseed"),
    ],
)
def test_agrees_with_pymseed_on_real_records(data_format, name):
    records = list(payloads((CORPUS / "obspy/io/mseed" / name).read_bytes()))
    assert records
    for payload, expected in records:
        np.testing.assert_array_equal(decode(data_format, payload, len(expected))[0], expected)


@pytest.mark.parametrize(
    ("key", "payload", "samples"),
    [
        ("W4, 3, 2, 1, 0 D", "01020300", [0x030201]),
        ("B6,0,0-1,2-3,4-5 D", "6c", [0b111001]),
        ("B4,0,0,1,2,3 D", "1c", [8, 3]),
        ("W1 D0-5", "ff", [63]),
        ("W2 D8-15:26:0:-65 D0-7:1:0:-65", "4342", [53]),
        ("W1 D:-4:1:10", "03", [10.75]),
        ("W1 D4~D4", "a5", [10, 5]),
        ("B12 D C2", "fff7ff", [-1, 2047]),
        ("W1 D C1", "fe01", [-1, 1]),
        ("W1 D C2,1", "fe", [2]),
        ("W1 D4-6:%1 D0-3 S7", "c212", [-42, 12]),
        ("W1 D0-6 S7,1", "8101", [1, -1]),
        ("W1 D A-127", "00ff", [-127, 128]),
        ("W2 Y2 D8 C2", "ff0102", [-1, 1, 2]),
        ("X W1 W1 D", "ff07", [7]),
        ("X B2 B6 D C2", "3e", [-2]),
        ("W1 X D2 D6 C2", "3e", [-2]),
        ("O1 W1 Y2 D4 C2", "1f", [-1, 1]),
        ("W1 J5 D4 C2", "38", [-2]),
        ("O1 W1 J2 D4 C2", "38", [-2]),
        ("W4 D", "ffffffff", [2**32 - 1]),
    ],
)
def test_primitives(key, payload, samples):
    assert decode(described(0, f"M0~{key}"), bytes.fromhex(payload), len(samples))[0].tolist() == samples


def test_the_manuals_dec_float():
    dec = described(1, "M0~W4, 1, 0, 3, 2, D0-22 S31,0~D23-30~E2:-#7 H Z0")
    assert decode(dec, bytes.fromhex("80400000 20c10000 00000000"), 3)[0].tolist() == [1.0, -2.5, 0.0]


def test_a_table_of_gains_may_divide_and_defaults_to_one():
    (found,) = decode(described(1, "M0~W1 D0-5~D6-7~P1:%1 P2:-10"), bytes([3, 64 + 3, 128 + 3]), 3)
    assert found.tolist() == [3, 30, 0.3]


def test_the_type_follows_the_format_and_not_the_samples():
    formats = (CDSN, SRO, described(0, "M0~W4 D"), described(1, "M0~W4 D0-27 C2~D28-31~E2"), STEIM2)
    assert [decode(each, b"", 0)[0].dtype.name for each in formats] == [
        "int32",
        "float32",
        "float64",
        "float64",
        "int32",
    ]


@pytest.mark.parametrize(
    ("key", "payload"),
    [("M3 I0", "010305020406"), ("M3 I1", "010203040506"), ("M3 I1 L4", "0102ffff0304ffff0506")],
)
def test_subchannels(key, payload):
    data_format = described(0, f"{key}~W1 D")
    assert subchannel_count(data_format) == 3
    assert [each.tolist() for each in decode(data_format, bytes.fromhex(payload), 6)] == [[1, 2], [3, 4], [5, 6]]
    assert [len(each) for each in decode(data_format, b"", 0)] == [0, 0, 0]


def test_second_differences_in_blocks_with_codes_from_the_right():
    data_format = described(50, "P0 F1 W1 D F2 W1 D C2 R1 W1 D~P3 W1 N2 S4,1~T1 W1 D C2~T2 Y2 B4 D C2~G1 X W1")
    payload = bytes([10, 2, 23]) + bytes.fromhex("21 63 1f ee") + bytes.fromhex("11 02 00 ee")
    assert decode(data_format, payload, 5)[0].tolist() == [10, 13, 15, 19, 23]


def test_steim_differences_wrap_round():
    frame = struct.pack(">I4i", 0b1111 << 22, 2**31 - 1, -(2**31), 0, 1)
    assert decode(STEIM1, frame, 2)[0].tolist() == [2**31 - 1, -(2**31)]


def test_a_damaged_difference_fails_the_reverse_constant(tmp_path):
    payload, samples = packed(walk(6), "STEIM1", ">", tmp_path)[0]
    with pytest.raises(FormatError, match="reverse integration constant"):
        decode(STEIM1, payload[:30] + bytes([payload[30] ^ 1]) + payload[31:], len(samples))


@pytest.mark.parametrize(
    ("data_format", "count", "cause"),
    [
        (INT32, 17, "64 bytes end before"),
        (INT32, 2**40, "64 bytes end before"),
        (STEIM2, 1, "64 bytes end before"),
        (described(0, "M3~W1 D"), 4, "shared evenly"),
        (described(50, "F1 W1 D~W1 N1 S8~T1 W1 D"), 1, "no key describes control code 0"),
        (described(1, "M0~W1 D~D A%5~E10"), 1, "beyond what a 64-bit float holds"),
    ],
)
def test_bad_payloads(data_format, count, cause):
    with pytest.raises(FormatError, match=f"'Sample'.*{cause}"):
        decode(data_format, bytes(64), count)


@pytest.mark.parametrize(
    ("family", "keys", "cause"),
    [
        *((family, "", "does not describe samples") for family in (80, 81, 90, 91)),
        (0, "M0", "needs 2 keys"),
        (0, "M0~D", "before any W"),
        (0, "M0~W1 D0-8", "beyond the 8 bits"),
        (0, "M0~W2,0,0 D", "each byte once"),
        (0, "M0~W8 D", "53 bits"),
        (0, "M0~W1 D Q", "'Q' does not belong"),
        (0, "M0~W#999 D", "where a number should be"),
        (0, "M0~Y2000 W1 D", "steps"),
        (0, "M0~B1 Y9 D0-0", "more values than"),
        (1, "M0~W2 D0-11 C2~D12-15~E2 H", "hidden bit"),
        (50, "R1 W4 D~W1 N1 S8~T0 W1 D", "forward integration constant"),
        (50, "F1 W4 D~W1 N3 S4~T0 W1 D", "does not fit 3 control codes"),
    ],
)
def test_bad_keys(family, keys, cause):
    assert not is_decodable(described(family, keys))
    with pytest.raises(FormatError, match=cause):
        decode(described(family, keys), bytes(64), 1)


SOUND = [STEIM1_ORIGINAL, STEIM2, FLOAT32, CDSN, SRO, described(0, "M2 I1 L8~O1 B12,0,0-5,6-11 Y2 D6:-2:1:3 C1")]
EDITS = st.tuples(st.floats(0, 1), st.integers(0, 3), st.text("WBDCSAXOJNYPEHZFRTKIGML0123459#%-:, ~", max_size=3))


@pytest.mark.slow
@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.sampled_from(SOUND), st.lists(EDITS, max_size=2), st.binary(min_size=8, max_size=80), st.integers(0, 12))
def test_any_keys_and_bytes_give_samples_or_a_format_error(sound, edits, payload, count):
    keys = "~".join(sound.keys)
    for where, length, patch in edits:
        cut = int(where * len(keys))
        keys = keys[:cut] + patch + keys[cut + length :]
    data_format = described(sound.family, keys)
    with suppress(FormatError):
        found = decode(data_format, payload, count)
        assert (len(found), sum(map(len, found))) == (subchannel_count(data_format), count)
