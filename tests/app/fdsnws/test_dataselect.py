"""fdsnws-dataselect: in this process, and on a live server where a real client or connection matters."""

import io
import os
from types import SimpleNamespace

import obspy
import pytest
import requests
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNNoDataException

from tests.support import network
from tests.support.judges import assert_samples, samples
from tests.support.live import Loft
from tests.support.records import INT32, MIDNIGHT, SECOND, cut, iso, pack, series

QUERY = "/fdsnws/dataselect/1/query"


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("dataselect"))
    truth = network.build(loft)
    loft.add("undescribed", pack("YY.NEW.00.HHZ", series(500)))
    loft.index()
    return SimpleNamespace(loft=loft, truth=truth, client=loft.client())


@pytest.fixture(scope="module")
def url(site, real_processes):
    """Serve the same archive from two processes, with a catalog that the server makes itself."""
    with Loft(site.loft.home / "live").serve(site.loft.archive, "--workers", 2) as url:
        yield url


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("sta=ALP&cha=HHZ", "XX.ALP..HHZ"),
        ("STATION=alp&Channel=hhz&format=MSEED", "XX.ALP..HHZ"),
        ("sta=?A*,COL&cha=??Z", "XX.BAY..HHZ XX.COL..HHZ"),
        ("loc=--&cha=HHZ&sta=ALP,NEW", "XX.ALP..HHZ"),
        ("loc=&cha=HHZ&sta=ALP,NEW", "XX.ALP..HHZ"),
        ("loc=%20%20&cha=HHZ&sta=ALP,NEW", "XX.ALP..HHZ"),
        ("loc=??", "YY.NEW.00.HHZ"),
        ("quality=Q", "XX.COL..HHN"),
        ("sta=ALP&minimumlength=199", "XX.ALP..HHE XX.ALP..HHN"),
        ("net=YY&start=0001-01-01&end=9999-12-31T23:59:59", "YY.NEW.00.HHZ"),
        ("net=YY&start=2020-03-01T01:00:00+01:00&end=2020-03-01T00:00:00Z", "YY.NEW.00.HHZ"),
    ],
)
def test_what_a_query_selects(site, query, names):
    assert list(samples(site.client.get(f"{QUERY}?{query}").content)) == names.split()


@pytest.mark.parametrize(
    ("query", "status", "words"),
    [
        ("net=ZZ", 204, ""),
        ("net=X_", 204, ""),
        ("sta=%25", 204, ""),
        ("sta=[A-Z]*", 204, ""),
        ("net=ZZ&nodata=404", 404, "no data match"),
        ("start=2020-03-02&end=2020-03-01", 400, "is after the end"),
        ("start=yesterday", 400, "start: 'yesterday' is not a time"),
        ("end=2020-02-30", 400, "day is out of range"),
        ("colour=red", 400, "unknown parameter 'colour'"),
        ("net=XX&network=YY", 400, "network is given more than once"),
        ("format=wav", 400, "not one of miniseed, miniseed3, seed"),
        ("minimumlength=nan", 400, "out of range"),
        ("minimumlength=-1", 400, "0 or more"),
        ("longestonly=perhaps", 400, "not true or false"),
        ("sta=%00", 400, "is not a code"),
        ("format=seed", 400, "YY.NEW.00.HHZ has no metadata"),
        ("sta=" + "A," * 1100, 414, "POST"),
    ],
)
def test_statuses_and_their_texts(site, query, status, words):
    answer = site.client.get(f"{QUERY}?{query}")
    assert answer.status_code == status
    assert answer.headers["Access-Control-Allow-Origin"] == "*"
    if status != 204:
        assert answer.headers["Content-Type"].startswith("text/plain")
        assert answer.text.startswith(f"Error {status}: ")
        assert words in answer.text
        assert answer.text.endswith("Service version:\n1.1.0\n")


@pytest.mark.parametrize(
    ("body", "words"),
    [
        ("", "no selection line"),
        ("XX ALP", "line 1"),
        ("net=XX\nXX ALP -- HHZ * *", "go in the selection lines"),
        ("# note\n\nXX ALP -- HHZ 2020-03-01 soon", "line 3: 'soon' is not a time"),
    ],
)
def test_a_bad_post_says_where(site, body, words):
    answer = site.client.post(QUERY, content=body)
    assert (answer.status_code, words in answer.text) == (400, True)


