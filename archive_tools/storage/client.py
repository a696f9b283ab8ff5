"""Makes the client for a bucket, and turns its failures into Seedloft's errors."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from archive_tools.model.errors import BucketError, SeedloftError
from archive_tools.storage.connections import Connection, connection_to
from archive_tools.storage.credentials import Credentials, metadata_service
from archive_tools.storage.failures import failure_of
from archive_tools.storage.locations import bucket_and_key

if TYPE_CHECKING:
    from obstore.store import ClientConfig, RetryConfig, S3Store

# A large object may take long to arrive, so it is silence that counts as a failure.
_OPTIONS: "ClientConfig" = {"allow_http": True, "connect_timeout": "5s", "read_timeout": "15s", "timeout": "24h"}
_RETRIES: "RetryConfig" = {
    "max_retries": 6,
    "retry_timeout": timedelta(seconds=30),
    "backoff": {"init_backoff": timedelta(seconds=0.1), "max_backoff": timedelta(seconds=4), "base": 2},
}
_FORKED = (
    "this process is a fork of one that has used a bucket, and obstore would hang in it; "
    'start it afresh, as with multiprocessing.get_context("spawn")'
)

_first_user: int | None = None  # the id of the process that first asked for a client


def client_for(bucket: str, *, retries: bool = True) -> "S3Store":
    """Return the bucket's client, which keeps connections open and may be shared among threads.

    Ask for it again for each piece of work: it is replaced when its keys are. A caller that has a time limit turns
    `retries` off, and itself tries again after a TransientError.
    """
    global _first_user
    connection = _connection(f"s3://{bucket}")
    if _first_user not in (None, os.getpid()):
        raise BucketError.unreadable(f"s3://{bucket}", _FORKED)
    _first_user = os.getpid()
    return _client(connection, retries)


@contextmanager
def explaining(location: str) -> Iterator[None]:
    """Turn what the client raises within the block into an ArchiveError about this location."""
    try:
        yield
    except SeedloftError:
        raise
    except Exception as error:
        from obstore.exceptions import BaseError

        if isinstance(error, BaseError | OSError | ValueError):
            raise failure_of(error, location, _connection(location)) from None
        raise


def _connection(location: str) -> Connection:
    bucket, _ = bucket_and_key(location)
    try:
        return connection_to(bucket)
    except ValueError as error:
        raise BucketError.unreadable(location, str(error)) from None


@lru_cache(maxsize=64)
def _client(connection: Connection, retries: bool) -> "S3Store":
    try:
        from obstore.store import S3Store
    except ImportError:
        cause = 'buckets need obstore; add the `s3` extra: in a clone of Seedloft, pip install ".[s3]"'
        raise BucketError.unreadable(f"s3://{connection.bucket}", cause) from None
    _drop_empty_variables()
    # obstore fills in from the variables whatever it is not given, and of its two endpoints this one wins.
    arguments: dict[str, Any] = {"region": connection.region, **_signing(connection.credentials)}
    if connection.endpoint:
        arguments["aws_endpoint_url_s3"] = connection.endpoint
    if retries:
        return S3Store(connection.bucket, client_options=_OPTIONS, retry_config=_RETRIES, **arguments)
    impatient: ClientConfig = {**_OPTIONS, "read_timeout": "5s"}
    return S3Store(connection.bucket, client_options=impatient, retry_config={"max_retries": 0}, **arguments)


def _drop_empty_variables() -> None:
    """Unset the `AWS_*` variables that are empty, as Compose passes them. obstore would take them for values."""
    for name, value in os.environ.copy().items():
        if name.startswith("AWS_") and not value:
            os.environ.pop(name, None)


def _signing(credentials: Credentials | None) -> dict[str, Any]:
    """Return obstore's arguments for these credentials."""
    if credentials is None:
        return {"skip_signature": True, "access_key_id": "none", "secret_access_key": "none"}
    if not credentials.key_id:
        return {"skip_signature": False, "metadata_endpoint": metadata_service()}
    keys = {"access_key_id": credentials.key_id, "secret_access_key": credentials.secret}
    if credentials.token:
        return {"skip_signature": False, **keys, "session_token": credentials.token}
    if "AWS_SESSION_TOKEN" in os.environ:  # it belongs to other keys, and only a provider keeps obstore from adding it
        return {"skip_signature": False, "credential_provider": lambda: {**keys, "token": None, "expires_at": None}}
    return {"skip_signature": False, **keys}
