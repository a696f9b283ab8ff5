"""The one way XML gets in: whatever its encoding, and with nothing fetched or expanded."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from lxml import etree

from archive_tools.formats import xml_limits
from archive_tools.formats.text import decode_text
from archive_tools.model.errors import FormatError

_PIECE = 1 << 20
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_DECLARATION = re.compile(r"\s*(?:<\?xml\s[^>]*>)?")
_DOCTYPE = re.compile(r"(?>[\s\ufeff]+|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE", re.DOTALL)


def parse_xml(data: bytes, *, max_bytes: int | None = None, max_depth: int | None = None) -> etree._Element:
    """The root element, without comments or processing instructions. Each `sourceline` is a line of `data`."""
    [root] = stream_xml(data, None, max_bytes=max_bytes, max_depth=max_depth)
    return root


def stream_xml(
    data: bytes, tag: str | None, *, max_bytes: int | None = None, max_depth: int | None = None
) -> Iterator[etree._Element]:
    """Each element named `tag` as it ends, then the root. A caller that clears them never holds the whole tree."""
    max_bytes, max_depth = max_bytes or xml_limits.in_force.size, max_depth or xml_limits.in_force.depth
    if len(data) > max_bytes:
        raise FormatError(f"the XML is {len(data):,} bytes long, and {max_bytes:,} is the most; split the file", line=1)
    parser: Any = etree.XMLPullParser(
        events=("end",) if tag else (),
        tag=tag,
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    text = _as_text(data)
    try:
        for start in range(0, len(text), _PIECE):
            parser.feed(text[start : start + _PIECE].encode())
            if errors := parser.feed_error_log.filter_from_errors():  # lxml does not raise for an undefined entity
                raise _malformed(errors[0].message, errors[0].line)
            for _, element in parser.read_events():
                yield _shallow(element, max_depth)
        root = parser.close()
    except etree.XMLSyntaxError as error:
        raise _malformed(re.sub(r", line \d+, column \d+$", "", error.msg or ""), error.lineno) from None
    yield _shallow(root, max_depth)


def local_name(element: etree._Element) -> str:
    """The tag without its namespace."""
    return element.tag.rpartition("}")[2]


def line_of(element: etree._Element) -> int | None:
    line: int | None = element.sourceline  # type: ignore[assignment]
    return line


def _malformed(cause: str, line: int | None) -> FormatError:
    return FormatError(f"the XML is not well formed: {cause.strip()}", line=line or 1)


def _shallow(element: etree._Element, max_depth: int) -> etree._Element:
    room = max_depth - sum(1 for _ in element.iterancestors())
    if (deep := element.find("/".join("*" * room)) if room > 0 else element) is not None:
        raise FormatError(f"XML elements are nested more than {max_depth} deep", line=line_of(deep))
    return element


def _as_text(data: bytes) -> str:
    """Drop the declaration, which editors leave stale, but not the lines it takes. Refuse a DTD before parsing."""
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), _decode(data), count=1)
    if doctype := _DOCTYPE.match(text):
        raise FormatError(
            "XML with a DTD or entities is refused; remove the <!DOCTYPE> declaration",
            line=doctype[0].count("\n") + 1,
        )
    return text


def _decode(data: bytes) -> str:
    """Bytes that are valid UTF-8 hardly ever mean anything else, so only other bytes go by the declaration."""
    if (declared := _DECLARED.match(data)) and not data.isascii():
        try:
            data.decode()
        except UnicodeDecodeError:
            with suppress(LookupError, ValueError):
                if "<?xml" in (text := data.decode(declared[1].decode())):
                    data = text.encode()
    return decode_text(data).lstrip("\ufeff")
