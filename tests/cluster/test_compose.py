"""docker-compose.yml, with Seedloft's services as plain processes, on the tests' PostgreSQL and Redis."""

import json
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from graphlib import TopologicalSorter
from ipaddress import ip_network

import pytest
import requests
import yaml

from archive_tools.catalog.database import Catalog
from archive_tools.cluster.broker import Broker
from tests.support import nightly
from tests.support.live import COMMAND, ROOT, Loft, eventually
from tests.support.records import pack, series
from tests.support.servers import redis_url

TEXT = (ROOT / "docker-compose.yml").read_text()
SERVICES = yaml.safe_load(TEXT)["services"]
OURS = {name: service for name, service in SERVICES.items() if "build" in service}
DOCKERFILE = (ROOT / "Dockerfile").read_text()


def test_nothing_is_root_writable_or_behind_a_built_in_password():
    assert set(SERVICES) == {"postgres", "redis", "api", "indexer", "worker", "scheduler"}
    assert all(service["healthcheck"]["test"] for service in SERVICES.values())
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert re.findall(r"^USER (.*)", DOCKERFILE, re.M) == ["10001"]
    assert set(OURS) == {"api", "indexer", "worker", "scheduler"}
    for service in OURS.values():
        assert "user" not in service
        assert [mount["read_only"] for mount in service["volumes"] if mount["target"] == "/archive"] == [True]
    secrets = [line for line in TEXT.splitlines() if re.search("PASSWORD|requirepass|_AUTH|redis://", line)]
    assert secrets and all(re.search(r"\$\{\w+_PASSWORD:\?", line) for line in secrets)


def test_the_defaults_leave_connections_for_four_workers_and_the_manual_has_every_variable():
    default = dict(re.findall(r"\$\{(\w+):-(.*?)\}", TEXT))
    assert OURS["worker"]["command"][1] == "--processes"
    needed = 17 * int(default["API_WORKERS"]) + 4 * 3 * int(default["WORKER_PROCESSES"]) + 20
    assert needed < int(default["POSTGRES_CONNECTIONS"])
    manual = (ROOT / "docs/deployment.md").read_text()
    assert f"TRUSTED_PROXIES={ip_network(default['SUBNET'])[1]}\n" in manual
    assert [name for name in re.findall(r"\$\{(\w+)", TEXT) if f"| `{name}` |" not in manual] == []


def test_every_service_gets_the_keys_of_a_bucket_and_none_is_built_in():
    names = ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN", "AWS_REGION", "AWS_ENDPOINT_URL"]
    for service in OURS.values():
        assert [service["environment"][name] for name in names] == [f"${{{name}:-}}" for name in names]
    assert "${BUCKET:-/archive}" in OURS["indexer"]["command"]


def test_the_image_is_built_from_files_that_exist_and_are_let_in():
    copied = {name for line in re.findall(r"^COPY (?!--)(.*)", DOCKERFILE, re.M) for name in line.split()[:-1]}
    assert copied == set(re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.M))
    assert "pyproject.toml" in copied
    assert all((ROOT / name).exists() for name in copied)
    assert json.loads(re.search(r"^ENTRYPOINT (.*)", DOCKERFILE, re.M)[1]) == ["seedloft"]


@pytest.mark.cluster
def test_the_services_start_in_order_turn_healthy_work_and_stop(tmp_path, postgres_url):
    loft, day = Loft(tmp_path, postgres_url), nightly.days_ago(1)
    records = pack("BW.FURT..EHZ", series(3000, nightly.noon(day)))
    loft.add("day", records)
    loft.configure(nightly.job(format="miniseed", split="none", output="volumes/{date}", at="00:00"))
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    here = {
        "postgresql://seedloft@postgres/seedloft": postgres_url,
        "redis://:chosen@redis:6379/0": redis_url(),
        "/archive": str(loft.archive),
        "/srv/seedloft": str(loft.home),
        "0.0.0.0": "127.0.0.1",
        "8080": str(port),
    }

    def local(text):
        text = re.sub(r"\$\{\w+:(?:-(.*?)|\?.*?)\}", lambda match: "chosen" if match[1] is None else match[1], text)
        return re.sub("|".join(map(re.escape, here)), lambda match: here[match[0]], text)

    def is_healthy(name):
        assert running[name].poll() is None, running[name].log.read_text()
        _, program, *words = map(local, OURS[name]["healthcheck"]["test"])
        command = {"seedloft": COMMAND, "python": [sys.executable]}[program]
        return not subprocess.run([*command, *words], cwd=loft.home, env=loft.env, capture_output=True).returncode

    def clean_up():
        with Catalog(postgres_url, write=True) as catalog:
            broker = Broker(redis_url(), catalog)
        broker.redis.delete(broker.key(), *broker.redis.keys(broker.key("*")))

    running, order = {}, TopologicalSorter({name: each.get("depends_on", ()) for name, each in SERVICES.items()})
    order.prepare()
    with ExitStack() as stack:
        stack.callback(clean_up)
        while ready := order.get_ready():
            for name in (ours := [name for name in ready if name in OURS]):
                assert {each["condition"] for each in OURS[name]["depends_on"].values()} == {"service_healthy"}
                environment = OURS[name]["environment"].items()
                # The tests' own AWS variables stay, since they keep any S3 client on loopback.
                loft.env |= {key: local(value) for key, value in environment if not key.startswith("AWS_")}
                running[name] = stack.enter_context(loft.start(*map(local, OURS[name]["command"])))
            for name in ours:
                eventually(lambda name=name: is_healthy(name))
            order.done(*ready)
        query = f"http://127.0.0.1:{port}/fdsnws/dataselect/1/query?net=BW"
        eventually(lambda: requests.get(query, timeout=60).content == b"".join(records))
        eventually(lambda: "daily, " in running["worker"].log.read_text())
        loft.run("jobs", "run")  # the night may have come before the first scan
        assert (loft.home / f"volumes/{day}").read_bytes() == b"".join(records)
        for process in running.values():
            process.terminate()
        for name, process in running.items():
            assert process.wait(60) == 0, (name, process.log.read_text())
