"""Metadata that a release dropped are read again after the upgrade, and waveforms are not."""

import io

import obspy
import pytest

from archive_tools.formats.files.archive_file import ArchiveFile
from tests.support import handmade as h
from tests.support.metadata_samples import STATION, to_xml
from tests.support.records import pack, series

pytestmark = pytest.mark.release


def channels(loft):
    data = loft.run("extract", "--format", "stationxml", "-o", "-").raw
    return obspy.read_inventory(io.BytesIO(data)).get_contents()["channels"]


def test_dropped_channels_come_back_without_the_waveforms_being_read(released_loft, monkeypatch):
    volume = h.dataless(h.b050(), h.b052(), *h.RESPONSE, h.b052("BHN", end="2599,999"), *h.RESPONSE)
    for day in (1, 2, 3):
        volume.data(range(100), day)
    volume.header("S", h.b050("LATE"), h.b052(end="2599,999"), *h.RESPONSE).data(range(100), 4)
    released_loft.add("volume.seed", bytes(volume))
    released_loft.add("station.xml", to_xml(STATION).replace(b"<Depth>2.0</Depth>", b"", 1))
    released_loft.add("day", pack("XX.DEMO..HHZ", series(100)))
    released_loft.index()
    today = released_loft.today()
    samples = today.get()
    assert channels(today) == ["IU.ANMO..BHZ", "XX.DEMO..HHN"]

    reads, read = [], ArchiveFile.read
    monkeypatch.setattr(ArchiveFile, "read", lambda *arguments: reads.append(arguments) or read(*arguments))
    problems = set(today.index().problems)
    assert any(problem.cause.endswith("has no Depth; it is served as 0") for problem in problems)
    places = {(file.path.rpartition("/")[2], offset, length) for file, offset, length in reads}
    headers = {("volume.seed", 0, 3 * 4096), ("volume.seed", 6 * 4096, 4096)}
    assert {place for place in places if place[0] != "station.xml"} == headers
    reads.clear()
    assert set(today.index().problems) == problems and not reads

    assert channels(today) == ["IU.ANMO..BHN", "IU.ANMO..BHZ", "IU.LATE..BHZ", "XX.DEMO..HHN", "XX.DEMO..HHZ"]
    assert today.get() == samples
    assert set(today.index(rescan=True).problems) == problems
