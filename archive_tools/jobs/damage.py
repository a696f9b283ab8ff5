"""Tells which of the archive files behind a volume have been damaged since it was written."""

from collections.abc import Iterable
from typing import NamedTuple

from archive_tools.catalog.archives import list_archives
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.files import StoredFile, problems_of_files, stored_files
from archive_tools.catalog.ledger.volumes import Basis
from archive_tools.jobs.outputs import Windows, by_source
from archive_tools.model.files import IndexedFile, Rot
from archive_tools.model.windows import Window, subtract


class Damage(NamedTuple):
    """Holds what has gone wrong in the archive files behind a volume since it was written."""

    causes: dict[str, str]  # a problem of each file that has one and has changed or rotted, by path in the archive
    rot: Windows  # the times that have rotted in the files that the volume was made from


def basis_from(db: Transaction, paths: Iterable[str]) -> Basis:
    """Note the present state of the files behind a volume."""
    files = _look_up(db, paths)
    versions = {each.file.path: each.file.checksum or _growing_version(each.file) for each in files}
    return Basis(versions, rot=by_source((rot.source, _times_of(rot)) for each in files for rot in each.rot))


def damage_since(db: Transaction, earlier: Basis, paths: Iterable[str]) -> Damage:
    """Find new damage in the files that the earlier volume was made from, and in `paths`, which a new one would use."""
    files = _look_up(db, {*earlier.files, *paths})
    problems = problems_of_files(db, (each.id for each in files))
    causes = {}
    rotten = []
    for stored in files:
        file = stored.file
        faults = [each for each in problems.get(stored.id, ()) if each.kind != "conflict"]
        version = earlier.files.get(file.path)
        is_as_it_was = bool(version) and version in (file.checksum, _growing_version(file))
        if faults and not is_as_it_was:
            causes[file.path] = faults[0].message
        if file.path not in earlier.files:
            continue
        for rot in stored.rot:
            for window in subtract([_times_of(rot)], earlier.rot.get(rot.source, [])):
                rotten.append((rot.source, window))
                causes[file.path] = rot.problem.message
    return Damage(dict(sorted(causes.items())), by_source(rotten))


def _look_up(db: Transaction, paths: Iterable[str]) -> list[StoredFile]:
    """Find the paths in every archive. A basis names none, so that it outlasts a move."""
    in_order = sorted(paths)
    return [file for archive in list_archives(db) for file in stored_files(db, archive, in_order).values()]


def _growing_version(file: IndexedFile) -> str:
    """Stand in for the checksum that a growing file lacks. This stays the same when the file comes to rest."""
    return f"{file.stamp.size} bytes, ending in {file.end.checksum if file.end else None}"


def _times_of(rot: Rot) -> Window:
    """Leave out the end, which may be the first sample of the next, sound block."""
    return Window(rot.start, max(rot.start, rot.end - 1))
