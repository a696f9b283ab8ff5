import io
import re

import obspy
import pytest
from obspy.clients.fdsn import Client, mass_downloader
from obspy.clients.fdsn.header import FDSNNoDataException

from archive_tools.formats.resp.writer import write_resp
from archive_tools.model.inventory import Network
from archive_tools.model.time import SECOND
from tests.support import records
from tests.support.judges import assert_samples
from tests.support.live import Loft
from tests.support.metadata_files import channel, station
from tests.support.metadata_samples import to_xml, valid

QUERY = "/fdsnws/station/1/query"
MIDNIGHT = obspy.UTCDateTime(ns=records.MIDNIGHT)
DATA = {f"XX.RUN..HH{letter}": records.series(12_000, seed=letter) for letter in "ENZ"}


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("station"))
    running = [channel("XX.RUN..BHZ", 2000, 2010), *map(channel, DATA)]
    loft.add(
        "xx.xml", to_xml(station(channel("XX.OLD.00.BHZ", 2000, 2005), at=(10, 179)), station(*running, at=(10, -179)))
    )
    closed = Network("YY", "Geschlossen für alle", restricted="closed")
    loft.add("yy.xml", to_xml(station(channel("YY.SHUT..HHZ", 2015), network=closed, at=(-10, 0))))
    loft.add("zz.resp", *write_resp([station(channel("ZZ.RESP..HHZ"))]))
    loft.add("data", *(records.pack(name, rows) for name, rows in DATA.items()))
    loft.add("later", records.pack("XX.RUN..HHZ", records.series(101, records.MIDNIGHT + 3600 * SECOND)))
    loft.index()
    return loft


@pytest.fixture(scope="module")
def url(archive, real_processes):
    with archive.serve() as url:
        yield url


@pytest.fixture(scope="module")
def client(archive):
    return archive.client()


def get(client, query, **options):
    return client.get(f"{QUERY}?{query}", **options)


def stations_in(inventory):
    return " ".join(station.code for network in inventory for station in network)


@pytest.mark.parametrize(
    ("query", "stations"),
    [
        ("", "OLD RUN SHUT"),
        ("net=xx&sta=?U*,NONE", "RUN"),
        ("loc=--&cha=B*", "RUN"),
        ("starttime=2012-01-01", "RUN SHUT"),
        ("start=2001-01-01Z&end=2001-01-02T00:00:00.5", "OLD RUN"),
        ("startbefore=2015-01-01&endafter=4000-01-01", "RUN"),
        ("startafter=2000-01-01", "SHUT"),
        ("endbefore=2599-01-01", "OLD"),
        ("minlat=-10&maxlat=0", "SHUT"),
        ("minlon=170&maxlon=-170", "OLD RUN"),
        ("maxradius=10", "SHUT"),
        ("lat=10&lon=179&minradius=1e-05&maxradius=5", "RUN"),
        ("includerestricted=FALSE", "OLD RUN"),
        ("matchtimeseries=true", "RUN"),
        ("updatedafter=2000-01-01&level=sta", "OLD RUN SHUT"),
    ],
)
@pytest.mark.parametrize("format", ["xml", "text"])
def test_stations_found(client, query, stations, format):
    answer = get(client, f"format={format}&{query}")
    assert stations_in(obspy.read_inventory(io.BytesIO(answer.content))) == stations


@pytest.mark.parametrize(
    ("query", "status", "message"),
    [
        ("net=AA", 204, ""),
        ("net=AA&nodata=404", 404, "no metadata matches"),
        ("updatedafter=2999-01-01", 204, ""),
        ("matchtimeseries=true&start=2020-03-01T00:10:00&end=2020-03-01T00:50:00", 204, ""),
        ("format=text&level=response", 400, "ask for level=channel"),
        ("level=stage", 400, "level: 'stage' is not one of"),
        ("format=seed", 400, "format: 'seed' is not one of"),
        ("minlat=1&maxradius=5", 400, "minlatitude is for a box and maxradius for a radius search"),
        ("minlat=10&maxlat=5", 400, "minlatitude, 10, is above maxlatitude, 5"),
        ("minradius=10&maxradius=5", 400, "minradius, 10, is above maxradius, 5"),
        ("minlon=181", 400, "minlon: '181' is out of range"),
        ("lat=nan", 400, "lat: 'nan' is out of range"),
        ("endafter=soon", 400, "endafter: 'soon' is not a time"),
        ("net=ZZ", 204, ""),
        ("level=network&updatedafter=2200-01-01", 204, ""),
        ("net=ZZ&format=dataless&nodata=404", 404, "ZZ.RESP..HHZ is known only from a RESP file"),
        ("net=ZZ&nometadata=skip", 204, ""),
    ],
)
def test_refusals(client, query, status, message):
    answer = get(client, query)
    assert answer.status_code == status and message in answer.text


