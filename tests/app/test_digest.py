"""Users, and HTTP Digest as real clients speak it."""

import hashlib
import shutil
import subprocess
import time
from types import SimpleNamespace

import obspy
import pytest
import requests
from fastapi.testclient import TestClient
from obspy.clients.fdsn import Client
from obspy.clients.fdsn.header import FDSNException
from requests.auth import HTTPDigestAuth

from app import digest, throttle
from tests.support.access import PASSWORD, QUERY, add_user, authorization, get_as, logged, nonce_of, rule
from tests.support.judges import assert_samples
from tests.support.live import Loft
from tests.support.records import pack, series, stationxml

NAME, AUTH = "BW.ZUGS..EHZ", f"{QUERY}auth"
TRUTH = {NAME: series(1000)}


def fill(loft):
    loft.add("data", pack(NAME, TRUTH[NAME]))
    loft.add("stations.xml", stationxml(NAME))
    loft.configure(rule("BW.*.*.*", users=["ops"]))
    loft.index()
    add_user(loft, "ops")
    return loft


@pytest.fixture(scope="module")
def site(tmp_path_factory, real_processes):
    loft = fill(Loft(tmp_path_factory.mktemp("digest")))
    with loft.serve("--workers", "2") as loft.url:
        yield loft


def test_obspy_signs_in(site):
    start = obspy.UTCDateTime("2020-03-01")
    asked = ("BW", "ZUGS", "", "EHZ", start, start + 60)
    client = Client(site.url, user="ops", password=PASSWORD)
    for stream in (client.get_waveforms(*asked), client.get_waveforms_bulk([asked] * 5000)):
        assert stream[0].data.tolist() == TRUTH[NAME][:, 1].tolist()
    for stranger in (Client(site.url), Client(site.url, user="ops", password="guess")):
        with pytest.raises(FDSNException, match=r"(?i)unauthori|authentication"):
            stranger.get_waveforms(*asked)


def test_requests_signs_in_and_the_log_has_the_user_but_no_secret(site):
    options = {"auth": HTTPDigestAuth("ops", PASSWORD), "headers": {"User-Agent": "signed"}}
    for _ in range(5):  # each on a new connection, with the first one's nonce
        assert_samples(requests.get(f"{site.url}{AUTH}?sta=ZUGS,A%20B&cha=EH?", **options).content, TRUTH)
    assert_samples(requests.post(site.url + AUTH, "BW * * *", **options).content, TRUTH)
    for method in ("queryauth", "extentauth"):
        assert "ZUGS" in requests.post(f"{site.url}/fdsnws/availability/1/{method}", "BW * * *", **options).text
    assert logged(site, "signed")["user"] == "ops"
    requests.get(f"{site.url}{AUTH}?user=ops&Password=hunter2", headers={"User-Agent": "careless"})
    assert logged(site, "careless")["query"] == "user=ops&Password=..."
    assert not any(word in site.server.log.read_text() for word in ("hunter2", "nonce", PASSWORD))


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize("words", [["-G", "-d", "sta=ZUGS,B"], ["--data-binary", "BW * * *"]])
def test_curl_signs_in(site, words):
    command = ["curl", "-sf", "--noproxy", "*", "--digest", "-u", f"ops:{PASSWORD}", *words, site.url + AUTH]
    assert_samples(subprocess.run(command, capture_output=True, check=True).stdout, TRUTH)


def test_the_metrics_add_up_all_workers(site):
    for _ in range(40):
        requests.get(f"{site.url}/fdsnws/station/1/version")
    requests.get(f"{site.url}/health", headers={"User-Agent": "last"})
    logged(site, "last")
    line = 'seedloft_requests_total{method="GET",route="/fdsnws/station/1/version",status="200"} 40.0'
    assert all(line in requests.get(f"{site.url}/metrics").text for _ in range(10))


def test_the_wadl_lists_the_methods(site):
    for service, paths in (("dataselect", ["queryauth"]), ("availability", ["queryauth", "extentauth"])):
        wadl = requests.get(f"{site.url}/fdsnws/{service}/1/application.wadl").text
        assert all(f'path="{path}"' in wadl for path in paths)


def test_one_server_takes_the_nonce_of_another_until_it_expires(any_loft, monkeypatch):
    one, other = fill(any_loft).client(), any_loft.client()
    signed = authorization("ops", nonce_of(one.get(AUTH)), AUTH)
    assert_samples(other.get(AUTH, headers=signed).content, TRUTH)
    later = time.time() + digest.NONCE_SECONDS + 2
    monkeypatch.setattr(time, "time", lambda: later)
    stale = other.get(AUTH, headers=signed)
    assert (stale.status_code, "stale=true" in stale.headers["www-authenticate"]) == (401, True)
    assert one.get(AUTH, headers=authorization("ops", nonce_of(stale), AUTH)).status_code == 200


