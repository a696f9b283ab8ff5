"""Bearer tokens, from an issuer on loopback."""

import http.server
import json
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import jwt
import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from fastapi.testclient import TestClient

from app import issuer_keys
from app.main import create_app
from archive_tools.config.settings import load_settings
from tests.support import nightly
from tests.support.access import QUERY, add_user, get_as, rule
from tests.support.judges import assert_samples
from tests.support.live import Loft, eventually

KEY, OTHER_KEY = rsa.generate_private_key(65537, 2048), ec.generate_private_key(ec.SECP256R1())
SECRET = b"a secret that is shared with everyone"
SHUT = f"{QUERY}?sta=FURT"
USERS = ["ops", "Guest@example.net", "@example.org", "group:/epos/Moss", "kim@example.net"]


def published(key, key_id, algorithm="RS256", **more):
    return jwt.get_algorithm_by_name(algorithm).to_jwk(key, as_dict=True) | {"kid": key_id} | more


class Issuer(http.server.ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), IssuerHandler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.awake = threading.Event()
        self.reset()

    def reset(self):
        self.keys = [published(KEY.public_key(), "1")]
        self.description = {"issuer": self.url, "jwks_uri": f"{self.url}/keys"}
        self.status = 200
        self.asked = []
        self.awake.set()

    def token(self, key=KEY, algorithm="RS256", key_id="1", **changed):
        claims = {"iss": self.url, "aud": "fdsn", "email": "guest@example.net", "exp": time.time() + 600} | changed
        payload = json.dumps({name: value for name, value in claims.items() if value is not None}).encode()
        return jwt.api_jws.encode(payload, key, algorithm, {"kid": key_id})

    def header(self, *how, **changed):
        return {"Authorization": f"Bearer {self.token(*how, **changed)}"}


class IssuerHandler(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        issuer = self.server
        issuer.asked.append(self.path)
        issuer.awake.wait()
        self.send_response(issuer.status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(json.dumps({"keys": issuer.keys} if self.path == "/keys" else issuer.description).encode())

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("tokens"))
    loft.truth = nightly.fill(loft)
    nightly.run(loft)
    with Issuer() as loft.issuer:
        threading.Thread(target=loft.issuer.serve_forever, args=[0.02], daemon=True).start()
        issuers = f'[[issuers]]\nurl = "{loft.issuer.url}/"\naudience = ["eas", "fdsn"]\n'
        loft.configure(nightly.job() + rule("BW.FURT.*.*", users=USERS) + issuers)
        loft.shared = loft.client()
        yield loft
        loft.issuer.shutdown()


@pytest.fixture
def issuer(site):
    site.issuer.reset()
    yield site.issuer
    site.issuer.awake.set()


@pytest.fixture
def clock(monkeypatch):
    """The clock by which keys age, which stands still."""
    clock = SimpleNamespace(now=1000)
    monkeypatch.setattr(issuer_keys, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


@pytest.mark.slow
def test_a_token_opens_every_route_that_a_password_does(site, issuer):
    client, header = site.shared, issuer.header()
    for path in (QUERY, f"{QUERY}auth"):
        assert_samples(client.get(path, headers=header).content, site.truth)
        assert_samples(client.post(path, content="* * * *", headers=header).content, site.truth)
    for method in ("query", "extent", "queryauth", "extentauth"):
        path = f"/fdsnws/availability/1/{method}"
        assert "FURT" in client.get(path, headers=header).text and "FURT" not in client.get(path).text
    volume = next(each for each in client.get("/api/v1/volumes").json()["items"] if "FURT" in each["file"])
    for route in ("download", "manifest"):
        path = f"/api/v1/volumes/{route}?id={volume['id']}"
        answers = [client.get(path, headers=each) for each in (header, issuer.header(email="a@example.com"), {})]
        assert [each.status_code for each in answers] == [200, 403, 401]
        assert answers[0].headers["cache-control"] == "private, no-store"


def test_a_browser_may_send_a_token_and_read_the_refusal(site):
    assert "Authorization" in site.shared.options(QUERY).headers["access-control-allow-headers"]
    refused = site.shared.get(QUERY, headers={"Authorization": "Bearer nonsense"})
    assert refused.status_code == 401 and "WWW-Authenticate" in refused.headers["access-control-expose-headers"]


@pytest.mark.parametrize(
    ("claims", "status"),
    [
        ({"email": "GUEST@Example.NET", "email_verified": True, "aud": ["other", "eas"]}, 200),
        ({"email": None, "mail": "guest@example.net"}, 200),
        ({"email": "anyone@example.org"}, 200),
        ({"email": "a@example.com", "memberof": "/epos; /epos/moss"}, 200),
        ({"email": "a@example.com", "memberof": [1, "/epos/moss"]}, 200),
        ({"email": "a@example.com", "memberof": "/epos;/epos/mossy;ops;@example.org"}, 403),
        ({"email": "anyone@sub.example.org"}, 403),
        ({"email": "anyone@notexample.org"}, 403),
        ({"email": "\N{KELVIN SIGN}im@example.net"}, 403),
    ],
)
def test_rules_name_addresses_domains_and_groups(site, issuer, claims, status):
    assert site.shared.get(SHUT, headers=issuer.header(**claims)).status_code == status


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ({"exp": 1e9}, "has expired"),
        ({"exp": None}, "lacks an expiry"),
        ({"exp": "never"}, "malformed"),
        ({"nbf": 1e10}, "not valid yet"),
        ({"aud": "other"}, "another audience"),
        ({"aud": None}, "or an audience"),
        ({"iss": None}, "does not accept"),
        ({"iss": ["a"]}, "does not accept"),
        ({"email_verified": False}, "not verified"),
        ({"email_verified": "false"}, "not verified"),
        ({"email": "ops"}, "no address"),
        ({"email": "@example.org"}, "no address"),
        ({"email": "a@example.com@example.org"}, "no address"),
        ({"email": ["guest@example.net"]}, "no address"),
        ({"key_id": "2"}, "does not list"),
        ({"key": None, "algorithm": "none"}, "algorithm"),
        ({"key": SECRET, "algorithm": "HS256"}, "algorithm"),
        ({"key": OTHER_KEY, "algorithm": "ES256"}, "algorithm"),
        ({"padding": "x" * 30_000}, "too long"),
    ],
)
def test_a_bad_token_is_refused_with_its_cause(site, issuer, changed, cause):
    answer = site.shared.get(QUERY, headers=issuer.header(**changed))
    assert answer.status_code == 401 and cause in answer.text
    assert answer.headers["www-authenticate"].startswith('Bearer error="invalid_token"')


