"""A real Chromium. Without one a test skips, except in CI, where it fails."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.shared import unavailable
from tests.support.visiting import Visitor

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
_TIMEOUT = 60_000  # milliseconds; it only keeps a failing test from hanging


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium")):
        unavailable("there is no chromium on the search path")
    expect.set_options(timeout=_TIMEOUT)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=[*_OFFLINE, "--no-first-run"])


@pytest.fixture
def visitor(browser, site):
    """On the module's `site`. A script error, a breach of the content policy or a call elsewhere fails the test."""
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        context.set_default_timeout(_TIMEOUT)
        visitor = Visitor(context.new_page(), site)
        yield visitor
        assert visitor.faults == []
