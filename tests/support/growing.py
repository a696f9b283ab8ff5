"""Files that grow and rot, and what the catalog holds of them."""

import os
from contextlib import contextmanager
from unittest import mock

from archive_tools.catalog.archives import list_archives
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.files import problems_of_files, stored_files
from archive_tools.catalog.spans import spans_of_files
from archive_tools.formats.files.archive_file import ArchiveFile


def append(path, *parts):
    with path.open("ab") as file:
        file.writelines(part if isinstance(part, bytes) else b"".join(part) for part in parts)


def flip(path, offset):
    """Change one bit, and leave the file's size and time as they are."""
    before, data = path.stat(), bytearray(path.read_bytes())
    data[offset] ^= 0x40
    path.write_bytes(data)
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def stored(loft, name):
    """A file's row, its spans by id, and its problems."""
    with Catalog(loft.catalog) as catalog, catalog.reading() as db:
        [archive] = list_archives(db)
        file = stored_files(db, archive, [name])[name]
        spans = {key.id: span for _, key, span in spans_of_files(db, [file.id])}
        return file, spans, problems_of_files(db, [file.id]).get(file.id, [])


@contextmanager
def counting_reads():
    """Gives a list that gets the length of every read of an archive file in this process."""
    lengths, read = [], ArchiveFile.read

    def counted(file, offset, length):
        lengths.append(length)
        return read(file, offset, length)

    with mock.patch.object(ArchiveFile, "read", counted):
        yield lengths
