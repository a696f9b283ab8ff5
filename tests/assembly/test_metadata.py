# ruff: noqa: F811 (the imported fixture)
import io
from dataclasses import replace

import obspy
import pytest

from archive_tools.assembly.metadata import plan_metadata, plan_station_text
from archive_tools.catalog.tables import problems
from archive_tools.formats.resp.reader import read_resp
from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.model.errors import CannotWriteError, NoDataError
from archive_tools.model.response.stages import Corner, GenericResponse, Response
from archive_tools.model.station_filters import StationFilters
from tests.support.metadata_files import channel, file, lines, shelf, station, year  # noqa: F401
from tests.support.metadata_samples import STAGES

FORMATS = ["dataless", "stationxml", "resp", "sacpz"]
CORNERS = Response((replace(STAGES[0], filter=GenericResponse((Corner(1.0, 20.0),))), *STAGES[1:]))


def plan(shelf, format, text="* * * *", **options):
    return shelf.ask(plan_metadata, lines(text), format, **options)


def written(answer):
    return b"".join(answer.chunks())


def channels_in(answer):
    return obspy.read_inventory(io.BytesIO(written(answer))).get_contents()["channels"]


def omitted(answer):
    return [str(omission.source) for omission in answer.omissions]


def test_the_same_request_gives_the_same_bytes_whatever_else_is_indexed(shelf):
    shelf.put(a=file(station(channel("XX.A..HHZ"))))
    before = [plan(shelf, format, "XX A * *") for format in FORMATS]
    shelf.put(b=file(station(channel("YY.B..HHZ")), written=2025))
    for answer in before:
        assert written(answer) == written(answer) == written(plan(shelf, answer.format, "XX A * *"))
        assert answer.size in (None, len(written(answer)))
        with pytest.raises(NoDataError):
            plan(shelf, answer.format, "XX B * *")


def test_a_station_indexed_in_several_formats_is_one_station_and_no_conflict(shelf):
    shelf.put(a=file(station(channel("XX.A..HHZ"))))
    copies = {
        "xml": read_stationxml(written(plan(shelf, "stationxml"))),
        "resp": read_resp(written(plan(shelf, "resp"))),
    }
    shelf.put(**{name: file(*copy.stations, written=2021) for name, copy in copies.items()})
    answer = plan(shelf, "dataless")
    assert channels_in(answer) == ["XX.A..HHZ"] and not answer.omissions and not shelf.rows(problems)


def test_no_position_is_invented_for_a_resp_file(shelf):
    shelf.put(a=file(station(channel("XX.A..HHZ"))), resp=file(station(channel("XX.A..HHN"), at=None)))
    assert sorted(channels_in(plan(shelf, "resp"))) == ["XX.A..HHN", "XX.A..HHZ"]
    assert b"LATITUDE" not in written(plan(shelf, "sacpz", "* * * HHN"))
    for format in ("dataless", "stationxml"):
        answer = plan(shelf, format)
        assert channels_in(answer) == ["XX.A..HHZ"] and omitted(answer) == ["XX.A..HHN"]
        with pytest.raises(NoDataError, match=r"XX\.A\.\.HHN is known only from a RESP file"):
            plan(shelf, format, "* * * HHN")
        with pytest.raises(NoDataError):
            plan(shelf, format, "* * * HHN", nometadata="skip")
    text, left_out = shelf.ask(plan_station_text, lines("* * * *"), level="station")
    assert b"".join(text).count(b"XX|A|") == len(left_out) == 1


@pytest.mark.parametrize("bound", ["updated_after", "start_after"])
def test_a_network_known_only_from_resp_passes_no_filter_on_networks(shelf, bound):
    shelf.put(a=file(station(channel("XX.A..HHZ"))), resp=file(station(channel("YY.R..HHZ"), at=None)))
    with pytest.raises(NoDataError, match="no metadata matches"):
        plan(shelf, "stationxml", level="network", filters=StationFilters(**{bound: year(2200)}))


@pytest.mark.parametrize("level", ["network", "station", "channel"])
def test_text_of_what_only_resp_describes_is_no_data(shelf, level):
    shelf.put(resp=file(station(channel("YY.R..HHZ"), at=None)))
    with pytest.raises(NoDataError, match=r"YY\.R.* is known only from a RESP file"):
        shelf.ask(plan_station_text, lines("YY * * *"), level=level)


def test_a_channel_without_a_response_is_listed_as_left_out(shelf):
    shelf.put(a=file(station(channel("XX.A..HHZ"), channel("XX.A..LOG", response=None, sensitivity=None))))
    for format in ("resp", "sacpz"):
        assert omitted(plan(shelf, format)) == ["XX.A..LOG"]
        with pytest.raises(CannotWriteError, match="LOG has no response"):
            plan(shelf, format, "* * * LOG")


def test_what_a_format_cannot_hold_is_left_out_unless_it_is_all_or_a_refusal_is_asked_for(shelf):
    odd = channel("XX.B..HHN", response=CORNERS)
    shelf.put(a=file(station(channel("XX.B..HHZ"), odd), station(channel("XX.TOOLONG..HHZ"))))
    for format, message, left_out in [
        ("stationxml", r"XX\.B\.\.HHN stage 1", "XX.B..HHN"),
        ("sacpz", r"XX\.B\.\.HHN .*stage 1", "XX.B..HHN"),
        ("dataless", r"XX\.TOOLONG", "XX.TOOLONG..HHZ"),
    ]:
        with pytest.raises(CannotWriteError, match=message):
            plan(shelf, format, nometadata="error")
        with pytest.raises(CannotWriteError, match=message):
            plan(shelf, format, left_out.replace("..", ".--.").replace(".", " "))
        answer = plan(shelf, format)
        assert omitted(answer) == [left_out] and written(answer).count(b"HH") == 2
    assert len(channels_in(plan(shelf, "stationxml", level="channel"))) == 3