def test_wrong_credentials_all_get_the_same_challenge(site):
    client = site.client()
    nonce = nonce_of(client.get(AUTH))
    for headers in (
        authorization("ops", nonce, AUTH, password=""),
        authorization("nobody", nonce, AUTH),
        authorization("ops", nonce, AUTH + "?sta=OTHER"),
        authorization("ops", nonce, "/fdsnws/availability/1/queryauth"),
        authorization("ops", nonce, AUTH, method="POST"),
        authorization("ops", "9" + nonce, AUTH),
        authorization("ops", "", AUTH),
        {"Authorization": b'Digest username="\xff", nonce=\xe9-, response="\xfe'},
        {"Authorization": "Digest " + ',a="' * 5000},
        {"Authorization": "Basic b3BzOg=="},
    ):
        answer = client.get(AUTH, headers=headers)
        assert (answer.status_code, "stale" in answer.headers["www-authenticate"]) == (401, False)


def test_a_change_of_users_takes_effect_at_once(any_loft):
    client = fill(any_loft).client()
    assert any_loft.run("user", "list").stdout.split()[::2] == ["ops", "BW.*.*.*"]
    assert "Changed" in add_user(any_loft, "ops", "neu: a").stderr
    assert [get_as(client, "ops", AUTH, password=each).status_code for each in (PASSWORD, "neu: a")] == [401, 200]
    any_loft.run("user", "remove", "ops")
    assert get_as(client, "ops", AUTH, password="neu: a").status_code == 401
    assert "there is no user ops" in any_loft.run("user", "remove", "ops", status=3).stderr


def test_no_password_is_stored_or_taken_as_an_argument(loft):
    assert "gets only the open data" in add_user(loft, "ops").stderr
    stored = b"".join(path.read_bytes() for path in loft.home.glob("catalog.db*"))
    assert b"ops" in stored and PASSWORD.encode() not in stored
    loft.run("user", "add", "guest", PASSWORD, status=2)
    assert "the password is empty" in add_user(loft, "guest", "", status=2).stderr
    assert "is not a user name" in add_user(loft, 'a"b', status=2).stderr


def test_a_password_that_obspy_cannot_send_is_taken_with_a_warning(loft):
    assert "ObsPy" not in add_user(fill(loft), "ops", "password").stderr
    assert "ObsPy cannot sign in" in add_user(loft, "ops", "pässword").stderr
    assert get_as(loft.client(), "ops", AUTH, password="pässword").status_code == 200


def test_digest_works_where_md5_is_not_for_security(loft, monkeypatch):
    client = fill(loft).client()
    signed = authorization("ops", nonce_of(client.get(AUTH)), AUTH)
    md5 = hashlib.md5

    def md5_in_fips_mode(data, *, usedforsecurity=True):
        if usedforsecurity:
            raise ValueError("unsupported")
        return md5(data)

    monkeypatch.setattr(hashlib, "md5", md5_in_fips_mode)
    add_user(loft, "ops")
    assert client.get(AUTH, headers=signed).status_code == 200


@pytest.fixture
def clock(monkeypatch):
    """The throttle's own clock, which stands still."""
    clock = SimpleNamespace(now=1000)
    monkeypatch.setattr(throttle, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.mark.slow
def test_wrong_passwords_slow_down_only_their_sender(loft, clock):
    app = fill(loft).client().app
    guesser, owner = (TestClient(app, client=(address, 1)) for address in ("192.0.2.1", "192.0.2.2"))
    assert [get_as(guesser, "ops", AUTH, password="no").status_code for _ in range(12)] == [401] * 10 + [429] * 2
    refused = get_as(guesser, "ops", AUTH)
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "10")
    assert guesser.get(QUERY).status_code == 403
    assert get_as(owner, "ops", AUTH).status_code == 200
    clock.now += 10
    assert [get_as(guesser, "ops", AUTH).status_code for _ in range(2)] == [200, 200]
    assert [get_as(guesser, "ops", AUTH, password="no").status_code for _ in range(2)] == [401, 429]


def test_neither_other_names_nor_neighbouring_addresses_give_more_guesses(clock):
    counter = throttle.Throttle()
    waits = [counter.attempt(f"2001:db8::{number:x}", f"user{number}", is_right=False) for number in range(102)]
    assert waits == [0] * 100 + [1, 1]
    assert counter.attempt("2001:db8:0:1::1", "user0", is_right=True) == 0
    assert [counter.attempt(f"::ffff:192.0.2.{number}", "ops", is_right=False) for number in range(20)] == [0] * 20


def test_the_throttle_forgets_the_oldest_client_when_it_is_full(clock, monkeypatch):
    monkeypatch.setattr(throttle, "MOST_REMEMBERED", 3)
    counter = throttle.Throttle()
    for number in range(4):
        for _ in range(10):
            counter.attempt(f"192.0.2.{number}", "ops", is_right=False)
    assert [counter.attempt(f"192.0.2.{number}", "ops", is_right=True) for number in range(4)] == [0, 10, 10, 10]
