"""Finds the keys that sign requests, where AWS's own tools look: in variables, in a profile, or in the machine's role.

obstore reads no profile. And given no keys, it asks for the machine's role until its retries run out, which off AWS
looks like a hang. Errors here are ValueErrors, whose messages never hold a key.
"""

import configparser
import os
import re
import time
from dataclasses import dataclass, field
from functools import lru_cache
from urllib.parse import urlsplit

NO_KEYS = (
    "no keys were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE. "
    "If the bucket is public, give it `unsigned = true` in [[buckets]], or set AWS_SKIP_SIGNATURE=true"
)

_ROLE_VARIABLES = (
    "AWS_WEB_IDENTITY_TOKEN_FILE",
    "AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",
    "AWS_CONTAINER_CREDENTIALS_FULL_URI",
)
_SIGN_IN_KEYS = ("role_arn", "credential_process", "sso_session", "sso_start_url", "login_session")
_METADATA_SERVICE = "http://169.254.169.254"
_METADATA_SECONDS = 1  # to answer, as AWS's own tools allow
_ASK_AGAIN_SECONDS = 30

_with_roles: set[str] = set()  # the metadata services that have answered


@dataclass(frozen=True)
class Credentials:
    """Holds the keys that sign requests.

    Without a `key_id`, obstore fetches and renews the keys of the machine's or container's role.
    """

    source: str  # where they come from, in words for a message
    key_id: str = field(default="", repr=False)
    secret: str = field(default="", repr=False)
    token: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        if not re.fullmatch(r"[ -~]*", self.key_id + self.token):  # obstore would panic at the header
            raise ValueError(f"the keys from {self.source} hold a character that no key has; copy them again")


def credentials_for(profile: str | None) -> Credentials:
    """Return the keys of the bucket's own profile if it names one, and otherwise the first that are found."""
    key_id = os.environ.get("AWS_ACCESS_KEY_ID", "").strip()
    secret = os.environ.get("AWS_SECRET_ACCESS_KEY", "").strip()
    if not profile and (key_id or secret):
        if not (key_id and secret):
            raise ValueError("only one of AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY is set; set both, or neither")
        return Credentials("the AWS_* variables", key_id, secret, os.environ.get("AWS_SESSION_TOKEN", "").strip())
    if found := _of_profile(profile):
        return found
    if any(map(os.environ.get, _ROLE_VARIABLES)):
        return Credentials("the container's role")
    if not is_turned_on("AWS_EC2_METADATA_DISABLED") and _has_role(metadata_service()):
        return Credentials("the machine's role")
    raise ValueError(NO_KEYS)


def profile_values(profile: str | None) -> dict[str, str]:
    """Return what AWS's two files say of a profile. None is that of AWS_PROFILE, or else the default one."""
    name = _profile_name(profile)
    config = _sections(_config_file())
    return {**config.get(name, {}), **config.get(f"profile {name}", {}), **_sections(_credentials_file()).get(name, {})}


def metadata_service() -> str:
    named = os.environ.get("AWS_EC2_METADATA_SERVICE_ENDPOINT") or os.environ.get("AWS_METADATA_ENDPOINT")
    return (named or _METADATA_SERVICE).rstrip("/")


def is_turned_on(variable: str) -> bool:
    return os.environ.get(variable, "").lower() in ("1", "true", "yes", "y", "on")


def _of_profile(profile: str | None) -> Credentials | None:
    """Return the profile's keys, or None if it has none and may be passed over for a role."""
    name = _profile_name(profile)
    values = profile_values(profile)
    for way in _SIGN_IN_KEYS:
        if way in values:
            raise ValueError(
                f"the AWS profile {name!r} signs in by {way}, and only a profile's own keys are read; put its keys in "
                f'the variables with: eval "$(aws configure export-credentials --profile {name} --format env)"'
            )
    key_id, secret = values.get("aws_access_key_id"), values.get("aws_secret_access_key")
    if key_id and secret:
        return Credentials(f"the AWS profile {name!r}", key_id, secret, values.get("aws_session_token", ""))
    if profile or (name != "default" and not values):
        raise ValueError(
            f"the AWS profile {name!r} has no keys in {_credentials_file()} or {_config_file()}; "
            f"add them with `aws configure --profile {name}`, or name another profile"
        )
    return None


def _profile_name(profile: str | None) -> str:
    return profile or os.environ.get("AWS_PROFILE") or "default"


def _credentials_file() -> str:
    return os.path.expanduser(os.environ.get("AWS_SHARED_CREDENTIALS_FILE") or "~/.aws/credentials")


def _config_file() -> str:
    return os.path.expanduser(os.environ.get("AWS_CONFIG_FILE") or "~/.aws/config")


def _sections(path: str) -> dict[str, dict[str, str]]:
    """Return the sections of one of AWS's files, or none if it is not there."""
    try:
        status = os.stat(path)
    except OSError:  # a service's user may have no home, or be kept out of it
        return {}
    return _parsed(path, status.st_size, status.st_ctime_ns)


@lru_cache(maxsize=4)
def _parsed(path: str, *stamp: int) -> dict[str, dict[str, str]]:
    """Read one of AWS's files. `stamp` is only for the cache, to tell when the file changes."""
    parser = configparser.RawConfigParser(strict=False)
    try:
        with open(path, encoding="utf-8-sig") as file:
            parser.read_file(file)
    except OSError as error:
        raise ValueError(f"{path} cannot be opened: {error.strerror}") from None
    except (configparser.Error, UnicodeError):  # its own message would quote the line, and so perhaps a key
        raise ValueError(f"{path} is malformed; it must have [PROFILE] lines, each followed by NAME = VALUE") from None
    return {name: dict(parser[name]) for name in parser.sections()}


def _has_role(service: str) -> bool:
    """Tell whether a metadata service answers. Once it has, obstore deals with its failures."""
    if service not in _with_roles and _answers(service, time.monotonic() // _ASK_AGAIN_SECONDS):
        _with_roles.add(service)
    return service in _with_roles


@lru_cache(maxsize=1)
def _answers(service: str, period: float) -> bool:
    """Ask for a session, as version 2 of the service begins. `period` is only for the cache."""
    import http.client

    try:
        connection = http.client.HTTPConnection(urlsplit(service).netloc, timeout=_METADATA_SECONDS)
        try:
            connection.request("PUT", "/latest/api/token", headers={"X-aws-ec2-metadata-token-ttl-seconds": "1"})
            return connection.getresponse().status == http.HTTPStatus.OK
        finally:
            connection.close()
    except (OSError, http.client.HTTPException):
        return False