def test_claims_do_not_pass_under_the_signature_of_others(site, issuer):
    claims, signature = issuer.token().rpartition(".")[0], issuer.token(email="a@example.com").rpartition(".")[2]
    assert "wrong signature" in site.shared.get(SHUT, headers={"Authorization": f"Bearer {claims}.{signature}"}).text


def test_an_issuer_that_is_not_listed_is_not_asked(site, issuer):
    assert site.client().get(SHUT, headers=issuer.header(iss=f"{issuer.url}/other")).status_code == 401
    assert issuer.asked == []


@pytest.mark.filterwarnings("ignore::jwt.warnings.InsecureKeyLengthWarning")
def test_keys_that_prove_nothing_are_not_used(site, issuer):
    weak = rsa.generate_private_key(65537, 1024)
    issuer.keys += [
        published(SECRET, "shared", "HS256"),
        published(KEY, "private"),
        published(KEY.public_key(), "enc", use="enc"),
        published(weak.public_key(), "weak"),
    ]
    client = site.client()
    signers = [
        (SECRET, "HS256", "shared"),
        (KEY, "RS256", "private"),
        (KEY, "RS256", "enc"),
        (weak, "RS256", "weak"),
        (),
    ]
    assert [client.get(SHUT, headers=issuer.header(*how)).status_code for how in signers] == [401] * 4 + [200]


def test_a_users_name_is_no_address(site):
    assert "gets only the open data" in add_user(site, "someone@example.org").stderr
    add_user(site, "guest@example.net")
    assert "admit both" in add_user(site, "kim@example.net").stderr
    names = ("someone@example.org", "guest@example.net", "kim@example.net")
    assert [get_as(site.shared, name, f"{QUERY}auth?sta=FURT").status_code for name in names] == [403, 403, 200]


