"""The README and the pages of docs/, as prose and blocks of code."""

import re
import textwrap
from typing import NamedTuple

from tests.support.live import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

_BLOCK = re.compile(r"^( *<!-- not run: .+ -->\n)? *```(\w*)\n((?s:.*?))^ *```$", re.MULTILINE)


class Block(NamedTuple):
    language: str
    code: str
    is_exempt: bool


def blocks(page):
    return [Block(kind, textwrap.dedent(code), bool(mark)) for mark, kind, code in _BLOCK.findall(page.read_text())]


def prose(page):
    return _BLOCK.sub("", page.read_text())


def section(name, heading=None):
    """The prose of a page, or what stands under one of its headings, with the headings below that."""
    text = prose(ROOT / "docs" / name)
    if heading is None:
        return text
    found = re.search(rf"^(#+) {re.escape(heading)}\n", text, re.MULTILINE)
    assert found, f"{name} has no heading {heading!r}"
    return re.split(rf"^#{{1,{len(found[1])}}} ", text[found.end() :], flags=re.MULTILINE)[0]


def terms(*texts):
    """The words that are set as code."""
    spans = (span for text in texts for span in re.findall(r"`([^`]+)`", text))
    return {word for span in spans for word in re.findall(r"[\w./-]+", span)}
