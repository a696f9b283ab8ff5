"""Writes and checks the files of a volume, and puts them in the place of the earlier ones."""

import hashlib
import json
import os
from collections.abc import Iterator, Sequence

import xxhash

from archive_tools.catalog.archives import is_indexed
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.ledger.volumes import Basis, Volume, VolumeFile, file_id, find_file, save_basis, save_volume
from archive_tools.config.output_pattern import MANIFEST_SUFFIX, manifest_path
from archive_tools.config.settings import Settings
from archive_tools.formats.seed.time_spans import LOGICAL_RECORD
from archive_tools.indexer.manifests import find_manifest, is_manifest
from archive_tools.indexer.storing import stamp_of
from archive_tools.jobs.inputs import Inputs
from archive_tools.jobs.manifest import Manifest, finished_manifest, planned_manifest
from archive_tools.jobs.outputs import Output, Outputs, by_source
from archive_tools.jobs.published import manifest_of, manifest_path_of, other_job_of, refuse_anothers_manifest, remove
from archive_tools.jobs.read_back import check_file
from archive_tools.jobs.staging import StagingArea
from archive_tools.model.errors import SeedloftError
from archive_tools.model.files import UNREAD, Stamp
from archive_tools.model.output import FORMATS
from archive_tools.model.windows import Window


class _Content:
    """Computes a hash of all that a volume's files and manifests say, except for the volume time.

    That follows the time of the metadata's file, which may be saved again with nothing changed.
    """

    def __init__(self) -> None:
        self._digest = xxhash.xxh3_128()

    def passing(self, output: Output, manifest: Manifest) -> Iterator[bytes]:
        """Yield the file's bytes, and hash them and its manifest on the way."""
        self._digest.update(json.dumps(manifest).encode())
        # The rest of the volume header is derived.
        skip = LOGICAL_RECORD if FORMATS[output.answer.format].has_control_headers else 0
        for chunk in output.answer.chunks():
            self._digest.update(memoryview(chunk)[skip:])
            skip = max(skip - len(chunk), 0)
            yield chunk

    def __str__(self) -> str:
        return self._digest.hexdigest()


def content_of(volume: Volume, inputs: Inputs, outputs: Outputs) -> str:
    """Return the hash of what the volume would hold. This reads its data, and writes nothing."""
    content = _Content()
    for output in outputs.files:
        for _ in content.passing(output, planned_manifest(volume, inputs, outputs, output)):
            pass
    return str(content)


def write_volume(
    catalog: Catalog,
    settings: Settings,
    area: StagingArea,
    volume: Volume,
    inputs: Inputs,
    outputs: Outputs,
    earlier: Sequence[VolumeFile],
    basis: Basis,
) -> list[VolumeFile]:
    """Write and publish a volume's files.

    Nothing earlier is touched until every new file is on the disk and checked.
    """
    with catalog.reading() as db:
        for output in outputs.files:
            _refuse_if_taken(db, settings, volume, output, area.manifest_tree)
    content = _Content()
    files = [_stage(area, each, planned_manifest(volume, inputs, outputs, each), content) for each in outputs.files]
    paths = {file.path for file in files}
    surplus = [file for file in earlier if file.path not in paths]
    with catalog.writing() as db:
        # The ledger knows each file before it appears, so a kill leaves none that is indexed or never removed.
        save_volume(db, volume._replace(state="building", content=""), [*files, *surplus])
        save_basis(db, volume, basis)
    area.publish()
    for file in files:
        _remove_former_manifests(settings, volume, file, earlier)
    for file in surplus:
        remove(file)
    done = volume._replace(state="written", inputs=inputs.fingerprint, content=str(content))
    with catalog.writing() as db:
        save_volume(db, done._replace(error=None, public_error=None), files)
    return files


def _remove_former_manifests(
    settings: Settings, volume: Volume, file: VolumeFile, earlier: Sequence[VolumeFile]
) -> None:
    """Remove the manifests that the file had before `manifests` was set or changed."""
    recorded = (manifest_path_of(each) for each in earlier if each.path == file.path)
    for path in {file.path + MANIFEST_SUFFIX, *recorded} - {manifest_path_of(file)}:
        is_ours = is_manifest(path) and not other_job_of(settings, volume, path)
        if is_ours and not os.path.samefile(path, manifest_path_of(file)):
            os.unlink(path)


def _refuse_if_taken(db: Transaction, settings: Settings, volume: Volume, output: Output, tree: str | None) -> None:
    """Raise SeedloftError if the file or its manifest would overwrite something else."""
    known = find_file(db, file_id(output.path))
    owner, recorded = known or (None, None)
    if owner and owner.path != volume.path:
        raise SeedloftError(f"{output.name} belongs to a volume of the job {owner.job}; change one job's output")
    manifest = manifest_path(output.path, output.name, tree)
    is_file_free = known or not os.path.lexists(output.path) or find_manifest(output.path, output.name, tree)
    is_recorded = recorded and manifest_path_of(recorded) == manifest
    # A job that has taken a volume over may replace the manifest that the ledger knows, whichever job that names.
    if not (recorded and is_recorded and manifest_of(recorded)):
        refuse_anothers_manifest(settings, volume, manifest)
    is_manifest_free = is_recorded or not os.path.lexists(manifest) or is_manifest(manifest)
    if is_indexed(db, output.path) or not is_file_free or not is_manifest_free:
        raise SeedloftError(
            f"{output.name} or its manifest is a file that is indexed or that no job wrote, and is never overwritten; "
            "move it, or change the job's output"
        )


def _stage(area: StagingArea, output: Output, manifest: Manifest, content: _Content) -> VolumeFile:
    """Write a file and its manifest under temporary names, and check the file by reading it back."""
    sha256 = hashlib.sha256()  # for the manifest
    checksum = xxhash.xxh3_64()  # for reading the file back
    size = 0

    def measured() -> Iterator[bytes]:
        nonlocal size
        for chunk in content.passing(output, manifest):
            sha256.update(chunk)
            checksum.update(chunk)
            size += len(chunk)
            yield chunk

    answer = output.answer
    partial = area.write(output.path, measured())
    stamp = Stamp(size, (stamp_of(partial) or UNREAD).modified)
    samples = check_file(partial, output.name, answer, stamp, checksum.hexdigest())
    text = finished_manifest(manifest, size, sha256.hexdigest(), samples, answer.notes)
    area.write(manifest_path(output.path, output.name, area.manifest_tree), [text])
    windows = by_source(sorted((each.source, Window(each.start, each.end)) for each in answer.series))
    return VolumeFile(
        path=output.path,
        name=output.name,
        format=answer.format,
        stamp=stamp,
        sha256=sha256.hexdigest(),
        manifest_sha256=hashlib.sha256(text).hexdigest(),
        completeness=manifest["completeness"],
        windows=windows,
        manifest_tree=area.manifest_tree,
    )
