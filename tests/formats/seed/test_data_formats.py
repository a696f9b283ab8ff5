import numpy as np
import pytest

from archive_tools.formats.seed.data_formats import encoding_of, format_of
from archive_tools.formats.seed.ddl.interpreter import decode
from archive_tools.model.inventory import DataFormat
from archive_tools.model.response.units import to_seed, to_si


def test_every_encoding_comes_back_from_its_format():
    assert [encoding_of(format_of(number)) for number in range(256)] == list(range(256))


@pytest.mark.parametrize(("encoding", "dtype"), [(1, ">i2"), (3, ">i4"), (4, ">f4"), (5, ">f8"), (32, ">i2")])
def test_the_keys_describe_the_encoding(encoding, dtype):
    samples = np.array([0, 1, -1, 0.1, -12345.678, 32767]).astype(dtype)
    assert decode(format_of(encoding), samples.tobytes(), len(samples))[0].tolist() == samples.tolist()


STEIM1 = "~".join(format_of(10).keys)


@pytest.mark.parametrize(
    ("name", "family", "keys", "encoding"),
    [
        ("Steim-2 Integer Compression Format", 50, "", 11),
        ("Steim-2", 50, STEIM1, 10),
        ("Compressed", 0, STEIM1.replace("Y4 W1", "Y4 W7").replace("S2,0,1", "s2, 0, 1"), 10),
        ("Own", 0, "M1~W2  D C2", 1),
        ("SUN IEEE Floats", 0, "M0~W4 D0-31 C2", 4),
        ("32-bit Integers", 0, "M0~W4,3,2,1,0 D C2", None),
        ("Geoscope-3 byte", 0, "M3 I0~W3 D0-23 C2", None),
        ("DWWSSN 16-bit", 0, "", 32),
        ("Console Log", 0, "", 0),
        ("Integer Differences Compression", 50, "", None),
        ("Undefined data format", 90, "", None),
    ],
)
def test_keys_count_before_names(name, family, keys, encoding):
    assert encoding_of(DataFormat(name, family, tuple(keys.split("~")) if keys else ())) == encoding


@pytest.mark.parametrize(
    ("seed", "si"),
    [("M/S**2", "m/s**2"), ("COUNTS/V", "count/V"), ("HPA", "hPa"), ("1E-9*M", "1E-9*m"), ("FOO", "FOO")],
)
def test_unit_names_convert_both_ways(seed, si):
    assert (to_si(seed), to_seed(si)) == (si, seed)
