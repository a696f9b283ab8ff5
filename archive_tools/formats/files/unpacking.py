"""Unpacks compressed files and archives, also one within another, into a temporary folder.

Nothing that an archive says is trusted. Each member gets a numbered folder whatever its path, links are never made, and
the limit counts the bytes that come out rather than the sizes that are declared.
"""

import bz2
import gzip
import io
import lzma
import os
import re
import stat
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import IO, NamedTuple

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.damage import is_document
from archive_tools.formats.files.detect import PACKING_HEAD, packing_of
from archive_tools.model.errors import ArchiveError, BucketError
from archive_tools.model.problems import printable

MOST_MEMBERS = 100_000
MOST_LAYERS = 5  # a .tar.gz has two
MEMBER_FOLDER = "seedloft-member-"  # and a number

_CHUNK = 2**20
_APPLE_DOUBLE = b"\0\x05\x16\x07"  # the `._` file that macOS packs beside each real one
_DAMAGE = (OSError, EOFError, ValueError, zlib.error, lzma.LZMAError, tarfile.TarError, zipfile.BadZipFile)


class InputFile(NamedTuple):
    """Holds a plain file's path, and what messages call it: `data.tar.gz:2020/day.mseed` for a member."""

    name: str
    path: str


class UnpackingError(ArchiveError):
    """A packed file cannot be unpacked whole. `name` is that of the archive or member at fault."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(f"{name} cannot be read: {cause}", cause=cause)
        self.name = name


class _Member(NamedTuple):
    name: str | None  # None for the one content of a compressed file
    chunks: Iterable[bytes] | None  # None for a link or a device
    modified: float


class Unpacker:
    """Unpacks files into `folder`, until `most_bytes` have come out. `on_note` is told of what is left out."""

    def __init__(self, folder: Path, most_bytes: int, on_note: Callable[[str], None]) -> None:
        self._folder = folder
        self._most_bytes = most_bytes
        self._on_note = on_note
        self._numbered = 0
        self._bytes = 0
        self._members = 0

    def start_count(self) -> None:
        """Let the limits apply anew, once what was unpacked so far has been deleted."""
        self._bytes = 0
        self._members = 0

    def copy(self, name: str, stream: IO[bytes]) -> InputFile:
        """Keep what comes from a pipe, in which the readers cannot seek."""
        try:
            return self._write(name, "input", _chunks(stream))
        except OSError as error:
            raise UnpackingError(name, f"it cannot be copied to the temporary folder: {error.strerror}") from None

    def fetch(self, location: str) -> InputFile:
        """Keep a copy of an object, so that it is fetched once however often it is read."""
        try:
            with ArchiveFile(location) as file:
                size, modified = file.stamp.size, file.stamp.modified
                chunks = (file.read(at, min(_CHUNK, size - at)) for at in range(0, size, _CHUNK))
                written = self._write(location, location, chunks)
            os.utime(written.path, ns=(modified, modified))  # the time ranks metadata files that state none
        except BucketError:
            raise  # no other object could be fetched either
        except ArchiveError as error:
            raise UnpackingError(location, error.cause) from None
        except OSError as error:
            cause = f"it cannot be copied to the temporary folder: {error.strerror}; TMPDIR chooses the folder"
            raise UnpackingError(location, cause) from None
        return written

    def unpack(self, file: InputFile) -> list[InputFile]:
        """Return the plain files that a packed one holds, or a plain one itself. Raise an error if any is lost."""
        if not (files := list(self._plain_files(file, 0))):
            raise UnpackingError(file.name, "it holds no files")
        return files

    def _plain_files(self, file: InputFile, layer: int) -> Iterator[InputFile]:
        """Yield the plain files within this one, which is itself inside `layer` packings."""
        if not (packing := readable_packing(file.path)):
            yield file
            return
        if layer == MOST_LAYERS:
            raise UnpackingError(file.name, f"it is packed more than {MOST_LAYERS} times over; unpack it yourself")
        try:
            inner = list(self._open_layer(file, _READERS[packing]))
        except RuntimeError:  # which is how `zipfile` refuses both
            cause = "it needs a password, or is compressed in a rare way; unpack it yourself"
            raise UnpackingError(file.name, cause) from None
        except _DAMAGE as error:
            raise UnpackingError(file.name, _cause(error, packing)) from None
        if Path(file.path).is_relative_to(self._folder):
            os.remove(file.path)
        for each in inner:
            yield from self._plain_files(each, layer + 1)

    def _open_layer(self, file: InputFile, members: Callable[[str], Iterator[_Member]]) -> Iterator[InputFile]:
        """Undo one packing, and yield its members as files."""
        for member in members(file.path):
            self._count_member(file.name)
            name = file.name if member.name is None else f"{file.name}:{printable(member.name)}"
            if member.chunks is None:
                self._on_note(f"{name} is a link or a device, and is left out")
                continue
            written = self._write(name, member.name or Path(file.path).stem, member.chunks)
            with suppress(OverflowError, ValueError):  # the time ranks metadata files that state none
                os.utime(written.path, (member.modified, member.modified))
            if _head(written.path).startswith(_APPLE_DOUBLE):
                os.remove(written.path)
            else:
                yield written

    def _count_member(self, name: str) -> None:
        self._members += 1
        if self._members > MOST_MEMBERS:
            raise UnpackingError(name, f"there are more than {MOST_MEMBERS:,} members; unpack it yourself")

    def _write(self, name: str, member_path: str, chunks: Iterable[bytes]) -> InputFile:
        """Write one member to a numbered folder of its own, and count its bytes against the limit."""
        # The last part of the member's name is kept, made harmless, since it tells a README from data.
        last_part = re.sub(r"[^\w.-]", "_", member_path.rpartition("/")[2], flags=re.ASCII)
        self._numbered += 1
        path = self._folder / f"{MEMBER_FOLDER}{self._numbered}" / (last_part[-100:].strip(".") or "_")
        path.parent.mkdir(parents=True)
        with path.open("xb") as out:
            for chunk in chunks:
                self._bytes += len(chunk)
                if self._bytes > self._most_bytes:
                    limit = f"the limit of {self._most_bytes:,} unpacked bytes"
                    raise UnpackingError(name, f"it goes past {limit}; raise the setting unpacked_bytes")
                out.write(chunk)
        return InputFile(name, str(path))


def readable_packing(path: str) -> str | None:
    """Name the file's packing if it can be undone here. An office document is a ZIP too, and is left alone."""
    head = _head(path)
    packing = packing_of(head)
    if packing == "zip" and is_document(os.path.basename(path), head):
        return None
    return packing if packing in _READERS else None


