"""Parses all the XML that Seedloft reads, whatever its encoding, and with nothing fetched or expanded."""

import codecs
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

from lxml import etree

from archive_tools.formats import xml_limits
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.text import decode_pieces
from archive_tools.model.errors import FormatError

Document = bytes | ArchiveFile  # a file is read a piece at a time

_PIECE = 1 << 19
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.-]+)""")
_DECLARATION = re.compile(r"\s*(?:<\?xml\s[^>]*>)?")
_PROLOGUE = re.compile(r"(?>[\s\ufeff]+|<!--.*?-->|<\?.*?\?>)*+", re.DOTALL)
_DOCTYPE = "<!DOCTYPE"


def parse_xml(data: bytes, *, max_bytes: int | None = None, max_depth: int | None = None) -> etree._Element:
    """Return the root element, without comments or processing instructions. Each `sourceline` is a line of `data`."""
    [root] = stream_xml(data, max_bytes=max_bytes, max_depth=max_depth)
    return root


def stream_xml(
    document: Document, *tags: str, max_bytes: int | None = None, max_depth: int | None = None
) -> Iterator[etree._Element]:
    """Yield each element with one of the tags as it ends, then the root. If they are cleared, memory stays small."""
    max_bytes = max_bytes or xml_limits.in_force.size
    max_depth = max_depth or xml_limits.in_force.depth
    if (size := _size(document)) > max_bytes:
        raise FormatError(f"the XML is {size:,} bytes long, and {max_bytes:,} is the most; split the file", line=1)
    parser: Any = etree.XMLPullParser(
        events=("end",) if tags else (),
        tag=tags or None,
        encoding="utf-8",
        resolve_entities=False,
        load_dtd=False,
        no_network=True,
        remove_comments=True,
        remove_pis=True,
        collect_ids=False,
    )
    try:
        for number, text in enumerate(text_of(document)):
            checked = _checked_head(text, is_whole=size <= _PIECE) if number == 0 else text
            parser.feed(checked.encode())
            if errors := parser.feed_error_log.filter_from_errors():  # lxml does not raise for an undefined entity
                raise _malformed(errors[0].message, errors[0].line)
            for _, element in parser.read_events():
                yield _checked_depth(element, max_depth)
        root = parser.close()
    except etree.XMLSyntaxError as error:
        raise _malformed(re.sub(r", line \d+, column \d+$", "", error.msg or ""), error.lineno) from None
    yield _checked_depth(root, max_depth)


def text_of(document: Document) -> Iterator[str]:
    """Decode the document, a piece at a time."""
    return decode_pieces(_pieces(document), _declared_encoding(document))


def local_name(element: etree._Element) -> str:
    """Return the tag without its namespace."""
    return element.tag.rpartition("}")[2]


def line_of(element: etree._Element) -> int | None:
    line: int | None = element.sourceline  # type: ignore[assignment]
    return line


def _malformed(cause: str, line: int | None) -> FormatError:
    return FormatError(f"the XML is not well formed: {cause.strip()}", line=line or 1)


def _checked_depth(element: etree._Element, max_depth: int) -> etree._Element:
    """Return the element, or raise FormatError if it or anything in it is nested too deep."""
    room = max_depth - sum(1 for _ in element.iterancestors())
    too_deep = _descendants(room)(element) if room > 0 else [element]
    if too_deep:
        raise FormatError(f"XML elements are nested more than {max_depth} deep", line=line_of(too_deep[0]))
    return element


@cache
def _descendants(generation: int) -> Any:
    """Return a search for the elements that lie `generation` levels below one.

    XPath, unlike `findall`, makes no Python object on the way, which saves a tenth of the time to read StationXML.
    """
    return etree.XPath("/".join("*" * generation))


def _checked_head(head: str, *, is_whole: bool) -> str:
    """Drop the declaration, which editors leave stale, but not the lines it takes. Refuse a DTD before parsing."""
    head = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), head.lstrip("\ufeff"), count=1)
    rest = _PROLOGUE.sub("", head, count=1)
    line = head.count("\n", 0, len(head) - len(rest)) + 1
    if rest.startswith(_DOCTYPE):
        raise FormatError("XML with a DTD or entities is refused; remove the <!DOCTYPE> declaration", line=line)
    if not is_whole and (len(rest) < len(_DOCTYPE) or rest.startswith(("<!--", "<?"))):  # a DTD could still follow
        raise FormatError(f"the XML has no element in its first {_PIECE:,} bytes; shorten its comments", line=line)
    return head


def _size(document: Document) -> int:
    return len(document) if isinstance(document, bytes) else document.stamp.size


def _pieces(document: Document) -> Iterator[bytes]:
    size = _size(document)
    for start in range(0, size, _PIECE):
        if isinstance(document, bytes):
            yield document[start : start + _PIECE]
        else:
            yield document.read(start, min(_PIECE, size - start))


def _declared_encoding(document: Document) -> str | None:
    """Return the encoding that the document declares, or None if the declaration is not to be followed.

    Bytes that are valid UTF-8 hardly ever mean anything else, so only other bytes go by the declaration.
    """
    if not (declared := _DECLARED.match(next(_pieces(document), b""))):
        return None
    name = declared[1].decode()
    if name.lower() == "utf-8" or _is_written_in("utf-8", document) or not _is_written_in(name, document):
        return None
    return name


def _is_written_in(encoding: str, document: Document) -> bool:
    """Tell whether the whole document can be decoded in this encoding."""
    try:
        if b"<?xml".decode(encoding) != "<?xml":
            return False
        for text in codecs.iterdecode(_pieces(document), encoding):
            text.encode()  # fails for half of a surrogate pair
    except (LookupError, ValueError):
        return False
    return True
