"""Today's code offers every command, flag, route, parameter, JSON key, metric and Python name that a release did."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import requests

pytestmark = [pytest.mark.release, pytest.mark.parametrize("stored", ["sqlite"], indirect=True)]

LISTINGS = ("stations", "channels", "files", "spans", "gaps", "completeness", "problems", "events")
DAMAGED = "archive/2024/XX/ASHF/SHE.D/XX.ASHF.00.SHE.D.2024.075"
COMMANDS = [
    *(f"inventory {name}" for name in LISTINGS),
    *(f"{command} {file}" for command in ("inspect", "verify") for file in (DAMAGED, "archive/metadata/XX.dataless")),
    "index archive",
    "channel BHZ",
    "jobs list",
    "archive list",
]
ONE_CHANNEL = "net=XX&sta=ASHF&loc=00&cha=SHZ&start=2024-03-14T23:59&end=2024-03-15T00:01"
QUERIES = [
    *(f"/api/v1/{name}" for name in (*LISTINGS, "summary", "jobs", "volumes", "channel-code?code=BHZ")),
    *(f"/api/v1/{name}?{ONE_CHANNEL}" for name in ("preview", "size", "response")),
    *(f"/fdsnws/availability/1/{method}?format=json&sta=ASHF" for method in ("query", "extent")),
    "/health",
]


def keys(value, path):
    """Yield the path of every key, at any depth."""
    if isinstance(value, list):
        for each in value:
            yield from keys(each, path)
    elif isinstance(value, dict):
        for key, each in value.items():
            yield f"{path} .{key}"
            yield from keys(each, f"{path} .{key}")


def routes(openapi):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            yield f"{method} {path}"
            for parameter in operation.get("parameters", ()):
                name = f"{method} {path} {parameter['name']}"
                yield name
                yield from (f"{name}={choice}" for choice in parameter.get("schema", {}).get("enum", ()))


def offered_by(loft):
    script = [sys.executable, Path(__file__).with_name("describe.py"), *COMMANDS]
    described = json.loads(subprocess.check_output(script, cwd=loft.home, env=loft.env))
    assert [line for line, output in described["outputs"].items() if not output] == []
    with loft.serve() as url:

        def get(path):
            response = requests.get(url + path)
            assert response.ok, response.text
            return response

        return {
            "flags": set(described["flags"]),
            "python names": set(described["python"]),
            "printed keys": set(keys(described["outputs"], "seedloft")),
            "routes": set(routes(get("/openapi.json").json())),
            "served keys": {key for query in QUERIES for key in keys(get(query).json(), query)},
            "metrics": set(re.findall(r"^# TYPE (seedloft_.+)", get("/metrics").text, re.MULTILINE)),
        }


@pytest.fixture(scope="module")
def offered(stored):
    return offered_by(stored), offered_by(stored.today())


@pytest.mark.parametrize(
    ("kind", "example"),
    [
        ("flags", "seedloft jobs run --date VALUE"),
        ("python names", "extract: nometadata="),
        ("printed keys", "seedloft .archive list .items .present"),
        ("routes", "get /fdsnws/dataselect/1/query format=seed"),
        ("served keys", "/api/v1/volumes .items .sha256"),
        ("metrics", "seedloft_requests_total counter"),
    ],
)
def test_nothing_that_the_release_offered_is_gone(offered, kind, example):
    released, today = offered
    assert example in released[kind]
    assert sorted(released[kind] - today[kind]) == []
