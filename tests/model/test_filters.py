"""Filters as people type them, near misses, and what a file's name suggests."""

import pytest

from archive_tools.model import time
from archive_tools.model.errors import RequestError
from archive_tools.model.filters import FilterTexts
from archive_tools.model.near_misses import unmatched_codes
from archive_tools.model.output_names import suggested_format
from archive_tools.model.selection import Codes, Selector, parse_selection
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND, is_bare_date, parse_time, parse_typed_time
from archive_tools.model.windows import Window

MARCH = parse_time("2020-03-01")
SOURCES = [Source(*name.split(".")) for name in ("BW.FURT..EHZ", "BW.FURT..EHN", "BW.MANZ.00.EHZ", "GR.WET..BHZ")]


@pytest.mark.parametrize("text", ["20200301T120000", "20200301t1200z", "20200301T12", "20200301T133000.0+0130"])
def test_a_compact_time(text):
    assert parse_time(text) == MARCH + DAY // 2
    assert not is_bare_date(text) and is_bare_date(text[:8])


def test_yesterday_is_for_people_and_not_for_settings(monkeypatch):
    monkeypatch.setattr(time, "time_ns", lambda: MARCH + DAY - 1)
    assert [parse_typed_time(text) - MARCH for text in ("today", "Yesterday", "todayT12")] == [0, -DAY, DAY // 2]
    with pytest.raises(RequestError, match="is not a time"):
        parse_time("today")


def test_repeated_codes_are_joined():
    [line] = FilterTexts(station=["a", "B,C"], location=["--", "00"], channel=["EHZ", "EHN"]).selection()
    assert line.codes == Codes.parse(None, "A,B,C", "--,00", "EHZ,EHN")


def test_whole_names_do_not_mix_their_codes():
    lines = FilterTexts(channel=["BW.FURT..EHN,GR.WET..BHZ", "BW.A,B.00.EHZ"]).selection()
    assert [str(line.codes) for line in lines] == ["BW.FURT..EHN", "GR.WET..BHZ", "BW.A,B.00.EHZ"]


def test_dates_and_durations():
    days = FilterTexts(date=["2020,061,2020-02-29", "20200301"]).selection()
    assert [line.window for line in days] == [(MARCH - DAY, MARCH - 1), (MARCH, MARCH + DAY - 1)]
    assert FilterTexts(start="2020-03-01", duration="2.5").selection()[0].window == (MARCH, MARCH + 5 * SECOND // 2)


@pytest.mark.parametrize(
    ("filters", "message"),
    [
        ({"date": ["2020-03-01T12"]}, "--date: .* is not a whole UTC day"),
        ({"date": ["2020-03-01"], "end": "2020-03-02"}, "--date is a whole day"),
        ({"duration": "60"}, "give it with --start"),
        ({"start": "2020-03-01", "end": "2020-03-02", "duration": "60"}, "and no --end"),
        ({"start": "2020-03-01", "duration": "nan"}, "--duration, in seconds"),
        ({"station": ["MANZ"], "channel": ["BW.FURT..EHZ"]}, "gives all four codes"),
    ],
)
def test_filters_that_contradict_each_other(filters, message):
    with pytest.raises(RequestError, match=message):
        FilterTexts(**filters).selection("--{}".format)


@pytest.mark.parametrize("line", ["BW.FURT..EHZ 20200301 2020-03-02", "BW FURT EHZ 20200301T000000 2020,062"])
def test_ways_to_write_a_line(line):
    assert parse_selection(line)[1] == [Selector(Codes.parse("BW", "FURT", "", "EHZ"), Window(MARCH, MARCH + DAY))]


@pytest.mark.parametrize("line", ["BW FURT EHZ 2020-03-01", "BW FURT 2020-03-01 2020-03-02", "BW FURT EHZ 2020,061"])
def test_a_time_is_no_channel(line):
    with pytest.raises(RequestError, match=r"line 1: .* has a time in place of its channel"):
        parse_selection(line)


@pytest.mark.parametrize(
    ("pattern", "said"),
    [
        ("*.FURT,M*.*.EHZ", []),
        ("*.FURT,MANS.*.*", ["no station MANS; did you mean MANZ?"]),
        ("*.FURT.*.Z", ["no channel Z in BW.FURT; did you mean EHZ?"]),
        ("BW.WET.*.*", ["no station WET in BW; it is in the network GR"]),
        ("BW.MANZ..EHZ", ["no location -- in BW.MANZ; there is only 00"]),
        ("IU.FURD.*.*", ["no network IU; there are BW, GR"]),
    ],
)
def test_near_misses(pattern, said):
    assert unmatched_codes(Codes.parse_dotted(pattern), SOURCES) == said


@pytest.mark.parametrize(
    ("name", "written", "suggested"),
    [
        ("RESP.BW.FURT..EHZ", "miniseed", "resp"),
        ("RESP.BW.FURT..EHZ", "resp", None),
        ("SAC_PZs_BW_FURT_EHZ", "resp", "sacpz"),
        ("{year}.{doy}.SEED", "miniseed", "seed"),
        ("BW.seed", "dataless", None),
        ("x.mseed", "miniseed3", None),
        ("x.ms", "seed", "miniseed"),
        ("resp.xml", "stationxml", None),
        ("seed", "miniseed", None),
    ],
)
def test_what_a_name_suggests(name, written, suggested):
    assert suggested_format(name, written) == suggested
