"""Names files and folders. A *location* is a path on a disk, or `s3://bucket/key`.

A key is written as it is stored, with no percent-encoding. `os.path.join`, `dirname` and `basename` suit both kinds
of location. The functions here replace those that do not, since they merge slashes or look at the disk.
"""

import os
import re

from archive_tools.model.errors import RequestError

_SCHEME = "s3://"
BUCKET_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]*")


def in_bucket(location: str) -> bool:
    return location.startswith(_SCHEME)


def bucket_and_key(location: str) -> tuple[str, str]:
    """Split `s3://bucket/key`. The key of a whole bucket is empty."""
    bucket, _, key = location.removeprefix(_SCHEME).partition("/")
    return bucket, key


def absolute(location: str | os.PathLike[str]) -> str:
    """Return the location as the catalog spells it, but with its links unresolved."""
    location = os.fspath(location)
    if not in_bucket(location):
        _refuse_mangled(location)
        return os.path.abspath(location)
    bucket, key = bucket_and_key(location)
    key = key.rstrip("/")
    if ":" in bucket or "@" in bucket:  # the location is not repeated, since it may hold a secret
        raise RequestError(
            "an s3:// location takes no keys, host or port; write s3://BUCKET/PREFIX, and set AWS_ACCESS_KEY_ID, "
            "AWS_SECRET_ACCESS_KEY and AWS_ENDPOINT_URL"
        )
    if not BUCKET_NAME.fullmatch(bucket):
        raise RequestError(f"{location} names no bucket; write s3://BUCKET or s3://BUCKET/PREFIX")
    if key and {"", ".", ".."} & set(key.split("/")):
        raise RequestError(f"{location} has `//`, `.` or `..` as a part of its key, which cannot be read")
    return join(_SCHEME + bucket, key)


def resolved(location: str | os.PathLike[str]) -> str:
    """Return the absolute location with its links resolved. A bucket has none."""
    location = os.fspath(location)
    _refuse_mangled(location)
    return absolute(location) if in_bucket(location) else os.path.realpath(location)


def join(folder: str, path: str) -> str:
    """Return the location of a path within a folder. An empty path is the folder itself."""
    return f"{folder.removesuffix('/')}/{path}" if path else folder


def relative(location: str, folder: str) -> str:
    """Return the path of a location within a folder that holds it, which `join` undoes."""
    return "" if location == folder else location.removeprefix(folder.removesuffix("/") + "/")


def is_within(location: str, folder: str) -> bool:
    """Tell whether the location is the folder, or lies below it. Both may also be relative to one root."""
    return location == folder or location.startswith(os.path.join(folder, ""))


def names_bucket(path: str | os.PathLike[str]) -> bool:
    """Tell whether a user meant a bucket, also after `pathlib` has merged the two slashes."""
    return os.fspath(path).startswith(_SCHEME.removesuffix("/"))


def require_disk(path: str | os.PathLike[str], what: str) -> None:
    """Refuse a bucket as the place of something that is written. Otherwise a folder named `s3:` would be made."""
    if names_bucket(path):
        raise RequestError(f"{what} cannot be in a bucket, since buckets are only read; name a path on a disk")


def _refuse_mangled(path: str) -> None:
    if names_bucket(path) and not in_bucket(path):
        raise RequestError("a bucket is written s3://BUCKET, with two slashes; in Python, give it as a str, not a Path")
