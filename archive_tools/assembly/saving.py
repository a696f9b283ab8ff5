"""Writes an output file so that it appears whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from archive_tools.assembly.answer import Answer
from archive_tools.catalog.archives import is_indexed
from archive_tools.catalog.database import Catalog
from archive_tools.model.errors import RequestError, SeedloftError
from archive_tools.model.files import PARTIAL_SUFFIX
from archive_tools.storage.locations import require_disk


@contextmanager
def whole_file(path: Path, *, makes_folders: bool = False) -> Iterator[BinaryIO]:
    """Open a file under a temporary name, and flush and rename it if the block succeeds. A pipe is written as it is."""
    require_disk(path, "the output")
    try:
        if makes_folders:
            path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():
            with path.open("wb") as device:
                yield device
            return
        target = path.resolve()  # a link keeps pointing at the result
        partial = target.with_name(f".{secrets.token_hex(8)}{PARTIAL_SUFFIX}")
        try:
            with partial.open("xb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise SeedloftError(f"{path} cannot be written: {error.strerror}") from error


def save_files(
    files: Sequence[tuple[Path, Answer]],
    catalog: Catalog,
    *,
    inputs: Iterable[str | Path] = (),
    makes_folders: bool = False,
) -> int:
    """Write each file whole or not at all, and return their total size.

    A slip of the hand must not replace one of `inputs`, an archive file or the catalog: then nothing is written.
    """
    _refuse_overwriting([path for path, _ in files if os.path.isfile(path)], catalog, inputs)
    size = 0
    for path, answer in files:
        chunks = answer.chunks()
        with whole_file(path, makes_folders=makes_folders) as file:
            size += sum(map(file.write, chunks))
    return size


def _refuse_overwriting(existing: Sequence[Path], catalog: Catalog, inputs: Iterable[str | Path]) -> None:
    if not existing:
        return
    protected = {_identity(path): "an input" for path in inputs if os.path.isfile(path)}
    if catalog.path:
        protected[_identity(catalog.path)] = "the catalog"
    with catalog.reading() as db:
        for path in existing:
            what = protected.get(_identity(path))
            if what or is_indexed(db, os.path.realpath(path)):
                what = what or "a file of the archive"
                raise RequestError(f"{path} is {what}, which is never overwritten; choose another name")


def _identity(path: str | Path) -> tuple[int, int]:
    """Return what all names of a file have in common."""
    status = os.stat(path)
    return status.st_dev, status.st_ino
