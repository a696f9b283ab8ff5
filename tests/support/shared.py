"""The public files and schemas beside the checkout. Without them a test skips, except in CI, where it fails."""

import json
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
CORPUS = SHARED / "corpus"
SCHEMAS = SHARED / "reference/schemas"
IN_CI = bool(os.environ.get("CI"))

needs_shared = pytest.mark.skipif(not SHARED.is_dir() and not IN_CI, reason="../shared is not beside this checkout")


def corpus(*kinds, needs=None):
    """Parameters for a test: the paths of corpus files of these kinds that have the manifest flag `needs`."""
    if not SHARED.is_dir() and not IN_CI:
        return [pytest.param(None, marks=needs_shared)]
    entries = json.loads((CORPUS / "manifest.json").read_text())
    chosen = [entry["path"] for entry in entries if entry["kind"] in kinds and (needs is None or entry[needs])]
    return [pytest.param(CORPUS / path, id=path) for path in chosen]
