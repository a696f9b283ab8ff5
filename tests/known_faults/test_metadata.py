"""Faults of other archive software: metadata."""

import io
import re

import numpy as np
import obspy
import pytest

from archive_tools.model.errors import CannotWriteError
from tests.support import handmade as h
from tests.support.judges import obspy_inventory
from tests.support.known_faults import NAME, index, listed
from tests.support.old_records import BHZ, add, headers, integers
from tests.support.records import pack, series, stationxml


def changed(change):
    """StationXML for `NAME`, after `change(station, channel)`."""
    inventory, out = obspy.read_inventory(io.BytesIO(stationxml(NAME))), io.BytesIO()
    change(inventory[0][0], inventory[0][0][0])
    inventory.write(out, format="STATIONXML")
    return out.getvalue()


def as_xml(loft, **request):
    return obspy.read_inventory(io.BytesIO(loft.get(format="stationxml", **request)))


def written(data, number):
    return [each for each in h.read(data).blockettes if each.number == number]


def station_text(loft, query):
    answer = loft.client().get(f"/fdsnws/station/1/query?format=text&level=channel&{query}")
    assert answer.status_code == 200
    return [line.split("|") for line in answer.text.splitlines()[1:]]


def test_long_filters_and_lists_are_split_and_joined(loft):
    taps, points = (np.arange(700) / 1024).tolist(), [(number + 1, 2, 3) for number in range(300)]
    stages = [h.b055(1, *points[:150]), h.b055(1, *points[150:]), h.b058(1, 1)]
    stages += [h.b054(2, taps[:400]), h.b054(2, taps[400:]), h.b057(2), h.b058(2, 1), h.b058(0, 1)]
    index(loft, bytes(h.dataless(h.b050(), h.b052(), *stages)))
    data = loft.get(format="dataless")
    assert len(written(data, 54)) == len(written(data, 55)) == 2
    index(loft, data)
    listed_points, coefficients = as_xml(loft)[0][0][0].response.response_stages
    assert [each.frequency for each in listed_points.response_list_elements] == [point[0] for point in points]
    np.testing.assert_allclose(np.array(coefficients.numerator, float), taps, rtol=1e-5)


@pytest.mark.parametrize("stacked", [True, False])
def test_the_station_index_ascends_and_no_station_epoch_is_lost(loft, stacked):
    dates = [("1989,001", "1989,100"), ("1989,101", "")]
    stations, channels = [h.b050("ZZZ", *each) for each in dates], [h.b052("BHZ", *each) for each in dates]
    volume = h.Volume().header("V", h.b010()).header("A", *h.DICTIONARY)
    for header in [(*stations, *channels)] if stacked else zip(stations, channels, strict=True):
        volume.header("S", *header)
    index(loft, bytes(volume.header("S", h.b050("AAA"), h.b052())))
    data = loft.get(format="dataless")
    entries = written(data, 11)[0].value.stations
    assert [entry.record for entry in entries] == sorted({entry.record for entry in entries})
    assert all(re.match(rb"S 050\d{4}" + code.encode(), data[(record - 1) * 4096 + 6 :]) for code, record in entries)
    assert [(each.code, each.start_date.julday) for each in as_xml(loft)[0]] == [("AAA", 1), ("ZZZ", 1), ("ZZZ", 101)]


def test_missing_descriptions_leave_no_dangling_key(loft):
    index(loft, stationxml(NAME), name="station.xml")
    index(loft, pack(NAME, series(100)))
    data = loft.get(format="seed")
    assert h.read(data).metadata().problems == [] and h.read(data).identifier.organization
    assert obspy_inventory(data)[0].description


def test_responses_in_the_dictionary_are_read_and_written_out(loft):
    entries = [
        h.b042(1, [0.5, 2]),
        h.b045(2, (1, 2, 3), (2, 4, 6)),
        h.b048(3, 10),
        h.b041(4, [0.25, 0.75]),
        h.b047(5, 20, 1),
    ]
    station = h.b050(), h.b052("BKO"), h.b060({1: [1]}), h.b052(), h.b060({1: [2, 3], 2: [4, 5, 3]})
    index(loft, bytes(h.dataless(*station, dictionary=entries)))
    index(loft, loft.get(format="dataless"))
    stages = {channel.code: channel.response.response_stages for channel in as_xml(loft)[0][0]}
    assert stages["BKO"][0].coefficients == [0.5, 2]
    assert [each.amplitude for each in stages["BHZ"][0].response_list_elements] == [2, 4]
    assert stages["BHZ"][1].coefficients == [0.25, 0.75]


