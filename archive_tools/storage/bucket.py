"""Treats the objects in S3 buckets as files. A prefix that ends at a `/` is a folder."""

import math
from collections.abc import Callable, Iterator

from archive_tools.model.deadline import allowed_seconds
from archive_tools.model.errors import ArchiveError, GoneError
from archive_tools.model.files import Stamp
from archive_tools.storage.client import client_for, explaining
from archive_tools.storage.locations import bucket_and_key
from archive_tools.storage.objects import RangedObject, StreamedObject, stamp_of_object
from archive_tools.storage.timed_objects import TimedObject

_PAGE = 1000  # keys, as S3 sends them


class _UnlistableKeyError(ArchiveError):
    """Says that the client has refused a whole page of a listing, because of one key in it."""


class Buckets:
    """Implements `Storage` for buckets."""

    is_local = False
    why_empty = "Is the endpoint right?"

    def files(self, folder: str, skip_to: Callable[[str], str] = lambda path: path) -> Iterator[tuple[str, Stamp]]:
        """Yield the files below a folder, with their stamps, and list them a page at a time.

        `skip_to` gets the last path of each page, and may return a later one to go on after.

        The marker `day/`, which some tools store for a folder, comes as an empty file `day`, and so out of order.
        """
        after = ""
        while True:
            for page in _pages(folder, after, _PAGE):
                yield from page
                last = max([after, *(path for path, _ in page)])
                if page and (later := skip_to(last)) > last:
                    after = later
                    break
            else:
                return

    def is_folder(self, location: str) -> bool:
        """Tell whether this is a bucket, or a prefix that some key has.

        Even a whole bucket is listed, so that a wrong name, region or key shows at once.
        """
        _, key = bucket_and_key(location)
        return self.has_entries(location) or not key

    def has_entries(self, folder: str) -> bool:
        try:
            return next(_pages(folder, "", 1), None) is not None
        except _UnlistableKeyError:
            return True

    def stamp(self, location: str) -> Stamp | None:
        bucket, key = bucket_and_key(location)
        if not key:
            return None
        try:
            with explaining(location):
                return stamp_of_object(client_for(bucket).head(key))
        except GoneError:
            return None

    def open(self, location: str, indexed: Stamp | None = None) -> RangedObject:
        if indexed:
            return RangedObject(location, indexed)
        if allowed_seconds() < math.inf:
            return TimedObject(location)
        return StreamedObject(location)


def _pages(folder: str, after: str, length: int) -> Iterator[list[tuple[str, Stamp]]]:
    """Yield the files that follow a path in the folder, `length` at a time. The folder's own marker is left out."""
    bucket, key = bucket_and_key(folder)
    prefix = key + "/" if key else ""
    with explaining(folder):
        client = client_for(bucket)
        from obstore.exceptions import InvalidPathError  # only now, since `client_for` explains a missing extra

        try:
            for page in client.list(key or None, offset=prefix + after if after else None, chunk_size=length):
                within = (each for each in page if each["path"].startswith(prefix))
                yield [(each["path"].removeprefix(prefix), stamp_of_object(each)) for each in within]
        except InvalidPathError as error:
            first_line, _, _ = str(error).partition("\n")
            _, _, detail = first_line.partition(": ")
            cause = (
                f"one key has `//`, a control character, or `.` or `..` as a folder ({detail}); "
                "rename or delete that object, or name only prefixes that do not hold it"
            )
            raise _UnlistableKeyError(f"{folder} cannot be listed: {cause}", cause=cause) from None


BUCKETS = Buckets()
