"""Event lists as agencies publish them and as spreadsheets save them."""

import pytest
from obspy import UTCDateTime

from archive_tools.formats.events.reader import read_events
from archive_tools.model.errors import FormatError
from archive_tools.model.events import Citation, Magnitude

TIME = UTCDateTime("2024-03-14T23:59:32").ns
HEADER = "Time;Latitude;Longitude;Depth/km;Magnitude;Place\n"
ROW = "2024-03-14 23:59:32;63.97;-20.56;7.5;3.8;Selfoss, Iceland\n"
LIST = HEADER + ROW


def quoted(text, delimiter):
    return "\n".join(delimiter.join(f'"{cell}"' for cell in line.split(";")) for line in text.splitlines())


@pytest.mark.parametrize(
    "text",
    [
        LIST,
        LIST.replace(";", "\t"),
        LIST.replace(".", ","),
        quoted(LIST, "|"),
        quoted(LIST, ", "),
        quoted(LIST.replace(".", ","), ","),
        quoted(LIST, ",").replace(", Ice", ",\nIce"),
        HEADER.replace(";", "|") + '"' + ROW.replace(";", "|").strip() + '"',
        "sep=;\nQuakes of 2024, north, south;;;;;\n14.03.2024;;;;;\n;;;;;\n" + LIST + ";;;;;\n",
        LIST.replace(" ", "\N{NO-BREAK SPACE}"),
        LIST.replace("-20", "\N{MINUS SIGN}20"),
        LIST.replace("2024-03-14", "14.03.2024"),
        LIST.replace("2024-03-14", "14 Mar 2024"),
        LIST.replace("2024-03-14 23:59:32", "3/14/2024 11:59:32 PM"),
        LIST.replace("Time", "Date;Time").replace("14 23", "14;23"),
    ],
)
def test_a_spreadsheet_gives_the_same_event(text):
    (event,) = read_events(text.encode())
    assert (event.time, event.latitude, event.longitude, event.depth) == (TIME, 63.97, -20.56, 7.5)
    assert (event.magnitudes, event.region_name) == ((Magnitude(3.8),), "Selfoss, Iceland")


def test_the_usgs():
    text = (
        "time,latitude,longitude,depth,mag,magType,nst,net,id,updated,place,type,status,locationSource,magSource\n"
        '2024-03-14T23:59:32.000Z,1.5,2.5,7,3.8,mb,20,us,us1,2024-04-01,"N of A, B",earthquake,reviewed,ak,gcmt\n'
        "2024-03-15T00:00:00.000Z,1.5,2.5,7,3.8,mb,20,us,us2,2024-04-01,,earthquake,deleted,us,us\n"
    )
    notes = set()
    (event,) = read_events(text.encode(), notes)
    assert (event.time, event.identifier, event.region_name) == (TIME, "us1", "N of A, B")
    assert (event.citation, event.magnitudes) == (Citation("ak", "us"), (Magnitude(3.8, "mb", Citation("gcmt")),))
    assert notes == {"the event of 2024-03-15T00:00:00Z is left out: it is marked 'deleted'"}


def test_the_isc_with_its_titles_and_any_number_of_magnitudes():
    text = (
        "DATA_TYPE EVENT_CATALOGUE\n--EVENT--|---ORIGIN---|---MAGNITUDES---\n"
        " EVENTID,TYPE,AUTHOR ,DATE ,TIME ,LAT ,LON ,DEPTH,DEPFIX,AUTHOR ,TYPE ,MAG\n"
        "1,ke ,ISC ,2024-03-14,23:59:32.00, 1.5, 2.5, 7.0,TRUE ,ISC ,mb , 3.8,GCMT ,MW , 4.1,\n"
        "2,ke ,ISC ,2024-03-15,00:00:01.00, 1.5, 2.5,    ,\n\nSTOP\nAgencies whose data contributed\n"
    )
    first, second = read_events(text.encode())
    assert first.magnitudes == (Magnitude(3.8, "mb", Citation("ISC")), Magnitude(4.1, "MW", Citation("GCMT")))
    assert (first.time, first.citation, second.depth, second.magnitudes) == (TIME, Citation("ISC"), None, ())


@pytest.mark.parametrize(("other", "meant"), [("14/03/2024", "2024-04-03"), ("03/14/2024", "2024-03-04")])
def test_the_rest_of_the_file_settles_the_order_of_day_and_month(other, meant):
    text = LIST.replace("2024-03-14", "03/04/2024") + ROW.replace("2024-03-14", other)
    assert [event.time for event in read_events(text.encode())] == [UTCDateTime(f"{meant}T23:59:32").ns, TIME]


@pytest.mark.parametrize(
    ("data", "cause", "line"),
    [
        (LIST.replace("2024-03-14", "03/04/2024").encode(), "ambiguous.* 2024-04-03 or 2024-03-04", 2),
        (LIST.replace("Selfoss", "Камчатка").encode("cp1251"), "code page.* save the file as UTF-8", 2),
        (LIST.replace(".", ",").replace(";", ",").encode(), "11 columns instead of 6", 2),
        (LIST.replace("Selfoss", "对级尖烦").encode("gbk"), "code page", 2),
        (LIST.replace("Place", "Time zone").encode(), "unknown column 'Time zone'", 1),
        (LIST.replace("Time", "Date").replace(" 23:59:32", "").encode(), "no time of day", 2),
        ((LIST + "Total: 1").encode(), "needs 6 columns", 3),
        (b"Some notes\nand more", "neither a header nor an event", 1),
        (b"PK\x03\x04", "save it as CSV", None),
    ],
)
def test_what_could_be_misread_is_refused(data, cause, line):
    with pytest.raises(FormatError, match=cause) as raised:
        read_events(data)
    assert raised.value.line == line


def test_an_assumed_code_page_and_an_unread_column_are_noted():
    notes = set()
    text = HEADER.replace("Place", "Place;Felt") + ROW.replace("Selfoss, Iceland", "Þórshöfn \N{EN DASH} N;yes")
    (event,) = read_events(text.encode("cp1252"), notes)
    assert event.region_name == "Þórshöfn \N{EN DASH} N"
    assert "Windows-1252" in min(notes) and max(notes).endswith("not read: 'Felt'")
