import io
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from obspy import UTCDateTime
from obspy import read_events as obspy_events
from obspy.core import event as ev

from archive_tools.formats.events.reader import read_events
from archive_tools.model.errors import FormatError
from archive_tools.model.events import Citation, Magnitude, Phase
from archive_tools.model.source import Source

TIME = UTCDateTime("2011-03-11T05:46:24.12")
LINE = "id1|2011-03-11T05:46:24.12|38.297|142.373|29.0|us|NEIC PDE|usgs|x|mww|9.1|gcmt|NEAR EAST COAST OF HONSHU, JAPAN"


def written(*events):
    file = io.BytesIO()
    ev.Catalog(list(events)).write(file, format="QUAKEML")
    return file.getvalue()


def origin(**more):
    return ev.Origin(**{"time": TIME, "latitude": 38.297, "longitude": 142.373} | more)


def pick(station, seconds, hint):
    return ev.Pick(time=TIME + seconds, waveform_id=ev.WaveformStreamID("IU", station, "00", "BHZ"), phase_hint=hint)


def located_twice():
    used, unused = pick("MAJO", 60.5, "P"), pick("ANMO", 700, "P")
    arrivals = [ev.Arrival(pick_id=used.resource_id, phase="Pn"), ev.Arrival(pick_id="smi:local/absent", phase="S")]
    early = origin(latitude=1, arrivals=[ev.Arrival(pick_id=unused.resource_id, phase="P")])
    final = origin(depth=29500, arrivals=arrivals, creation_info=ev.CreationInfo(agency_id="US", author="locator"))
    magnitudes = [
        ev.Magnitude(mag=7.9, magnitude_type="Mi", origin_id=early.resource_id),
        ev.Magnitude(mag=8.8, magnitude_type="Ms", origin_id=final.resource_id),
        ev.Magnitude(mag=9.1, magnitude_type="Mw"),
    ]
    return ev.Event(
        resource_id="smi:local/tohoku",
        origins=[early, final],
        magnitudes=magnitudes,
        picks=[unused, used],
        amplitudes=[ev.Amplitude(generic_amplitude=1.5e-3, period=0.8, snr=40, pick_id=used.resource_id)],
        preferred_origin_id=final.resource_id,
        preferred_magnitude_id=magnitudes[2].resource_id,
        event_descriptions=[ev.EventDescription("228", "Flinn-Engdahl region")],
    )


def test_quakeml_gives_the_preferred_origin_with_its_magnitudes_and_picks():
    (event,) = read_events(written(located_twice()))
    assert (event.time, event.latitude, event.longitude, event.depth) == (TIME.ns, 38.297, 142.373, 29.5)
    assert (event.identifier, event.citation) == ("smi:local/tohoku", Citation("locator", publisher="US"))
    assert event.magnitudes == (Magnitude(9.1, "Mw"), Magnitude(8.8, "Ms"))
    assert event.phases == (Phase(Source("IU", "MAJO", "00", "BHZ"), (TIME + 60.5).ns, "Pn", 1.5e-3, 0.8, 40),)
    assert (event.geographic_region, event.seismic_region) == (228, 19)
    assert event.region_name == "Near East Coast of Honshu, Japan"


def test_events_that_are_retracted_or_have_no_origin_are_left_out_by_name():
    bare = ev.Event(resource_id="smi:local/bare")
    false = ev.Event(resource_id="smi:local/false", event_type="not existing", origins=[origin()])
    untyped = ev.Event(resource_id="smi:local/real", event_type="not reported", origins=[origin()])
    notes = set()
    assert [event.identifier for event in read_events(written(bare, false, untyped), notes)] == ["smi:local/real"]
    assert notes == {
        "event 'smi:local/bare' is left out: it has no origin",
        "event 'smi:local/false' is left out: its type is 'not existing'",
    }


def test_picks_count_when_there_are_no_arrivals():
    (event,) = read_events(written(ev.Event(origins=[origin()], picks=[pick("MAJO", 60, "P"), pick("MAJO", 99, "S")])))
    assert [phase.name for phase in event.phases] == ["P", "S"]
    assert (event.depth, event.magnitudes, event.region_name, event.geographic_region) == (None, (), "", 0)


