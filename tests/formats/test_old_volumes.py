"""Every kind of volume, from index to extract."""

import json
import os
import subprocess

import numpy as np
import obspy
import pytest

from archive_tools.model.errors import CannotWriteError, RequestError
from tests.support import handmade as h
from tests.support.judges import assert_samples, data_records
from tests.support.old_records import BHZ, FORMATS, add, assert_served, headers, integers, problems, record, rows, words

FULL = np.arange(1012) * 7 - 3000  # fills a record to its last byte, so blockette 1000 does not fit beside it
A, B, C = np.arange(200), np.arange(200) * -3, np.arange(200) + 1000
SHORTS = h.b030(2, "16-Bit Integers", 0, ("M0", "W2 D0-15 C2"))
RDSEED = os.environ.get("ACCEPTANCE_RDSEED")


def joined(*parts):
    return np.concatenate(parts)


def field():
    volume = add(headers(h.Volume(), h.b005()), integers(A), integers(B, 10)).noise()
    return add(headers(volume, h.b005()), integers(FULL, 20)), {BHZ: rows(joined(A, B, FULL))}


def telemetry():
    volume = add(headers(h.Volume(), h.b008()), integers(A))
    return add(volume.header("V", h.b008()), integers(B, 10)), {BHZ: rows(joined(A, B))}


def event():
    span = h.b070("1989,001", "1989,001,00:01", "E"), h.b071("1989,001,00:00:01"), h.b072("1989,001,00:00:05")
    volume = headers(h.Volume(), h.b010(), dictionary=[h.b032(1, "Author", "Bulletin", "Agency")])
    volume.header("T", *span, h.b074("1989,001", 5, "1989,001,00:00:50", 5))
    return add(volume, integers(FULL)), {BHZ: rows(FULL)}


def version_2_0():
    """Each time span's header lies just before its data. The network code's bytes hold anything."""
    volume = headers(h.Volume(), h.b010(2.0), h.b050(network=None), h.b052(), *h.RESPONSE)
    for day, values in ((1, A), (2, B)):
        date, place = f"1989,00{day}", len(volume.records) + 2
        volume.header("T", h.b070(date, f"{date},00:01"), h.b073(("ANMO", "BHZ", date, place)))
        add(volume, integers(values, day=day, network=b"\x07z"))
    return volume, {".ANMO..BHZ": joined(rows(A), rows(B, day=2))}


def several_volumes():
    """Key 1 and the record length mean something else in the second."""
    first = add(headers(h.Volume(), h.b010()), integers(A))
    second = h.Volume(512).header("V", h.b010(exponent=9))
    second.header("A", h.b030(1, "16-Bit Integers", 0, ("M0", "W2 D0-15 C2")), *h.DICTIONARY[1:])
    second.header("S", h.b050(), h.b052(exponent=9), *h.RESPONSE)
    add(second, record(words(B, ">i2"), 200, 10, length=512), record(words(C, ">i2"), 200, 20, length=512))
    return bytes(first) + bytes(second), {BHZ: rows(joined(A, B, C))}


def updated():
    """An update record gives the second day another format, and the third has the first again."""
    update = h.b052(start="1989,002", end="1989,002,23:59:59", format=2, update="U")
    station = h.b050(), h.b052(), *h.RESPONSE, update, *h.RESPONSE
    volume = headers(h.Volume(), h.b010(), *station, dictionary=[SHORTS])
    add(volume, integers(A), record(words(B, ">i2"), 200, day=2), integers(C, day=3))
    return volume, {BHZ: joined(rows(A), rows(B, day=2), rows(C, day=3))}


def little_endian():
    volume = headers(h.Volume(), h.b010(), h.b050(order="012301"), h.b052(), *h.RESPONSE)
    return add(volume, integers(A, order="<"), integers(FULL, 10, order="<")), {BHZ: rows(joined(A, FULL))}


