"""Works out how each bucket is reached: from its settings, or else from the `AWS_*` variables and AWS's own files."""

import os
import re
from collections.abc import Iterable
from typing import NamedTuple
from urllib.parse import urlsplit

from archive_tools.storage.credentials import Credentials, credentials_for, is_turned_on, profile_values

REGION = re.compile(r"[\w-]+", re.ASCII)

_DEFAULT_REGION = "us-east-1"
_ENDPOINT_VARIABLES = ("AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT")


class BucketSettings(NamedTuple):
    """Holds one of `[[buckets]]`. It has no keys, so it may be shown and handed to other processes."""

    name: str
    unsigned: bool | None = None
    region: str | None = None
    endpoint: str | None = None
    profile: str | None = None


class Connection(NamedTuple):
    """Holds all that it takes to reach one bucket."""

    bucket: str
    region: str
    endpoint: str | None  # None is AWS
    credentials: Credentials | None  # None if requests are not signed

    @property
    def server(self) -> str:
        """Name the server for a message."""
        return self.endpoint or f"AWS in {self.region}"


_settings: dict[str, BucketSettings] = {}


def configure(buckets: Iterable[BucketSettings]) -> None:
    """Make these the settings of this process."""
    global _settings
    _settings = {bucket.name: bucket for bucket in buckets}


def current_settings() -> tuple[BucketSettings, ...]:
    """Return what a process that starts afresh must give to `configure`."""
    return tuple(_settings.values())


def connection_to(bucket: str) -> Connection:
    """Work out how to reach a bucket. Raise ValueError for a mistake in the variables or files.

    They are looked at anew each time, so that renewed keys are used.
    """
    own = _settings.get(bucket) or BucketSettings(bucket)
    is_unsigned = own.unsigned
    if is_unsigned is None:
        is_unsigned = not own.profile and is_turned_on("AWS_SKIP_SIGNATURE")
    # A profile that is named for one bucket says more about it than the variables do, which are for all.
    named = profile_values(own.profile) if own.profile else {}
    usual = {} if own.profile else profile_values(None)
    region = own.region or named.get("region") or _variable("AWS_REGION", "AWS_DEFAULT_REGION") or usual.get("region")
    endpoint = own.endpoint or named.get("endpoint_url") or _variable(*_ENDPOINT_VARIABLES) or usual.get("endpoint_url")
    if region and not REGION.fullmatch(region):
        raise ValueError("the region from AWS_REGION or the AWS profile cannot be used; write it like us-west-2")
    if endpoint:
        try:
            endpoint = checked_endpoint(endpoint)
        except ValueError as error:
            raise ValueError(f"the endpoint from AWS_ENDPOINT_URL or the AWS profile cannot be used; {error}") from None
    return Connection(
        bucket, region or _DEFAULT_REGION, endpoint, None if is_unsigned else credentials_for(own.profile)
    )


def checked_endpoint(url: str) -> str:
    """Return the URL without a last slash. The ValueError for a bad one does not repeat it, since it may hold keys."""
    if "@" in url or "?" in url:
        raise ValueError("write it without a user, password or query, and give the keys in variables or a profile")
    try:
        parts = urlsplit(url)
        is_url = parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        is_url = False
    if not (is_url and url.isascii() and url.isprintable()) or set(url) & set(' "<>\\^`{|}#'):
        raise ValueError("write it like https://s3.example.org:9000")
    return url.rstrip("/")


def _variable(*names: str) -> str | None:
    """Return the first of these variables that is set and not empty."""
    for name in names:
        if value := os.environ.get(name):
            return value
    return None
