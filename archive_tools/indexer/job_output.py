"""Tells what jobs wrote from the archive's own files, since indexing it would feed each volume its own data."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger.volumes import has_files, written_sizes
from archive_tools.config.jobs import Job
from archive_tools.config.output_pattern import MANIFEST_SUFFIX
from archive_tools.config.settings import Settings
from archive_tools.indexer.manifests import find_manifest, is_manifest
from archive_tools.indexer.spool import Spool, in_lists
from archive_tools.indexer.survey import Compared
from archive_tools.indexer.walk import Skipped
from archive_tools.model.files import Stamp

_FILES_AT_ONCE = 900


class _Places:
    """Knows where one job puts its files, as real paths."""

    def __init__(self, settings: Settings, job: Job) -> None:
        self._pattern, self._home = job.pattern, settings.folder
        folder = os.path.join(os.path.realpath(settings.folder / job.pattern.folder), "")
        self._output = re.compile(f"{re.escape(folder)}({job.pattern.expression()})")
        self.tree = job.manifest_tree(settings.folder)

    def matches(self, path: str) -> bool:
        return bool(self._output.fullmatch(path))

    def has_written(self, path: str) -> bool:
        """Tell whether this is one of the job's manifests, or a file of its pattern that a manifest vouches for."""
        if self.tree and path.endswith(MANIFEST_SUFFIX) and path.startswith(os.path.join(self.tree, "")):
            return is_manifest(path)
        if not (match := self._output.fullmatch(path)):
            return False
        if path.endswith(MANIFEST_SUFFIX):
            return is_manifest(path)
        return bool(find_manifest(path, self._pattern.name(match[1], self._home), self.tree))


def leave_out_job_output(
    catalog: Catalog, settings: Settings, root: str, files: Iterable[Compared], skipped: Spool[Skipped]
) -> Iterator[Compared]:
    """Yield the files, which come in order, as if the walk had skipped the jobs' output.

    What is already indexed is looked at again only if it may have a manifest.
    """
    with catalog.reading() as db:
        is_possible = bool(settings.jobs) or has_files(db)
    if not is_possible:
        yield from files
        return
    jobs = [_Places(settings, job) for job in settings.jobs]
    with_trees = [job for job in jobs if job.tree]

    def may_have_manifest_in_tree(path: str) -> bool:
        return any(job.matches(os.path.join(root, path)) for job in with_trees)

    for part in in_lists(files, _FILES_AT_ONCE):
        manifests = {file.path for file in part if file.path.endswith(MANIFEST_SUFFIX)}
        paired = manifests | {name.removesuffix(MANIFEST_SUFFIX) for name in manifests}
        last = part[-1].path  # a file's manifest may come after this, in the next part
        # A file is looked at if it is new or changed, or if it may have a manifest.
        suspects = {
            path: found
            for path, found, known, _ in part
            if found and (found != known or path in paired or last.startswith(path) or may_have_manifest_in_tree(path))
        }
        output = _job_output(catalog, jobs, root, suspects) if suspects else set()
        for file in part:
            if file.path in output:
                skipped.append(Skipped(file.path))
                yield file._replace(found=None)
            else:
                yield file


def _job_output(catalog: Catalog, jobs: Sequence[_Places], root: str, files: Mapping[str, Stamp]) -> set[str]:
    """Pick those of `files`, which are relative to `root`, that are volumes of a job or their manifests.

    A name alone proves nothing: the archive may be an SDS tree too. The ledger must know the file, at this size,
    or else it must have a manifest; that still holds when the catalog is made anew.
    """
    real = _real_paths(root, files)
    with catalog.reading() as db:
        sizes = written_sizes(db, {path.removesuffix(MANIFEST_SUFFIX) for path in real.values()})

    def is_output(path: str, size: int) -> bool:
        volume = path.removesuffix(MANIFEST_SUFFIX)
        if path in sizes and sizes[path] in (size, None):
            return True
        if volume in sizes and is_manifest(volume + MANIFEST_SUFFIX):
            return True
        return any(job.has_written(path) for job in jobs)

    return {name for name, path in real.items() if is_output(path, files[name].size)}


def _real_paths(root: str, names: Iterable[str]) -> dict[str, str]:
    """Resolve the links in each path. Unlike `os.path.realpath`, this looks only once at a folder that they share."""

    @cache
    def real(path: str) -> str:
        folder, _, name = path.rpartition("/")
        if not folder or os.path.islink(path):
            return os.path.realpath(path)
        return os.path.join(real(folder), name)

    return {name: real(os.path.join(root, name)) for name in names}