def test_keys_are_kept_rotated_and_in_the_end_dropped(site, issuer, clock):
    client, old, new = site.client(), issuer.header(), issuer.header(OTHER_KEY, "ES256", "2")

    def statuses():
        return [client.get(SHUT, headers=header).status_code for header in (old, new)]

    assert (statuses(), statuses(), len(issuer.asked)) == ([200, 401], [200, 401], 2)
    issuer.keys.append(published(OTHER_KEY.public_key(), "2", "ES256"))
    clock.now += issuer_keys.PAUSE_SECONDS
    assert statuses() == [200, 200]
    del issuer.keys[0]
    clock.now += issuer_keys.FRESH_SECONDS + 1
    assert statuses() == [401, 200]
    issuer.status = 500
    clock.now += issuer_keys.FRESH_SECONDS + 1
    assert statuses() == [503, 200]
    clock.now += issuer_keys.KEPT_SECONDS
    assert (statuses(), len(issuer.asked)) == ([503, 503], 8)
    issuer.status = 200
    clock.now += issuer_keys.PAUSE_SECONDS
    assert statuses() == [401, 200]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ({"status": 302}, "302"),
        ({"description": []}, "does not give a JSON object"),
        ({"description": {"issuer": "another"}}, "calls itself another"),
        ({"description": {"jwks_uri": "file:keys.json"}}, "must be a public https URL"),
    ],
)
def test_an_issuer_that_misbehaves_opens_nothing(site, issuer, caplog, fault, cause):
    vars(issuer).update(fault)
    assert site.client().get(SHUT, headers=issuer.header()).status_code == 503
    assert cause in caplog.text and len(issuer.asked) == 1


def test_a_silent_issuer_holds_up_only_the_tokens(site, issuer):
    issuer.awake.clear()
    header = issuer.header()
    with site.client() as client, ThreadPoolExecutor(45) as threads:  # more than the server has
        waiting = [threads.submit(client.get, f"{SHUT}&cha=NONE", headers=header) for _ in range(45)]
        eventually(lambda: issuer.asked)
        assert client.get(f"{QUERY}?sta=MANZ").status_code == 200
        assert not any(each.done() for each in waiting)
        issuer.awake.set()
        assert {each.result().status_code for each in waiting} == {204}
    assert len(issuer.asked) == 2


def test_a_token_reaches_no_log_and_no_error_page(site, issuer, tmp_path, caplog):
    token, expired = issuer.token(), issuer.token(exp=1)
    with site.inside(), (tmp_path / "log").open("w") as log:
        client = TestClient(create_app(load_settings(), request_log=log))
        pages = [client.get(SHUT, headers={"Authorization": f"Bearer {each}"}).text for each in (token, expired)]
        for path in (f"{QUERY}?access_token=", f"{QUERY}?jwt=", f"{QUERY}?", f"{QUERY}?start=", "/api/v1/jobs?", "/"):
            pages.append(client.get(path + token).text)
    lines = (tmp_path / "log").read_text()
    assert json.loads(lines.splitlines()[0])["user"] == "guest@example.net"
    shown = "".join([*pages, lines, caplog.text])
    assert [part for each in (token, expired) for part in each.split(".") if part[:20] in shown] == []


def test_without_issuers_a_token_is_ignored(loft):
    loft.index()
    assert loft.client().get(QUERY, headers={"Authorization": "Bearer for-the-proxy"}).status_code == 204


def test_a_missing_extra_says_how_to_install_it(site, monkeypatch):
    monkeypatch.setitem(sys.modules, "jwt", None)
    assert 'pip install ".[tokens]"' in site.run("serve", "--port", 0, status=1).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[issuers]]\nurl = "http://login.example.org"\naudience = "a"', "http is only for this machine"),
        ('[[issuers]]\nurl = "https://login.example.org"', "audience: this key is required"),
        ('[[issuers]]\nurl = "https://login.example.org"\naudience = []', "audience: "),
        ('[[issuers]]\nurl = "https://login.example.org"\naudience = "a"\n' * 2, "listed twice"),
        ('[issuers]\nurl = "https://login.example.org"', "two brackets"),
        (rule("*.*.*.*", users=["*@example.org"]), "an address, @domain or group:NAME"),
        (rule("*.*.*.*", users=["group:"]), "an address, @domain or group:NAME"),
    ],
)
def test_a_mistake_in_the_configuration_is_named(loft, text, message):
    loft.configure(text)
    assert message in loft.run("serve", "--port", 0, status=2).stderr
