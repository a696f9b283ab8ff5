"""Moves the manifests of a job's volumes, of any day, after its `manifests` was set, changed or taken out."""

import os
from collections.abc import Iterator
from pathlib import Path

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.ledger import volumes
from archive_tools.catalog.ledger.volumes import Volume, VolumeFile
from archive_tools.config.jobs import Job
from archive_tools.config.settings import Settings
from archive_tools.indexer.manifests import is_manifest
from archive_tools.jobs.build import Result
from archive_tools.jobs.due import is_at_path_of
from archive_tools.jobs.failures import describe_failure
from archive_tools.jobs.published import is_away, manifest_of, manifest_path_of, refuse_anothers_manifest
from archive_tools.jobs.staging import staging
from archive_tools.model.errors import CatalogError, SeedloftError


def move_manifests(catalog: Catalog, settings: Settings, job: Job, *, dry_run: bool) -> Iterator[Result]:
    """Yield a result for each volume whose manifests were moved, or could not be. No volume is read or written."""
    tree = job.manifest_tree(settings.folder)
    with catalog.reading() as db:
        found = volumes.volumes_with_manifests_elsewhere(db, job.name, tree)
    for volume in found:
        if not is_at_path_of(settings, job, volume) or not _movable_files(catalog, volume, tree):
            continue
        try:
            if not dry_run:
                _move(catalog, settings, volume, tree)
        except CatalogError:
            raise
        except SeedloftError as error:
            message, _ = describe_failure(error)
            yield Result(volume.name, "failed", f"its manifest cannot be moved: {message}")
        else:
            yield Result(volume.name, "moved")


def _movable_files(catalog: Catalog, volume: Volume, tree: str | None) -> list[VolumeFile]:
    """Return the files whose manifests are at the old place or already at the new. A disk that is away must wait."""
    with catalog.reading() as db:
        files = volumes.files_of(db, volume)
        if is_away(volume, files, volumes.basis_of(db, volume)):
            return []
    return [
        file
        for file in files
        if file.manifest_tree != tree
        if os.path.exists(manifest_path_of(file)) or manifest_of(file._replace(manifest_tree=tree))
    ]


def _move(catalog: Catalog, settings: Settings, volume: Volume, tree: str | None) -> None:
    """Copy, delete, and then tell the ledger. In this order, the next run can finish what a kill interrupts."""
    with staging(volume, tree) as area:
        files = _movable_files(catalog, volume, tree)
        needless = []
        for file in files:
            moved = file._replace(manifest_tree=tree)
            old, new = manifest_path_of(file), manifest_path_of(moved)
            if os.path.realpath(old) == os.path.realpath(new):
                continue
            if not manifest_of(moved):
                refuse_anothers_manifest(settings, volume, new)
                if os.path.lexists(new) and not is_manifest(new):
                    raise SeedloftError(f"{new} is a file that no job wrote, and is never overwritten; move it")
                area.write(new, [Path(old).read_bytes()])
            needless.append(old)
        area.publish()
        for path in needless:
            Path(path).unlink(missing_ok=True)
        with catalog.writing() as db:
            volumes.set_manifest_tree(db, files, tree)
