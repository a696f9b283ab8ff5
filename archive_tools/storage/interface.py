"""Says what Seedloft asks of a place that keeps files: to look for them, stamp them, and read ranges of them.

Going through all the files of a folder is left to the indexer's two walks, which both yield paths with their stamps.
One must follow links and the other must skip pages, and they have little else in common.
"""

from typing import BinaryIO, Protocol

from archive_tools.model.files import Stamp
from archive_tools.storage.disk import DISKS
from archive_tools.storage.locations import in_bucket


class OpenFile(Protocol):
    """Reads one open file. Its methods raise ArchiveError."""

    stamp: Stamp  # when it was opened

    def read(self, offset: int, length: int) -> bytes:
        """Return exactly `length` bytes."""

    def current_stamp(self) -> Stamp:
        """Return the stamp of what is being read. A file on a disk can change while it is open; an object cannot."""

    def identity(self) -> int:
        """Return a number that stays with the file when it is written to, and that a file put in its place lacks."""

    def as_stream(self) -> BinaryIO:
        """Open the same file for a library that seeks and reads by itself."""

    def close(self) -> None: ...


class Storage(Protocol):
    """Finds and opens files on disks, or in buckets.

    Methods take whole locations, and raise ArchiveError if they cannot tell.
    """

    # On a disk, a look at a file costs next to nothing, a file can be written to in place, and a folder may be the
    # empty place of a disk that is not mounted. In a bucket, each look is a request, and a listing can be trusted.
    is_local: bool
    why_empty: str  # a question for whoever finds that a folder has lost all its files

    def is_folder(self, location: str) -> bool:
        """Tell whether this is a folder. In a bucket, that is the bucket itself or a prefix that some key has."""

    def has_entries(self, folder: str) -> bool:
        """Tell whether the folder holds anything."""

    def stamp(self, location: str) -> Stamp | None:
        """Return the file's present stamp, or None if no file is there."""

    def open(self, location: str, indexed: Stamp | None = None) -> OpenFile:
        """Open a file to read it from its start, or, given the stamp that it was `indexed` with, to read parts."""


def storage_of(location: str) -> Storage:
    if in_bucket(location):
        from archive_tools.storage.bucket import BUCKETS  # late, since most archives are on disks

        return BUCKETS
    return DISKS