def _head(path: str) -> bytes:
    """Return a file's first bytes, or `b""` if it cannot be read. Its reader will then say why."""
    with suppress(OSError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                return file.read(PACKING_HEAD)
    return b""


def _cause(error: Exception, packing: str) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"unpacking it failed: {error.strerror}; TMPDIR chooses the folder that is used"
    if isinstance(error, EOFError):
        return f"the {packing} file is cut short; get it again"
    return f"the {packing} file is damaged or cut short ({printable(str(error))}); get it again"


def _chunks(stream: IO[bytes] | io.BufferedIOBase) -> Iterator[bytes]:
    return iter(partial(stream.read, _CHUNK), b"")


def _gzip(path: str) -> Iterator[_Member]:
    with gzip.open(path) as stream:
        yield _Member(None, _chunks(stream), os.path.getmtime(path))


def _streams(new: Callable[[], bz2.BZ2Decompressor | lzma.LZMADecompressor], path: str) -> Iterator[_Member]:
    """Read bzip2 or xz. `bz2.open` and `lzma.open` would stop in silence at a later stream whose start is damaged."""

    def chunks(file: IO[bytes]) -> Iterator[bytes]:
        stream = new()
        while True:
            if stream.eof:  # another stream may follow, perhaps after zeros
                data = stream.unused_data.lstrip(b"\0") or _after_padding(file)
                if not data:
                    return
                stream = new()
            else:
                data = file.read(_CHUNK)
                if not data:
                    raise EOFError
            yield stream.decompress(data, _CHUNK)
            while not (stream.eof or stream.needs_input):
                yield stream.decompress(b"", _CHUNK)

    with open(path, "rb") as file:
        yield _Member(None, chunks(file), os.path.getmtime(path))


def _after_padding(file: IO[bytes]) -> bytes:
    """Read past zeros, and return the first bytes that follow them, if any do."""
    for chunk in _chunks(file):
        if data := chunk.lstrip(b"\0"):
            return data
    return b""


class _TarSource(io.BufferedReader):
    """Refuses long reads, since `tarfile` takes a header of any declared size into memory."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is None or not 0 <= size <= 2 * _CHUNK:
            raise tarfile.ReadError("a header is too long")
        return super().read(size)


def _tar(path: str) -> Iterator[_Member]:
    with _TarSource(io.FileIO(path)) as file, tarfile.open(fileobj=file, mode="r:") as archive:
        for count, member in enumerate(archive):
            if count > 2 * MOST_MEMBERS:
                raise tarfile.ReadError("it has too many entries")
            if not member.isdir():
                stream = archive.extractfile(member) if member.isreg() else None
                yield _Member(member.name, _chunks(stream) if stream else None, member.mtime)
        # `tarfile` takes a damaged or missing header for the end. The real end is blocks of zeros.
        file.seek(archive.offset)
        if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE) or _after_padding(file):
            raise tarfile.ReadError(f"its members stop at byte {archive.offset}")


def _zip(path: str) -> Iterator[_Member]:
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            if stat.S_ISLNK(member.external_attr >> 16):
                yield _Member(member.filename, None, 0)
            elif not member.filename.endswith("/"):
                yield _Member(member.filename, _zip_chunks(archive, member), _zip_time(member))


def _zip_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    # `zipfile` inflates bzip2 and LZMA without a bound, so a few kB could fill the memory before any byte is counted.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotImplementedError
    with archive.open(member) as stream:
        yield from _chunks(stream)


def _zip_time(member: zipfile.ZipInfo) -> float:
    try:
        return datetime(*member.date_time).timestamp()
    except ValueError:  # some programs write zeros
        return 0


_READERS: dict[str, Callable[[str], Iterator[_Member]]] = {
    "gzip": _gzip,
    "bzip2": partial(_streams, bz2.BZ2Decompressor),
    "xz": partial(_streams, lzma.LZMADecompressor),
    "tar": _tar,
    "zip": _zip,
}
