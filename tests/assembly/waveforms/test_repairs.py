"""Rot is never served: a block that fails its checksum is taken from a copy, or the request fails."""

import pytest

from archive_tools.assembly.waveforms import repairs
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.tables import record_offsets
from archive_tools.model.errors import RotError
from tests.support import nightly
from tests.support.growing import append, flip
from tests.support.judges import assert_samples, data_records
from tests.support.records import INT32, iso, pack, series, stationxml

NAME = "XX.ALP..HHZ"
ROWS = series(15_000)
RECORDS = {version: pack(NAME, ROWS, encoding=INT32, version=version) for version in (2, 3)}
FORMATS = ("miniseed", "miniseed3", "seed")


def rot(path, records, number, at=300):
    flip(path, sum(map(len, records[:number])) + at)


def around(record):
    """A window that lies within this record."""
    start = data_records(record)[0].starttime
    return {"start": iso(start + 10**7), "end": iso(start + 10**8)}


def renumbered(records):
    return [b"%06d" % (900 + number) + record[6:] for number, record in enumerate(records)]


@pytest.fixture
def repaired(monkeypatch):
    reports = []
    monkeypatch.setattr(repairs, "on_repair", [reports.append])
    return reports


@pytest.mark.parametrize("version", [2, 3])
def test_a_flipped_bit_fails_every_format_and_spares_the_other_blocks(loft, version):
    records = RECORDS[version]
    path = loft.add("day", records)
    loft.add("stations.xml", stationxml(NAME))
    loft.index()
    rot(path, records, 5)
    sound = data_records(records[32])[0].starttime
    said = rf"day has changed .* XX\.ALP\.\.HHZ from 2020-03-01T00:00:00.* bytes 0 to {len(b''.join(records[:32])) - 1}"
    for format in FORMATS:
        for window in ({}, around(records[5])):
            with pytest.raises(RotError, match=said):
                loft.get(format=format, **window)
        assert_samples(loft.get(format=format, start=iso(sound + 1)), {NAME: ROWS[ROWS[:, 0] > sound]})


@pytest.mark.parametrize("format", ["sac", "geocsv"])
def test_rot_reaches_no_decoded_format(loft, repaired, format):
    path = loft.add("day", RECORDS[2][:50])
    loft.add("stations.xml", stationxml(NAME))
    loft.index()
    sound = loft.get(format=format)
    rot(path, RECORDS[2], 40)
    with pytest.raises(RotError):
        loft.get(format=format)
    loft.add("spare", RECORDS[2][1:50])
    loft.index()
    assert loft.get(format=format) == sound and repaired


def test_an_append_does_not_make_rot_pass(loft):
    path = loft.add("day", RECORDS[2][:100])
    loft.index()
    rot(path, RECORDS[2], 40)
    for tail in (RECORDS[2][100], b"junk" * 200 + RECORDS[2][101]):
        append(path, tail)
        with pytest.raises(RotError):
            loft.get()


def test_without_checksums_the_crc_and_the_headers_are_checked(loft):
    paths = {version: loft.add(str(version), pack(f"XX.V{version}..HHZ", ROWS, version=version)) for version in (2, 3)}
    loft.index()
    with Catalog(loft.catalog, write=True) as catalog, catalog.writing() as db:
        db.execute(record_offsets.update().values(checksums=None))
    assert_samples(loft.get(), {"XX.V2..HHZ": ROWS, "XX.V3..HHZ": ROWS})
    flip(paths[2], 3 * 512 + 9)
    flip(paths[3], 300)
    for station in ("V2", "V3"):
        with pytest.raises(RotError, match=station):
            loft.get(station=station)


COPIES = {
    "the same file": [RECORDS[2]],
    "cut elsewhere": [RECORDS[2][7:]],
    "numbered otherwise": [renumbered(RECORDS[2][1:])],
    "in two files": [RECORDS[2][3:45], RECORDS[2][45:]],
    "only the damaged part": [RECORDS[2][38:43]],
}


@pytest.mark.parametrize("copy", COPIES)
def test_a_rotten_block_is_taken_from_a_copy(loft, repaired, copy):
    path = loft.add("a", RECORDS[2])
    for number, records in enumerate(COPIES[copy]):
        loft.add(f"b{number}", records)
    loft.index()
    rot(path, RECORDS[2], 40)
    assert loft.get() == b"".join(RECORDS[2])
    assert len(repaired) == 1
    assert f"{path} has changed" in repaired[0]


def test_copies_that_rot_in_different_blocks_mend_each_other(loft):
    paths = [loft.add("a", RECORDS[3]), loft.add("b", RECORDS[3][9:])]
    loft.index()
    rot(paths[0], RECORDS[3], 40, at=9)
    rot(paths[1], RECORDS[3][9:], 90)
    assert loft.get(format="miniseed3") == b"".join(RECORDS[3])


def test_other_values_are_no_copy(loft):
    path = loft.add("a", RECORDS[2])
    loft.add("b", pack(NAME, ROWS + [0, 1], encoding=INT32))  # noqa: RUF005
    loft.index()
    rot(path, RECORDS[2], 40)
    with pytest.raises(RotError):
        loft.get()


def test_a_preview_shows_no_rot(loft):
    path = loft.add("day", RECORDS[2])
    loft.index()
    client = loft.client()
    url = f"/api/v1/preview?net=XX&sta=ALP&loc=--&cha=HHZ&start={iso(ROWS[0, 0])}&end={iso(ROWS[-1, 0])}"
    assert client.get(url).status_code == 200
    rot(path, RECORDS[2], 40)
    assert client.get(url).status_code >= 500


def test_a_job_fails_the_volume_with_rot_and_keeps_the_earlier_one(loft):
    nightly.fill(loft)
    nightly.run(loft)
    before = (loft.home / nightly.FURT).read_bytes()
    flip(loft.archive / "BW.FURT..EHZ", (loft.archive / "BW.FURT..EHZ").stat().st_size - 400)
    for name in ("BW.FURT..EHN", "BW.MANZ..EHZ"):
        loft.add(f"later.{name}", pack(name, series(100, ROWS[-1, 0])))
    loft.index()
    written = nightly.on_disk(loft)
    said = nightly.run(loft, status=1)
    assert "BW.FURT..EHZ has changed since it was indexed" in said.stdout + said.stderr
    assert (loft.home / nightly.FURT).read_bytes() == before
    assert nightly.on_disk(loft)[nightly.MANZ] != written[nightly.MANZ]
