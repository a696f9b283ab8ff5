"""Where a bucket's endpoint, region and keys come from, and what is said when they are wrong."""

import multiprocessing
import os
import socket
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.model.errors import ArchiveError, BucketError, GoneError, TransientError
from archive_tools.storage import connections
from archive_tools.storage.client import client_for, explaining
from archive_tools.storage.connections import BucketSettings, configure, connection_to
from archive_tools.storage.interface import storage_of
from tests.support.buckets import KEY_ID, SECRET, TOKEN


@pytest.fixture(autouse=True)
def _no_settings(monkeypatch):
    monkeypatch.setattr(connections, "_settings", {})


@pytest.fixture
def no_keys(bucket, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")


@pytest.fixture
def profiles(tmp_path, monkeypatch):
    """The file of profiles, which the test writes."""
    monkeypatch.setenv("AWS_SHARED_CREDENTIALS_FILE", str(tmp_path / "credentials"))
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    return tmp_path / "credentials"


def profile(name, key_id):
    return f"[{name}]\naws_access_key_id = {key_id}\naws_secret_access_key = {SECRET}\n"


def signature(bucket):
    """Read an object, and return what the request was signed with."""
    with ArchiveFile(bucket.put("day", b"bytes")) as file:
        assert file.read(0, 5) == b"bytes"
    call = bucket.calls[-1]
    return call.key_id, call.region, call.token


def failure(location, *, listing=False):
    """Return the error of one attempt, which must repeat no key."""
    name, _, key = location.removeprefix("s3://").partition("/")
    with pytest.raises(ArchiveError) as caught, explaining(location):
        client = client_for(name, retries=False)
        client.list().collect() if listing else client.get(key).bytes()
    assert not any(secret in str(caught.value) for secret in (KEY_ID, SECRET, TOKEN))
    assert caught.value.__cause__ is None
    return caught.value


def test_the_usual_variables_sign_a_request(bucket, monkeypatch):
    monkeypatch.setenv("AWS_SESSION_TOKEN", TOKEN)
    monkeypatch.setenv("AWS_DEFAULT_REGION", "eu-west-1")
    assert signature(bucket) == (KEY_ID, "us-east-1", TOKEN)
    monkeypatch.setenv("AWS_REGION", "")
    monkeypatch.setenv("AWS_SESSION_TOKEN", "")
    assert signature(bucket) == (KEY_ID, "eu-west-1", None)


def test_the_endpoint_for_s3_goes_before_the_general_one_and_a_buckets_own_before_both(bucket, monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"{bucket.endpoint}/wrong")
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"{bucket.endpoint}/")
    assert signature(bucket) == (KEY_ID, "us-east-1", None)
    monkeypatch.setenv("AWS_ENDPOINT_URL_S3", f"{bucket.endpoint}/wrong")
    configure([BucketSettings(bucket.name, endpoint=bucket.endpoint, region="ap-southeast-2")])
    assert signature(bucket) == (KEY_ID, "ap-southeast-2", None)


def test_a_public_bucket_gets_no_keys(bucket, monkeypatch):
    monkeypatch.setenv("AWS_SESSION_TOKEN", TOKEN)
    configure([BucketSettings(bucket.name, unsigned=True)])
    assert signature(bucket) == (None, None, None)
    configure([])
    monkeypatch.setenv("AWS_SKIP_SIGNATURE", "true")
    assert signature(bucket) == (None, None, None)
    configure([BucketSettings(bucket.name, unsigned=False)])
    assert signature(bucket) == (KEY_ID, "us-east-1", TOKEN)


def test_a_profile_gives_keys_and_region_and_is_read_again_when_renewed(bucket, no_keys, profiles, monkeypatch):
    profiles.write_text(profile("default", "USUAL") + profile("other", "OTHER"))
    profiles.with_name("config").write_text("[profile other]\nregion = us-east-2\n")
    monkeypatch.delenv("AWS_REGION")
    assert signature(bucket) == ("USUAL", "us-east-1", None)
    monkeypatch.setenv("AWS_PROFILE", "other")
    assert signature(bucket) == ("OTHER", "us-east-2", None)
    profiles.write_text(profile("other", "RENEWED") + f"aws_session_token = {TOKEN}\n")
    assert signature(bucket) == ("RENEWED", "us-east-2", TOKEN)