@pytest.mark.corpus
@pytest.mark.parametrize(
    ("level", "deepest"), [("net", "Network"), ("station", "Station"), ("CHAN", "Channel"), ("resp", "Stage")]
)
def test_each_level_is_valid_and_stops_where_it_should(client, level, deepest):
    text = valid(get(client, f"level={level}&includeavailability=true").content).decode()
    assert [tag for tag in ("Network", "Station", "Channel", "Stage") if f"<{tag} " in text][-1] == deepest


@pytest.mark.parametrize(
    ("format", "flag", "media_type"),
    [
        ("xml&level=response", "stationxml", "application/xml"),
        ("dataless", "dataless", "application/vnd.fdsn.seed"),
        ("resp", "resp", "text/plain"),
        ("sacpz", "sacpz", "text/plain"),
    ],
)
def test_http_and_the_command_give_the_same_bytes(archive, client, format, flag, media_type):
    answer = get(client, f"format={format}")
    archive.run("extract", "--format", flag, "-o", "out")
    assert answer.content == (archive.home / "out").read_bytes()
    assert answer.headers["content-type"].startswith(media_type)
    assert answer.headers.get("seedloft-omitted") == (None if media_type == "text/plain" else "ZZ.RESP..HHZ")


def test_text_names_what_it_leaves_out(client):
    assert get(client, "format=text&level=channel").headers["seedloft-omitted"] == "ZZ.RESP..HHZ"


def test_text_is_compressed_on_request(client):
    plain, packed = (get(client, "format=text", headers={"Accept-Encoding": kind}) for kind in ("identity", "gzip"))
    assert plain.text == packed.text
    assert [each.headers.get("content-encoding") for each in (plain, packed)] == [None, "gzip"]


def test_availability_is_given_within_the_request(url):
    asked = {"station": "RUN", "channel": "HHZ", "starttime": MIDNIGHT + 60, "includeavailability": True}
    held = Client(url).get_stations(level="channel", **asked)[0][0][0].data_availability
    assert [(span.start - MIDNIGHT, span.end - MIDNIGHT) for span in held.spans] == [(60, 119.99), (3600, 3601)]
    site = Client(url).get_stations(level="station", **asked)[0][0]
    assert (site.data_availability.start, site.data_availability.end) == (MIDNIGHT + 60, MIDNIGHT + 3601)
    assert not site.channels


def test_a_bulk_request_gives_the_union_of_its_lines(url):
    early, late = obspy.UTCDateTime(2001, 1, 1), MIDNIGHT
    bulk = [
        ("XX", "RUN", "", "?HZ", late, late),
        ("XX", "*", "*", "*Z", late, late),
        ("XX", "OLD", "*", "*", early, late),
    ]
    inventory = Client(url).get_stations_bulk(bulk, level="response")
    assert inventory.get_contents()["channels"] == ["XX.OLD.00.BHZ", "XX.RUN..HHZ"]
    assert inventory.get_response("XX.RUN..HHZ", late).instrument_sensitivity.value == 4e8
    with pytest.raises(FDSNNoDataException):
        Client(url).get_stations_bulk(bulk, maxlatitude=0)


def test_the_mass_downloader_mirrors_a_station(url, tmp_path):
    wanted = mass_downloader.Restrictions(MIDNIGHT + 10, MIDNIGHT + 70, channel_priorities=["HH[ZNE]"])
    downloader = mass_downloader.MassDownloader([Client(url)], configure_logging=False)
    downloader.download(mass_downloader.GlobalDomain(), wanted, str(tmp_path / "data"), str(tmp_path / "xml"))
    mirrored = b"".join(path.read_bytes() for path in sorted(tmp_path.glob("data/*")))
    assert_samples(mirrored, records.cut(DATA, (MIDNIGHT + 10).ns, (MIDNIGHT + 70).ns))
    assert obspy.read_inventory(tmp_path / "xml/*").get_contents()["channels"] == list(DATA)


@pytest.mark.parametrize("dates", ["", 'startDate="null" endDate="null"', 'endDate="2599-12-31T23:59:59"'])
def test_absent_and_far_dates_are_open(loft, dates):
    undated = re.sub(r'startDate="[^"]*"', dates, to_xml(station(channel("XX.A..HHZ"))).decode())
    loft.add("a.xml", undated.encode())
    loft.index()
    client = loft.client()
    for window in ("start=2700-01-01", "end=1800-01-01", "endafter=3000-01-01"):
        assert "XX|A||HHZ" in client.get(f"{QUERY}?format=text&level=channel&{window}").text
    assert client.get(f"{QUERY}?endbefore=3000-01-01").status_code == 204
