"""A pytest plugin that gives a test a bucket of its own, on an S3 server on loopback, and keeps every test from AWS.

    def test_throttling(loft, bucket):
        bucket.put("data/day", records)
        loft.run("index", bucket.url("data"))
        bucket.forget_calls()
        bucket.fail("SlowDown", times=2, on="get")
        assert loft.get(station="AAA") == records
        assert [call.status for call in bucket.calls] == [503, 503, 206]

obstore hangs in the fork of a process that has made a request, and `loft.run` makes its requests in pytest's process.
So test whatever forks with `loft.start` or `loft.serve`.
"""

import importlib.util
import os
import socket
import subprocess
import sys
import uuid
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import quote

import pytest
import requests

from tests.support.shared import unavailable

KEY_ID = "AKIATESTKEYID0123456"
SECRET = "test/secret+0123456789abcdefghijklmnopqr"
TOKEN = "test-session-token-0123456789"
_AS_OWNER = {"Authorization": "AWS4-HMAC-SHA256 Credential=owner/20200101/us-east-1/s3/aws4_request"}


def variables_for(endpoint):
    """Return the variables that send an S3 client, and its search for keys, to `endpoint` and nowhere else."""
    return {
        "AWS_ENDPOINT_URL": endpoint,
        "AWS_ACCESS_KEY_ID": KEY_ID,
        "AWS_SECRET_ACCESS_KEY": SECRET,
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_EC2_METADATA_SERVICE_ENDPOINT": endpoint,
        "AWS_METADATA_ENDPOINT": endpoint,  # obstore's name for the same
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_CONFIG_FILE": os.devnull,
    }


class Bucket:
    """A new, empty bucket. The calls that these methods make are not noted, delayed or failed."""

    def __init__(self, endpoint, name=None):
        self.endpoint = endpoint
        self.name = name or f"test-{uuid.uuid4().hex[:12]}"
        self.env = variables_for(endpoint)
        self._as_owner("PUT", "")

    def url(self, key=""):
        return f"s3://{self.name}/{key}".removesuffix("/")

    def put(self, key, *parts):
        """Store an object from bytes, or lists of bytes, and return its URL."""
        self._as_owner("PUT", key, b"".join(part if isinstance(part, bytes) else b"".join(part) for part in parts))
        return self.url(key)

    def upload(self, folder, prefix=""):
        """Copy a folder's files to below `prefix`, and return the prefix's URL."""
        for file in Path(folder).rglob("*"):
            if file.is_file():
                self.put((prefix / file.relative_to(folder)).as_posix(), file.read_bytes())
        return self.url(prefix)

    def delete(self, key):
        self._as_owner("DELETE", key)

    def fail(self, kind, *, times=None, on=None, key=None, after=0):
        """Fail `times` calls, or all, once `after` have passed. `on` ("get", "head", "list") and `key` narrow which.

        `kind` is one of S3's codes in `bucket_server.ERRORS`, such as "SlowDown", "ExpiredToken", "InvalidObjectState"
        or "PermanentRedirect" (the wrong region), or else:

        - "drop": the connection is closed with no response;
        - "hang": nothing comes, until the client gives up;
        - "short": half of the promised body comes, and the connection is closed;
        - "stall": half of the body comes, and then nothing.
        """
        self._control(fault={"kind": kind, "times": times, "on": on, "key": key, "after": after})

    def stop_failing(self):
        self._control(faults=[])

    def delay(self, seconds):
        """Add this long to each call."""
        self._control(delay=seconds)

    def limit_pages(self, size):
        """Put at most this many keys in a page of a listing."""
        self._control(page_size=size)

    @property
    def calls(self):
        """List the calls so far.

        Each has `method`, `operation` ("get", "head", "list"), `key` (for a listing, the prefix), `range` ([start,
        stop] or None), `bytes`, `status` and `fault`, and what it was signed with: `key_id`, `region` and `token`.
        """
        return [SimpleNamespace(**call) for call in self._control()["calls"]]

    @property
    def reads(self):
        """List the calls that asked for an object's bytes."""
        return [call for call in self.calls if call.operation == "get"]

    @property
    def most_at_once(self):
        """Return the greatest number of calls that were under way together."""
        return self._control()["peak"]

    def forget_calls(self):
        self._control(forget_calls=True)

    def _as_owner(self, method, key, data=None):
        headers = _AS_OWNER | {"Content-Type": "application/octet-stream"}
        url = f"{self.endpoint}/{self.name}/{quote(key)}"
        requests.request(method, url, data=data, headers=headers, timeout=60).raise_for_status()

    def _control(self, **order):
        return requests.post(f"{self.endpoint}/_control/{self.name}", json=order, timeout=60).json()


@contextmanager
def running_server():
    """Start the S3 server, and give its endpoint."""
    command = [sys.executable, "-P", Path(__file__).with_name("bucket_server.py")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield f"http://127.0.0.1:{int(server.stdout.readline())}"
        finally:
            server.kill()


def pytest_configure(config):
    """Replace the developer's AWS variables by made-up keys, and a port that this process holds and never opens."""
    closed = socket.socket()
    closed.bind(("127.0.0.1", 0))
    config.add_cleanup(closed.close)
    for name in list(os.environ):
        if name.startswith("AWS_"):
            del os.environ[name]
    os.environ.update(variables_for(f"http://127.0.0.1:{closed.getsockname()[1]}"))


@pytest.fixture(scope="session")
def bucket_endpoint():
    """The S3 server, which a test process starts once. A test that uses it has the marker `bucket`."""
    for library in ("moto", "flask", "obstore"):
        if importlib.util.find_spec(library) is None:
            unavailable(f"{library} is not installed; the extra 'test' has it")
    with running_server() as endpoint:
        yield endpoint


@pytest.fixture
def bucket(bucket_endpoint, request, monkeypatch):
    """An empty bucket, whose endpoint and keys are in the environment of this process and of the test's `Loft`."""
    bucket = Bucket(bucket_endpoint)
    for name, value in bucket.env.items():
        monkeypatch.setenv(name, value)
    for name in {"loft", "any_loft"}.intersection(request.fixturenames):
        request.getfixturevalue(name).env.update(bucket.env)
    return bucket
