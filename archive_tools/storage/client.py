"""Makes the client for a bucket, and words its failures. The endpoint, region and keys come from `AWS_*` variables."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import TYPE_CHECKING

from archive_tools.model.errors import ArchiveError, GoneError, ReplacedError, SeedloftError

if TYPE_CHECKING:
    from obstore.store import S3Store


def client_for(bucket: str) -> "S3Store":
    """Return the bucket's client, which keeps connections open and may be shared among threads."""
    return _client(bucket, tuple(sorted(each for each in os.environ.items() if each[0].startswith("AWS_"))))


@lru_cache(maxsize=64)
def _client(bucket: str, variables: tuple[tuple[str, str], ...]) -> "S3Store":
    try:
        from obstore.store import S3Store
    except ImportError:
        raise SeedloftError(f"s3://{bucket} needs the extra `s3`: pip install 'seedloft[s3]'") from None
    return S3Store(bucket, client_options={"allow_http": True})


@contextmanager
def explaining(location: str) -> Iterator[None]:
    """Turn what the client raises within the block into an ArchiveError about this location."""
    try:
        yield
    except SeedloftError:
        raise
    except FileNotFoundError:
        raise GoneError.unreadable(location, "there is no such object") from None
    except Exception as error:
        from obstore.exceptions import BaseError, PreconditionError

        if isinstance(error, PreconditionError):
            raise ReplacedError.unreadable(location, "it has been replaced; run `seedloft index` again") from None
        if isinstance(error, BaseError | OSError | ValueError):
            raise ArchiveError.unreadable(location, str(error).partition("\n")[0]) from None
        raise
