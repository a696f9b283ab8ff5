"""Recognises the manifests of job volumes by what they hold, which needs no ledger."""

import json
import os
from typing import Any

from archive_tools.config.output_pattern import MANIFEST_SUFFIX, manifest_path
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.model.errors import ArchiveError


def is_manifest(path: str) -> bool:
    return _read(path) is not None


def job_of_manifest(path: str) -> str | None:
    """Return the name of the job that wrote the manifest at this path, or None if there is no manifest."""
    manifest = _read(path)
    return str(manifest["job"]) if manifest else None


def find_manifest(path: str, name: str, tree: str | None) -> str | None:
    """Return the place of a manifest that shows this file to be a job's: in the job's tree, or else beside the file.

    One in a tree must give the file's size, since whoever replaces the file may not know of that tree.
    """
    if tree is not None:
        in_tree = manifest_path(path, name, tree)
        manifest = _read(in_tree)
        if manifest and os.path.isfile(path) and manifest.get("size") == os.path.getsize(path):
            return in_tree
    beside = path + MANIFEST_SUFFIX
    return beside if is_manifest(beside) else None


def _read(path: str) -> Any:
    """Return the manifest at this path, or None if there is none or it names another file."""
    try:
        with ArchiveFile(path) as file:
            manifest = json.loads(file.read(0, file.stamp.size))
        is_named = manifest["file"] + MANIFEST_SUFFIX == os.path.basename(path)
        return manifest if is_named and manifest["format_version"] and manifest["job"] else None
    except (ArchiveError, ValueError, LookupError, TypeError):
        return None