def test_a_buckets_own_profile_is_not_mixed_with_the_variables(bucket, profiles, monkeypatch):
    profiles.write_text(profile("own", "OWN"))
    monkeypatch.setenv("AWS_SESSION_TOKEN", TOKEN)
    configure([BucketSettings(bucket.name, profile="own")])
    assert signature(bucket) == ("OWN", "us-east-1", None)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("[other]\n", "the AWS profile 'own' has no keys in"),
        ("[own]\nsso_session = work\n", "aws configure export-credentials --profile own"),
        (f"[own]\n{SECRET}\n", "is malformed"),
    ],
)
def test_a_profile_that_cannot_be_used_says_why(profiles, text, advice):
    profiles.write_text(text)
    configure([BucketSettings("archive", profile="own")])
    with pytest.raises(BucketError, match=advice) as caught:
        client_for("archive")
    assert SECRET not in str(caught.value)


@pytest.mark.parametrize(
    ("variable", "value", "advice"),
    [
        ("AWS_SECRET_ACCESS_KEY", "", "set both, or neither"),
        ("AWS_SESSION_TOKEN", f"{TOKEN}\nmore", "copy them again"),
        ("AWS_ENDPOINT_URL", f"http://{KEY_ID}:{SECRET}@127.0.0.1", "without a user, password or query"),
        ("AWS_REGION", "US West", "write it like us-west-2"),
        ("AWS_ENDPOINT_URL", "127.0.0.1:9000", "write it like https://"),
    ],
)
def test_a_mistake_in_a_variable_is_named_without_its_value(monkeypatch, variable, value, advice):
    monkeypatch.setenv(variable, value)
    with pytest.raises(BucketError, match=advice) as caught:
        client_for("archive")
    assert not any(secret in str(caught.value) for secret in (KEY_ID, SECRET, TOKEN))


def test_a_connection_shows_no_keys(monkeypatch):
    monkeypatch.setenv("AWS_SESSION_TOKEN", TOKEN)
    shown = repr(connection_to("archive"))
    assert "AWS_* variables" in shown
    assert not any(secret in shown for secret in (KEY_ID, SECRET, TOKEN))