@pytest.mark.parametrize("format", ["QUAKEML", "EVENTTXT"])
def test_obspys_sample_catalog(format, tmp_path):
    catalog = obspy_events()
    catalog.write(str(tmp_path / "events"), format=format)
    events = read_events((tmp_path / "events").read_bytes())
    assert len(events) == 3
    for event, theirs in zip(events, catalog, strict=True):
        at, size = theirs.origins[0], theirs.magnitudes[0]
        assert event.time == at.time.ns
        assert (event.latitude, event.longitude, event.depth) == pytest.approx(
            (at.latitude, at.longitude, at.depth / 1e3)
        )
        assert (event.magnitudes[0].value, event.magnitudes[0].type) == (size.mag, size.magnitude_type)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_files_as_people_save_them(encoding):
    xml = written(located_twice())
    assert read_events(xml.decode().replace("\n", "\r\n").encode(encoding)) == read_events(xml)
    (event,) = read_events(f"\r\n# a comment\r\n{LINE}|earthquake\r\n\r\n".encode(encoding))
    assert (event.identifier, event.time, event.depth) == ("id1", TIME.ns, 29)
    assert event.citation == Citation("us", "NEIC PDE", "usgs")
    assert event.magnitudes == (Magnitude(9.1, "mww", Citation("gcmt")),)
    assert (event.region_name, event.geographic_region) == ("NEAR EAST COAST OF HONSHU, JAPAN", 228)


def test_a_header_names_the_columns():
    (event,) = read_events(b"# Longitude | Latitude | Time | EventLocationName\n350|-5|2020-01-01|5 km N of Here\n")
    assert (event.latitude, event.longitude, event.depth, event.magnitudes) == (-5, -10, None, ())
    assert (event.region_name, event.geographic_region, event.seismic_region) == ("5 km N of Here", 0, 0)


HEADER = (
    "#EventID|Time|Latitude|Longitude|Depth/km|Author|Catalog|Contributor|ContributorID|MagType|Magnitude|MagAuthor|"
)
HEADER += "EventLocationName"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("EventID", "Event ID"),
        ("Depth/km", "Depth (km)"),
        ("MagType", "mag_type"),
        ("#", "# a | b | c\n"),
        ("Latitude", "Lat"),
    ],
)
def test_a_respelled_header_gives_the_same_event(old, new):
    assert read_events(f"{HEADER.replace(old, new)}\n{LINE}".encode()) == read_events(LINE.encode())


def test_a_column_beyond_the_standard_ones_is_passed_over():
    assert read_events(f"{HEADER}|Felt\n{LINE}|yes".encode()) == read_events(LINE.encode())


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        (HEADER.replace("Depth/km", "Depth/m"), "unknown column 'Depth/m'"),
        (HEADER.replace("Magnitude", "Size"), "unknown column 'Size'"),
        (HEADER.replace("Latitude|Longitude", "X|Y"), "unknown column 'X'"),
        (HEADER.replace("Catalog", "Author"), "more than one author"),
        (HEADER.replace("|Time", ""), "no time column"),
        ("#Nummer|Zeit|Laenge|Breite", "unknown column '#Nummer'"),
    ],
)
def test_a_header_that_could_be_misread_is_refused(header, cause):
    with pytest.raises(FormatError, match=cause) as raised:
        read_events(f"\n{header}\n{LINE}".encode())
    assert raised.value.line == 2


def test_a_catalog_may_have_no_events():
    assert read_events(written()) == read_events(b"#EventID|Time|Latitude|Longitude\n") == []


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("38.297", "98", "Latitude: 98 is not between"),
        ("142.373", "", "Longitude is missing"),
        ("29.0", "1e999", "Depth: '1e999' is not a number"),
        ("9.1", "9,1", "Magnitude: '9,1'"),
        ("03-11", "02-30", "Time: .* is not a time"),
        ("|", ",", "needs 13 columns"),
    ],
)
def test_bad_text_names_its_line(old, new, cause):
    with pytest.raises(FormatError, match=cause) as raised:
        read_events(f"{LINE}\n\n{LINE.replace(old, new)}".encode())
    assert raised.value.line == 3


@pytest.mark.parametrize(
    ("data", "cause", "marker"),
    [
        (written(ev.Event(origins=[origin(latitude=12.5)])).replace(b"12.5", b"north"), "origin latitude", b"north"),
        (b"\n<FDSNStationXML/>", "not QuakeML", b"FDSN"),
        (b"<quakeml>\n<a></b>", "not well formed", b"</b>"),
        (b"", "empty", b""),
    ],
)
def test_bad_files_name_their_line(data, cause, marker):
    with pytest.raises(FormatError, match=cause) as raised:
        read_events(data)
    assert raised.value.line == data[: data.index(marker)].count(b"\n") + 1


SOUND = [written(located_twice()), LINE.encode()]


@pytest.mark.slow
@settings(max_examples=200, derandomize=True, deadline=None)
@given(st.sampled_from(SOUND), st.floats(0, 1), st.integers(0, 30), st.binary(max_size=4))
def test_damage_gives_sound_events_or_a_format_error(data, where, length, patch):
    cut = int(where * len(data))
    with suppress(FormatError):
        events = read_events(data[:cut] + patch + data[cut + length :])
        assert all(abs(event.latitude) <= 90 and abs(event.longitude) <= 180 for event in events)
