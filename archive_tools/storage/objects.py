"""Reads one object: by ranges, or as one stream. Either way every byte is from the state that the stamp names."""

import io
import os
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import TYPE_CHECKING, BinaryIO

import xxhash

from archive_tools.model.deadline import check_time
from archive_tools.model.errors import ArchiveError, GoneError, ReplacedError
from archive_tools.model.files import Stamp
from archive_tools.model.time import SECOND, clamp
from archive_tools.storage.client import client_for, explaining
from archive_tools.storage.failures import REPLACED
from archive_tools.storage.locations import bucket_and_key
from archive_tools.storage.recent_bytes import RecentBytes

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer
    from obstore import GetResult, ObjectMeta

_CHUNK = 2**20
_RESUMPTIONS = 3  # in a row that bring no byte, after which a stream is given up


def stamp_of_object(meta: "ObjectMeta") -> Stamp:
    """Return an object's stamp, in whole seconds, since a listing may give milliseconds and a GET never does."""
    modified = clamp(int(meta["last_modified"].timestamp()) * SECOND)
    return Stamp(meta["size"], modified, (meta["e_tag"] or "").strip('"'))


class RangedObject:
    """Reads ranges of an object whose stamp is known, so that opening it costs no request.

    Each read is one GET, which raises ReplacedError unless the ETag is the stamp's.
    """

    def __init__(self, location: str, stamp: Stamp) -> None:
        self._location = location
        self.stamp = stamp

    def read(self, offset: int, length: int) -> bytes:
        if not length:
            return b""
        with explaining(self._location):
            data = bytes(self._get(offset, offset + length).bytes())
        if len(data) != length:
            raise ArchiveError.unreadable(self._location, f"{len(data)} bytes came where {length} were asked for")
        return data

    def current_stamp(self) -> Stamp:
        return self.stamp

    def identity(self) -> int:
        """Hash the stamp, since an object is never written to, only replaced."""
        return xxhash.xxh3_64_intdigest(repr(tuple(self.stamp)).encode()) >> 1  # SQL's integers are signed

    def as_stream(self) -> BinaryIO:
        return io.BufferedReader(_SeekableStream(self))

    def close(self) -> None:
        pass

    def _get(self, start: int, stop: int) -> "GetResult":
        bucket, key = bucket_and_key(self._location)
        guard = f'"{self.stamp.etag}"' if self.stamp.etag else None
        result = client_for(bucket).get(key, options={"range": (start, stop), "if_match": guard})
        found = stamp_of_object(result.meta)
        if (found.size, found.etag) != (self.stamp.size, self.stamp.etag):  # a server may ignore If-Match
            raise ReplacedError.unreadable(self._location, REPLACED)
        return result


class SequentialObject(RangedObject, ABC):
    """Takes an object from its start, as far as it is read, and keeps what has come for reading it again."""

    def __init__(self, location: str, stamp: Stamp) -> None:
        super().__init__(location, stamp)
        self._kept = RecentBytes()

    def read(self, offset: int, length: int) -> bytes:
        if not length:
            return b""
        if offset + length > self.stamp.size:
            raise ArchiveError.unreadable(self._location, f"it ends before byte {offset + length}")
        while self._kept.end < offset + length:
            self._kept.append(self._next_chunk())
        if offset < self._kept.start:
            return super().read(offset, length)
        return self._kept.read(offset, length)

    def close(self) -> None:
        self._kept.close()

    @abstractmethod
    def _next_chunk(self) -> bytes:
        """Take the bytes that follow those that have come."""


class StreamedObject(SequentialObject):
    """Streams an object with one GET."""

    def __init__(self, location: str) -> None:
        bucket, key = bucket_and_key(location)
        if not key:
            raise ArchiveError.unreadable(location, "it is a bucket, not an object")
        with explaining(location):
            result = client_for(bucket).get(key)
            super().__init__(location, stamp_of_object(result.meta))
            self._chunks: Iterator[bytes] | None = iter(result.stream(_CHUNK))

    def close(self) -> None:
        self._chunks = None
        super().close()

    def _next_chunk(self) -> bytes:
        """Take the next bytes. If the connection has broken or timed out, ask for the rest."""
        failure = ArchiveError.unreadable(self._location, "the server keeps sending too few bytes")
        for _ in range(1 + _RESUMPTIONS):
            check_time()
            if self._chunks is None:
                with explaining(self._location):
                    self._chunks = iter(self._get(self._kept.end, self.stamp.size).stream(_CHUNK))
            try:
                with explaining(self._location):
                    if chunk := next(self._chunks, None):
                        return chunk
            except (GoneError, ReplacedError):
                raise
            except ArchiveError as error:
                failure = error
            self._chunks = None
        raise failure


class _SeekableStream(io.RawIOBase):
    """Presents an object as a file, for a library that seeks and reads by itself."""

    def __init__(self, file: RangedObject) -> None:
        self._file = file
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        origin = {os.SEEK_SET: 0, os.SEEK_CUR: self._position, os.SEEK_END: self._file.stamp.size}[whence]
        if origin + offset < 0:
            raise OSError("cannot seek to before the start")
        self._position = origin + offset
        return self._position

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target = memoryview(buffer)
        length = max(0, min(len(target), self._file.stamp.size - self._position))
        if length:
            target[:length] = self._file.read(self._position, length)
        self._position += length
        return length
