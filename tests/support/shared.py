"""The public files and schemas beside the checkout. Without them a test skips, except in CI, where it fails."""

import json
import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[3] / "shared"
CORPUS = SHARED / "corpus"
SCHEMAS = SHARED / "reference/schemas"
IN_CI = bool(os.environ.get("CI"))


def unavailable(reason):
    """Skip the test for lack of something that it needs. In CI, where every test must run, fail it."""
    if IN_CI:
        pytest.fail(reason)
    pytest.skip(reason)


def corpus(*kinds, needs=None):
    """Parameters for a test: the paths of corpus files of these kinds that have the manifest flag `needs`."""
    if not SHARED.is_dir():
        return [pytest.param(None, marks=pytest.mark.corpus)]
    entries = json.loads((CORPUS / "manifest.json").read_text())
    chosen = [entry["path"] for entry in entries if entry["kind"] in kinds and (needs is None or entry[needs])]
    assert chosen, f"the corpus has no file of the kinds {kinds}"
    return [pytest.param(CORPUS / path, id=path, marks=pytest.mark.corpus) for path in chosen]
