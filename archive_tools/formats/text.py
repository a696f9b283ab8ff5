"""Decodes text files in the encodings and with the line ends that people save them in."""

import codecs
import io
from collections.abc import Iterable, Iterator

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY_AS_LATIN_1 = "seedloft.latin-1"  # the name of an error handler


def decode_text(data: bytes) -> str:
    """Decode a whole file.

    The byte-order mark gives the encoding. Without one it is UTF-16 if every other byte is 0, and otherwise UTF-8 with
    stray bytes read as Latin-1.
    """
    return "".join(decode_pieces([data]))


def decode_pieces(pieces: Iterable[bytes], encoding: str | None = None) -> Iterator[str]:
    """Decode a file that comes in pieces, as `decode_text` would the whole. Every line ends in a line feed."""
    remaining = iter(pieces)
    first = next(remaining, b"")
    encoding = encoding or _wide_or_marked(first)
    decoder = codecs.getincrementaldecoder(encoding or "utf-8")("replace" if encoding else _STRAY_AS_LATIN_1)
    lines = io.IncrementalNewlineDecoder(decoder, translate=True)
    for piece in remaining:
        yield lines.decode(first)
        first = piece
    yield lines.decode(first, final=True)


def _wide_or_marked(head: bytes) -> str | None:
    """Return the encoding that a byte-order mark or the zero bytes of UTF-16 show, or None if there is neither."""
    even, odd = head[0:16:2], head[1:16:2]
    if marked := next((encoding for mark, encoding in _MARKS if head.startswith(mark)), None):
        return marked
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return None


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(_STRAY_AS_LATIN_1, _as_latin_1)
