"""Records without blockette 1000 that take their format from headers in another file, or their order from sense."""

import numpy as np
import pytest

from tests.support import handmade as h
from tests.support.judges import assert_samples
from tests.support.old_records import BHZ, add, described, headers, problems, record, rows, words
from tests.support.records import pack

VALUES = np.arange(200)
CDSN = ("CDSN Gain-Ranged Format", 1, ("M0", "W2 D0-13 A-8191", "D14-15", "P0:#0,1:#2,2:#4,3:#7"))
OFFSET_BYTES = ("Offset bytes", 0, ("M0", "W1 D0-7 A-20"))
SHORTS = ("16-Bit Integers", 0, ("M0", "W2 D0-15 C2"))
IN_CDSN = record(words(VALUES + 8191, ">u2"), 200)
IN_BYTES = record(words(VALUES + 20, "u1"), 200)


@pytest.mark.slow
@pytest.mark.parametrize("order", [("data", "headers"), ("headers", "data")])
@pytest.mark.parametrize(("format", "data"), [(CDSN, IN_CDSN), (OFFSET_BYTES, IN_BYTES)], ids=["numbered", "keys"])
def test_a_dataless_gives_the_format_whichever_is_indexed_first(loft, order, format, data):
    for name in order:
        loft.add(name, {"data": data, "headers": described(*format)}[name])
        report = loft.index()
    assert_samples(loft.get(), {BHZ: rows(VALUES)})
    assert [each.cause for each in report.problems if each.kind == "encoding" and format[0] not in each.cause] == []


def test_convert_takes_a_telemetry_volume_s_format_from_a_dataless(loft):
    telemetry = loft.add("a", bytes(add(h.Volume().header("V", h.b008()), IN_CDSN)))
    done = loft.run("convert", telemetry, loft.add("b", described(*CDSN)), "-o", "out", "--format", "seed")
    assert "unknown" not in done.stderr
    assert_samples((loft.home / "out").read_bytes(), {BHZ: rows(VALUES)})


@pytest.mark.slow
def test_the_format_follows_the_dataless_and_outlasts_a_change_to_the_file(loft, monkeypatch):
    loft.add("data", IN_BYTES)
    loft.add("headers", described("Offset bytes", 0, ("M0", "W1 D0-7 A-10")))
    loft.index()
    assert_samples(loft.get(), {BHZ: rows(VALUES + 10)})
    dataless = loft.add("headers", described(*OFFSET_BYTES), b" " * 4096)
    loft.index()
    with monkeypatch.context() as patch:
        patch.delattr("archive_tools.indexer.dataless_formats.read_contents")  # nothing is due
        loft.index()
    loft.add("data", IN_BYTES, record(words(VALUES + 20, "u1"), 200, 10))
    assert_samples(loft.get(), {BHZ: rows(np.tile(VALUES, 2))})
    loft.index()
    assert_samples(loft.get(), {BHZ: rows(np.tile(VALUES, 2))})
    dataless.unlink()
    loft.index()
    assert "their encoding is unknown" in problems(loft)[0]["cause"]


def test_each_epoch_has_its_own_format_and_cannot_shorten_a_record(loft):
    first = h.b052(end="1989,001,23:59:59", format=2, exponent=8)
    station = h.b050(), first, *h.RESPONSE, h.b052(start="1989,002", format=3), *h.RESPONSE
    loft.add("headers", bytes(h.dataless(*station, dictionary=[h.b030(2, *CDSN), h.b030(3, *SHORTS)])))
    loft.add("data", IN_CDSN, record(words(VALUES, ">i2"), 200, day=2))
    loft.index()
    assert_samples(loft.get(), {BHZ: np.concatenate([rows(VALUES), rows(VALUES, day=2)])})


def test_a_dataless_names_the_sub_channels(loft):
    channels = ("BHZ", "BHN", "BHE")
    loft.add("headers", described("Three in one", 0, ("M3", "W2 D0-15 C2"), channels=channels))
    loft.add("data", record(words(VALUES[:150], ">i2"), 150))
    loft.index()
    truth = {f"IU.ANMO..{code}": rows(VALUES[number:150:3]) for number, code in enumerate(channels)}
    assert_samples(loft.get(), truth)


def test_a_dataless_that_the_records_contradict_is_not_believed(loft):
    steim = pack("IU.ANMO..BHN", rows(VALUES), rate=20)[0][64:]
    loft.add("headers", described("Steim-1", 50, (), channels=("BHZ", "BHN")))
    loft.add("data", record(bytes(range(1, 9)), 3000, begins=64), record(steim, 200, channel="BHN", begins=64))
    loft.index()
    assert_samples(loft.get(channel="BHN"), {"IU.ANMO..BHN": rows(VALUES)})
    assert loft.get(channel="BHZ")[52] == 100


@pytest.mark.parametrize(("kind", "is_reported"), [(">i4", True), ("<i4", False)])
def test_the_samples_of_a_little_endian_station_are_read_in_the_order_that_makes_sense(loft, kind, is_reported):
    volume = headers(h.Volume(), h.b010(), h.b050(order="012301"), h.b052(), *h.RESPONSE)
    loft.add("volume", bytes(add(volume, record(words(VALUES + 1000, kind), 200, order="<"))))
    loft.index()
    assert_samples(loft.get(), {BHZ: rows(VALUES + 1000)})
    assert any("only as big-endian" in each["cause"] for each in problems(loft)) == is_reported


def test_a_volume_that_is_read_again_for_its_format_keeps_its_response_problems(loft):
    unstable = h.b050(station="ODD"), h.b052(), h.b053(poles=(1 + 1j, 1 - 1j)), *h.RESPONSE[1:]
    loft.add("volume", bytes(add(h.dataless(*unstable), IN_BYTES)))
    loft.add("headers", described(*OFFSET_BYTES))
    loft.index()
    assert_samples(loft.get(), {BHZ: rows(VALUES)})
    assert any("is unstable" in each["cause"] for each in problems(loft))
