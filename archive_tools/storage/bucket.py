"""Objects in S3 buckets, as files. A prefix that ends at a `/` is a folder."""

from collections.abc import Iterator

from archive_tools.model.errors import GoneError
from archive_tools.model.files import Stamp
from archive_tools.storage.client import client_for, explaining
from archive_tools.storage.locations import bucket_and_key
from archive_tools.storage.objects import RangedObject, StreamedObject, stamp_of_object

_PAGE = 1000  # keys, as S3 sends them


class Buckets:
    def files(self, folder: str) -> Iterator[tuple[str, Stamp]]:
        bucket, key = bucket_and_key(folder)
        prefix = key + "/" if key else ""
        with explaining(folder):
            for page in client_for(bucket).list(key or None, chunk_size=_PAGE):
                for each in page:
                    if each["path"].startswith(prefix):
                        yield each["path"].removeprefix(prefix), stamp_of_object(each)

    def is_folder(self, location: str) -> bool:
        _, key = bucket_and_key(location)
        return not key or any(self.files(location))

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
        return RangedObject(location, indexed) if indexed else StreamedObject(location)


BUCKETS = Buckets()
