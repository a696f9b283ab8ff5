"""What a release stored about records that are now read otherwise: odd codes, leap seconds and bare records."""

import json

import pytest
import sqlalchemy as sa

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.tables import files
from archive_tools.formats.miniseed.leap_seconds import LEAP_SECONDS
from tests.support.judges import assert_samples, obspy_inventory
from tests.support.old_records import BHZ, described, record, rows, words
from tests.support.records import SECOND, pack, series, stationxml
from tests.support.releases import release, released_loft  # noqa: F401 (fixtures)

pytestmark = pytest.mark.release

ROWS = series(3000)
SETTINGS = """
[[restricted]]
select = ["xx.hid.--.*"]

[[jobs]]
name = "daily"
select = ["XX.ALP.*.*"]
output = "out/{date}.mseed"
"""


def test_codes_are_respelled_at_once_and_only_the_files_concerned_are_read_again(released_loft):  # noqa: F811
    old = released_loft
    old.add("dashes", pack("XX.ALP.--.HHZ", ROWS[:2000]))
    old.add("blanks", pack("XX.ALP..HHZ", ROWS[2000:]))
    old.add("lower", pack("xx.low..hhz", ROWS), pack("xx.hid.--.hhz", ROWS), pack("XX.SHUT.-.HHZ", ROWS))
    old.add("a.xml", stationxml("XX.ALP..HHZ", "xx.low..hhz"))
    old.add("b.xml", stationxml("XX.SHUT.-.HHZ").replace(b"<Channel ", b'<Channel restrictedStatus="closed" '))
    across = pack("XX.LEAP..BHZ", series(2000, LEAP_SECONDS[-1] - 45 * SECOND, rate=10), rate=10)
    old.add("leap", across)
    old.add("bare", record(words(range(200), ">i2"), 200))
    old.add("dataless", described("16-Bit Integers", 0, ("M0", "W2 D0-15 C2")))
    old.configure(SETTINGS)
    old.index()
    old.run("jobs", "run", "daily", "--date", "2020-03-01")

    loft = old.today()
    for is_indexed_again in (False, True):
        volume = loft.get(station="ALP,LOW", location="--", format="seed")
        assert_samples(volume, {"XX.ALP..HHZ": ROWS, "XX.LOW..HHZ": ROWS})
        assert obspy_inventory(volume).get_contents()["channels"] == ["XX.ALP..HHZ", "XX.LOW..HHZ"]
        assert loft.get(station="LEAP") == b"".join(across)
        client = loft.client()
        assert [client.get(f"/fdsnws/dataselect/1/query?sta={code}").status_code for code in ("HID", "SHUT")] == [
            403
        ] * 2
        if not is_indexed_again:
            with Catalog(loft.catalog) as catalog, catalog.reading() as db:
                due = set(db.scalars(sa.select(files.c.path).where(files.c.outdated)))
            assert due - {"dataless"} == {"leap", "a.xml", "b.xml"}
            loft.index()
    assert json.loads(loft.run("inventory", "gaps", "--json").stdout)["items"] == []
    assert_samples(loft.get(station="ANMO"), {BHZ: rows(range(200))})
    loft.run("jobs", "run", "daily", "--date", "2020-03-01")
    assert_samples((loft.home / "out/2020-03-01.mseed").read_bytes(), {"XX.ALP..HHZ": ROWS})
