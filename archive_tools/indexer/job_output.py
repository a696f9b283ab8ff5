"""Tells what jobs wrote from the archive's own files, since indexing it would feed each volume its own data."""

import json
import os
import re
from collections.abc import Mapping
from functools import cache

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger.volumes import has_files, written_sizes
from archive_tools.config.output_pattern import MANIFEST_SUFFIX
from archive_tools.config.settings import Settings
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import Stamp


def leave_out_job_output(
    catalog: Catalog, settings: Settings, root: str, files: dict[str, Stamp], known: Mapping[str, Stamp]
) -> None:
    """Takes it out of `files`. What is already indexed is looked at again only if it may have a manifest."""
    manifests = {name for name in files if name.endswith(MANIFEST_SUFFIX)}
    paired = manifests | {name.removesuffix(MANIFEST_SUFFIX) for name in manifests}
    suspects = {name: stamp for name, stamp in files.items() if name in paired or known.get(name) != stamp}
    for name in _job_output(catalog, settings, root, suspects):
        del files[name]


def _job_output(catalog: Catalog, settings: Settings, root: str, files: Mapping[str, Stamp]) -> set[str]:
    """Those of `files`, which are relative to `root`, that are volumes of a job or their manifests.

    A name alone proves nothing: the archive may be an SDS tree too. The ledger must know the file, at this size,
    or else a manifest must stand beside it; that still holds when the catalog is made anew.
    """
    with catalog.reading() as db:
        if not files or not (settings.jobs or has_files(db)):
            return set()
        real_folder = cache(os.path.realpath)
        real = {}
        for name in files:
            folder, last = os.path.split(path := os.path.join(root, name))
            real[name] = os.path.realpath(path) if os.path.islink(path) else os.path.join(real_folder(folder), last)
        sizes = written_sizes(db, {path.removesuffix(MANIFEST_SUFFIX) for path in real.values()})
    folders = (os.path.join(os.path.realpath(settings.folder / job.pattern.folder), "") for job in settings.jobs)
    names = [
        re.compile(re.escape(at) + job.pattern.expression()) for at, job in zip(folders, settings.jobs, strict=True)
    ]

    def is_output(path: str, size: int) -> bool:
        volume = path.removesuffix(MANIFEST_SUFFIX)
        if path in sizes and sizes[path] in (size, None):
            return True
        return (volume in sizes or any(name.fullmatch(path) for name in names)) and has_manifest(volume)

    return {name for name, path in real.items() if is_output(path, files[name].size)}


def has_manifest(path: str) -> bool:
    """Does a job's manifest stand beside this path, and name it?"""
    try:
        with ArchiveFile(path + MANIFEST_SUFFIX) as file:
            manifest = json.loads(file.read(0, file.stamp.size))
        return bool(manifest["format_version"] and manifest["job"] and manifest["file"] == os.path.basename(path))
    except (ArchiveError, ValueError, LookupError, TypeError):
        return False