def short_records():
    """Records of 256 bytes within logical records, the last of which is filled up with blanks."""
    volume = headers(h.Volume(), h.b010(), h.b050(), h.b052(exponent=8), *h.RESPONSE)
    records = b"".join(integers(A[at : at + 40], at // 20, length=256) for at in range(0, 200, 40))
    return add(volume, records.ljust(4096)), {BHZ: rows(A)}


VOLUMES = [field, telemetry, event, version_2_0, several_volumes, updated, little_endian, short_records]


@pytest.mark.parametrize("build", VOLUMES)
def test_every_sample_of_a_volume_is_served(loft, build):
    volume, truth = build()
    loft.add("volume", bytes(volume))
    loft.index()
    for format in FORMATS:
        assert_served(loft, truth, format)
    assert [each["cause"] for each in problems(loft) if each["kind"] != "conflict"] == []


@pytest.mark.slow
@pytest.mark.skipif(not RDSEED, reason="ACCEPTANCE_RDSEED does not name an rdseed")
@pytest.mark.parametrize("build", VOLUMES)
def test_rdseed_reads_what_is_made_of_it(loft, tmp_path, build):
    volume, truth = build()
    loft.add("volume", bytes(volume))
    loft.index()
    (tmp_path / "out.seed").write_bytes(loft.get(format="seed"))
    subprocess.run(
        [RDSEED, "-f", "out.seed", "-d", "-o", "1"], cwd=tmp_path, capture_output=True, timeout=60, check=True
    )
    found = [obspy.read(path)[0].data for path in sorted(tmp_path.glob("*.SAC"))]
    np.testing.assert_array_equal(joined(*found), next(iter(truth.values()))[:, 1])


@pytest.mark.parametrize("junk", [b"x", b"\xff" * 777])
def test_a_volume_after_junk_has_its_own_formats(loft, junk):
    data, truth = several_volumes()
    first = data[: 4 * 4096] + integers(C, day=9)
    loft.add("volumes", first, junk, data[4 * 4096 :])
    loft.index()
    assert_samples(loft.get(end="1989-01-02"), truth)
    assert [each["length"] for each in problems(loft) if each["kind"] == "damaged"] == [len(junk)]


def test_the_events_of_a_volume_are_catalogued(loft):
    loft.add("volume", bytes(event()[0]))
    loft.index()
    (found,) = json.loads(loft.run("inventory", "events", "--json").stdout)["items"]
    assert (found["latitude"], found["phases"]) == (61, 1)


@pytest.mark.parametrize(("kind", "identifier"), [("field", b"005"), ("telemetry", b"008"), ("network", b"010")])
def test_each_kind_of_volume_is_written_on_request(loft, kind, identifier):
    volume, truth = field()
    loft.add("volume", bytes(volume))
    loft.index()
    data = loft.get(selection=f"volume={kind}\nIU ANMO -- BHZ 1980-01-01 1990-01-01", format="seed")
    assert data[8:11] == identifier
    assert (b"T" in data[6::4096]) == (kind == "network")
    assert_samples(data, truth)
    (loft.archive / "volume").write_bytes(data)
    loft.index()
    assert_served(loft, truth, "seed")


def test_a_kind_of_volume_that_cannot_hold_the_request_is_refused(loft):
    volume = headers(h.Volume(), h.b005()).header("S", h.b050("COLA"), h.b052(), *h.RESPONSE)
    loft.add("volume", bytes(add(volume, integers(A), integers(B, station="COLA"))))
    loft.index()
    everything = "* * * * 1989-01-01 1990-01-01"
    with pytest.raises(CannotWriteError, match=r"names one station.*IU\.ANMO to IU\.COLA"):
        loft.get(selection=f"volume=telemetry\n{everything}", format="seed")
    with pytest.raises(RequestError, match="ask for format seed"):
        loft.get(selection=f"volume=field\n{everything}")


def beam_volume(day, components, key=7, **fields):
    continued = [h.b035(key, *components[at : at + 300]) for at in range(0, len(components), 300)]
    volume = headers(h.Volume(), h.b010(), dictionary=continued)
    return bytes(add(volume, *(integers(A, second, day=day, beam=key, **fields) for second in (0, 10, 20))))


def beams_by_day(data):
    """Each record's blockette 400, followed to the volume's blockettes 35."""
    entries, found = [each.value for each in h.read(data).blockettes if each.number == 35], {}
    for each in data_records(data):
        raw = bytes(each.record)
        key = int.from_bytes(raw[raw.index(words([135.5, 7.25], ">f4")) + 8 :][:2])
        stations = tuple(part.station for entry in entries if entry.key == key for part in entry.components)
        found.setdefault(int.from_bytes(raw[22:24]), set()).add(stations if key else None)
    return found


def test_beam_keys_resolve_in_an_assembled_volume(loft):
    north, huge = [("N1", "SHZ", 0.5), ("N2", "SHZ", 0.5)], [(f"S{number}", "SHZ", 1) for number in range(600)]
    loft.add("clashing", beam_volume(1, north, encoding=3), beam_volume(2, huge))
    loft.add("same beam", beam_volume(3, north, key=9, encoding=3, order="<"))
    loft.add("no dictionary", integers(A, day=4, beam=1, encoding=3))
    loft.index()
    with pytest.warns(UserWarning, match="no blockette 35 came with"):
        data = loft.get(format="seed", start="1989-01-01T00:00:03")
    names = [tuple(part[0] for part in beam) for beam in (north, huge)]
    assert beams_by_day(data) == {1: {names[0]}, 2: {names[1]}, 3: {names[0]}, 4: {None}}
    assert len({each.value.key for each in h.read(data).blockettes if each.number == 35}) == 2
    assert loft.get(start="1989-01-04") == integers(A, day=4, beam=1, encoding=3)