@pytest.mark.parametrize("format", ["miniseed", "miniseed3", "seed"])
def test_every_interface_gives_the_same_bytes(site, format):
    start, end = iso(MIDNIGHT - 3 * SECOND), iso(MIDNIGHT + 40 * SECOND)
    got = site.client.get(QUERY, params={"net": "XX", "start": start, "end": end, "format": format})
    assert_samples(got.content, cut(site.truth, MIDNIGHT - 3 * SECOND, MIDNIGHT + 40 * SECOND))
    assert int(got.headers["Content-Length"]) == len(got.content)
    assert got.headers["Content-Disposition"].startswith('attachment; filename="XX.20200229T235957.')
    body = f"format={format}\r\nxx\t*  *  * {start}Z {end}Z"
    assert site.client.post(QUERY, content=body.encode("utf-8-sig")).content == got.content
    assert site.loft.get(network="XX", start=start, end=end, format=format) == got.content
    (site.loft.home / "lines").write_text(body, "utf-16")
    assert site.loft.run("extract", "--selection", "lines", "-o", "-").raw == got.content


def test_what_is_skipped_is_named_in_a_header(site):
    answer = site.client.get(QUERY, params={"format": "seed", "nometadata": "skip"})
    assert answer.headers["Seedloft-Omitted"] == "YY.NEW.00.HHZ"
    assert_samples(answer.content, site.truth)


@pytest.mark.parametrize("format", ["miniseed", "miniseed3", "seed"])
def test_a_live_server_sends_every_sample_and_the_right_length(site, url, format):
    answer = requests.get(url + QUERY, {"net": "XX", "format": format})
    assert_samples(answer.content, site.truth)
    assert int(answer.headers["Content-Length"]) == len(answer.content)


def test_a_live_server_refuses_a_long_url_in_the_services_words(url):
    answer = requests.get(f"{url}{QUERY}?sta={'A,' * 1100}")
    assert answer.status_code == 414 and answer.text.startswith("Error 414: ")


def test_the_obspy_client(url):
    client, start = Client(url), obspy.UTCDateTime(ns=MIDNIGHT + 37_000)
    assert client.get_webservice_version("dataselect") == [1, 1, 0]
    stream = client.get_waveforms("XX", "BAY", "", "HH?", start, start + 10, quality="D", longestonly=True)
    assert [(trace.id, len(trace)) for trace in stream] == [(f"XX.BAY..HH{c}", 1001) for c in "ENZ"]
    bulk = client.get_waveforms_bulk([("XX", code, "", "HHE", start, start + 1) for code in ("ALP", "COL")])
    assert [len(trace) for trace in bulk] == [101, 101]
    volume = io.BytesIO()
    client.get_waveforms("XX", "ALP", "", "HHZ", start, start + 1, format="seed", filename=volume)
    assert volume.getvalue().startswith(b"000001V 010")
    with pytest.raises(FDSNNoDataException):
        client.get_waveforms("ZZ", "*", "*", "*", start, start + 1)


def test_browsers_may_ask_first(site):
    answer = site.client.options(QUERY, headers={"Origin": "http://127.0.0.1", "Access-Control-Request-Method": "POST"})
    assert "POST" in answer.headers["Access-Control-Allow-Methods"]
    assert site.client.get("/fdsnws/event/1/application.wadl").status_code == 404


@pytest.mark.slow
def test_a_failure_in_mid_answer_breaks_the_connection(loft):
    records = pack("XX.ALP..HHZ", series(1_000_000), encoding=INT32, length=4096)
    loft.add("1", records[:700])
    second = loft.add("2", records[700:])
    loft.index()
    stamp = second.stat().st_mtime_ns
    loft.add("2", bytes(second.stat().st_size))
    os.utime(second, ns=(stamp, stamp))
    with loft.serve() as url:
        for format in ("miniseed", "miniseed3"):
            with pytest.raises(requests.exceptions.ChunkedEncodingError):
                requests.get(url + QUERY, {"format": format})