def test_without_keys_a_silent_metadata_service_is_given_up(bucket, no_keys, monkeypatch):
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for name in ("AWS_EC2_METADATA_SERVICE_ENDPOINT", "AWS_METADATA_ENDPOINT"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{silent.getsockname()[1]}")
        error = failure(bucket.url("day"))
    assert isinstance(error, BucketError)
    assert "no keys were found; set AWS_ACCESS_KEY_ID" in str(error) and "unsigned = true" in str(error)
    assert not bucket.calls


@pytest.mark.parametrize("has_role", [True, False])
def test_without_keys_the_machines_role_is_used(bucket, no_keys, monkeypatch, has_role):
    keys = f'{{"AccessKeyId":"ROLE","SecretAccessKey":"s","Token":"{TOKEN}","Expiration":"2200-01-01T00:00:00Z"}}'

    class MetadataService(BaseHTTPRequestHandler):
        def answer(self):
            self.send_response_only(200 if has_role or self.command == "PUT" else 404)
            self.end_headers()
            self.wfile.write(keys.encode() if self.path.endswith("/reader") else b"reader")

        do_GET = do_PUT = answer

    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_ENDPOINT_URL_S3"):
        monkeypatch.setenv(name, "")  # which counts as unset
    monkeypatch.delenv("AWS_EC2_METADATA_DISABLED")
    with HTTPServer(("127.0.0.1", 0), MetadataService) as service:
        for name in ("AWS_EC2_METADATA_SERVICE_ENDPOINT", "AWS_METADATA_ENDPOINT"):
            monkeypatch.setenv(name, f"http://127.0.0.1:{service.server_port}")
        threading.Thread(target=service.serve_forever, args=[0.01]).start()
        try:
            if has_role:
                assert signature(bucket) == ("ROLE", "us-east-1", TOKEN)
            else:
                error = failure(bucket.url("day"))
                assert isinstance(error, BucketError) and "the machine's role gave no keys" in str(error)
        finally:
            service.shutdown()


@pytest.mark.parametrize("listing", [False, True])
@pytest.mark.parametrize(
    ("fault", "kind", "advice"),
    [
        ("ExpiredToken", BucketError, "the keys from the AWS_* variables have expired; renew them"),
        ("InvalidAccessKeyId", BucketError, "refuses the keys from the AWS_* variables (InvalidAccessKeyId)"),
        ("SignatureDoesNotMatch", BucketError, "refuses the keys"),
        ("RequestTimeTooSkewed", BucketError, "set the clock"),
        ("PermanentRedirect", BucketError, "is not in the region us-east-1; set its `region`"),
        ("AuthorizationHeaderMalformed", BucketError, "is in us-west-2, not in the region us-east-1"),
        ("SlowDown", TransientError, "answers 503 SlowDown"),
        ("drop", TransientError, "cannot be reached; check the endpoint"),
        ("short", TransientError, "broke off"),
    ],
)
def test_a_failure_of_the_bucket_says_what_to_do(bucket, monkeypatch, fault, kind, advice, listing):
    monkeypatch.setenv("AWS_SESSION_TOKEN", TOKEN)
    bucket.fail(fault)
    error = failure(bucket.put("day", b"bytes"), listing=listing)
    assert type(error) is kind
    assert advice in str(error)


@pytest.mark.parametrize(
    ("fault", "advice"), [("InvalidObjectState", "aws s3api restore-object"), ("AccessDenied", "s3:GetObject")]
)
def test_a_failure_of_one_object_is_not_the_buckets(bucket, fault, advice):
    bucket.fail(fault)
    error = failure(bucket.put("day", b"bytes"))
    assert type(error) is ArchiveError
    assert advice in str(error)


def test_a_private_bucket_that_is_read_unsigned_asks_for_keys(bucket):
    configure([BucketSettings(bucket.name, unsigned=True)])
    bucket.fail("AccessDenied")
    error = failure(bucket.url(), listing=True)
    assert type(error) is BucketError
    assert "turn `unsigned` off and give keys" in str(error)


def test_a_missing_bucket_is_not_taken_for_a_deleted_object(bucket):
    assert type(failure(bucket.url("day"))) is GoneError
    for listing in (False, True):
        error = failure("s3://no-such-bucket/day", listing=listing)
        assert type(error) is BucketError
        assert "has no bucket no-such-bucket" in str(error)


def test_lapsed_keys_are_suspected_where_the_response_has_no_body(bucket):
    bucket.fail("ExpiredToken")
    with pytest.raises(BucketError, match="that the keys have not expired"):
        storage_of(bucket.url()).stamp(bucket.url("day"))


def test_an_endpoint_that_refuses_connections_is_named(bucket_endpoint):
    assert f"at {os.environ['AWS_ENDPOINT_URL']}: the bucket's server cannot be reached" in str(
        failure("s3://archive/day")
    )


def test_a_fork_of_a_process_that_has_used_a_bucket_fails_and_does_not_hang(bucket):
    signature(bucket)
    with multiprocessing.get_context("fork").Pool(1) as pool, pytest.raises(BucketError, match="is a fork"):
        pool.apply_async(ArchiveFile, [bucket.url("day")]).get(30)


def test_a_silent_server_is_told_from_one_that_cannot_be_reached(bucket):
    bucket.fail("hang")
    error = failure(bucket.put("day", b"bytes"))
    assert type(error) is TransientError
    assert "does not answer in time" in error.cause and bucket.endpoint not in error.cause


def test_without_obstore_the_extra_is_named(loft, monkeypatch):
    monkeypatch.setitem(sys.modules, "obstore.store", None)
    assert 'pip install ".[s3]"' in loft.run("index", "s3://needs-the-extra", status=1).stderr