def test_values_are_fitted_to_their_fields_or_refused_by_name(loft):
    def awkward(station, channel):
        channel.sensor, channel.depth = obspy.core.inventory.Equipment(description="STS-2 ~ 120 s"), 1234.56

    index(loft, changed(awkward))
    data = loft.get(format="dataless")
    channel = obspy_inventory(data)[0][0][0]
    assert re.search(rb"050\d{4}STA  ", data) and channel.depth == 1235
    assert channel.sensor.type.split() == ["STS-2", "120", "s"]
    index(loft, changed(lambda station, channel: setattr(channel, "depth", 1e9)))
    with pytest.raises(CannotWriteError, match=r"XX\.STA\.\.HHZ.*[Dd]epth"):
        loft.get(format="dataless")


def test_text_is_read_leniently_and_written_as_ascii_within_its_limit(loft):
    index(loft, changed(lambda station, channel: setattr(station.site, "name", "Zürich Hönggerberg " * 9)))
    data = loft.get(format="dataless")
    site = obspy_inventory(data)[0][0].site.name
    assert data.isascii() and re.match(r"Zue?rich Hoe?nggerberg", site) and len(site) <= 60
    index(loft, bytes(h.dataless(h.b050(site="Neuchâtel " * 9), h.b052())))
    assert as_xml(loft)[0][0].site.name.split() == ["Neuchâtel"] * 9


def test_newlines_between_blockettes_are_skipped(loft):
    index(loft, bytes(h.dataless(*(each + "\n" for each in (h.b050(), h.b052(), *h.RESPONSE)))))
    assert as_xml(loft)[0][0][0].response.instrument_sensitivity.value == 800_000
    assert listed(loft, "problems") == []


def test_overlapping_epochs_are_reported_and_the_one_written_last_wins(loft):
    for name, year, dip in [("newer", 1999, 90), ("older", 1993, -90)]:
        station = h.b050(), h.b052(dip=dip), *h.RESPONSE
        index(loft, bytes(headers(h.Volume(), h.b010(written=f"{year},001"), *station)), name=name)
    assert [channel.dip for channel in as_xml(loft)[0][0]] == [90]
    assert [each["kind"] for each in listed(loft, "problems")] == ["conflict"]
    (loft.archive / "newer").unlink()
    loft.index()
    assert [channel.dip for channel in as_xml(loft)[0][0]] == [-90]


@pytest.mark.parametrize(
    "dates", ['startDate="2019-01-01T00:00:00" endDate="2599-12-31T23:59:59"', 'endDate="null"', ""]
)
def test_an_open_end_may_be_spelt_in_several_ways(loft, dates):
    index(loft, re.sub(rb'startDate="[^"]*"', dates.encode(), stationxml(NAME)))
    assert [row[3] for row in station_text(loft, "starttime=2300-01-01")] == ["HHZ"]
    assert obspy_inventory(loft.get(format="dataless")).get_contents()["channels"] == [NAME]


def test_starttime_finds_stations_that_were_already_running(loft):
    index(loft, stationxml(NAME, start="2000-01-01"), name="running")
    index(loft, stationxml("XX.OLD..HHZ", start="2000-01-01", end="2005-01-01"), name="closed")
    index(loft, stationxml("XX.NEW..HHZ", start="2015-01-01"), name="later")
    assert [row[1] for row in station_text(loft, "starttime=2010-01-01")] == ["NEW", "STA"]


def test_full_seed_is_a_source_of_metadata(loft):
    volume = headers(h.Volume(), h.b010())
    volume.header("T", h.b070("1989,001", "1989,002"), h.b074("1989,001", 5, "1989,001,00:00:01", 5))
    index(loft, bytes(add(volume, integers([1, 2, 3]))))
    response = as_xml(loft).get_response(BHZ, obspy.UTCDateTime("1989-01-01"))
    assert response.instrument_sensitivity.value == 800_000
