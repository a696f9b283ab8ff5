"""Tells RESP and StationXML from other files by their first bytes, without parsing them."""

import re

from archive_tools.formats.text import decode_text

_STATION = re.compile(r"^[ \t]*B050F03\s+\w", re.MULTILINE)
_CHANNEL = re.compile(r"^[ \t]*B052F04\s+\w", re.MULTILINE)
_TITLE_LINES = 5


def looks_like_resp(head: bytes) -> bool:
    """A station and a channel, with little but comments above them: a document that quotes RESP is not RESP."""
    text = decode_text(head)
    if not (station := _STATION.search(text)) or not _CHANNEL.search(text):
        return False
    above = text[: station.start()]
    prose = [line for line in above.split("\n") if line.strip() and not line.lstrip().startswith(("#", "B05"))]
    return "\0" not in above and len(prose) <= _TITLE_LINES


# A DTD counts too, so that the file is refused with the reason instead of being passed over as unknown.
_ROOT = re.compile(r"(?>[\s\ufeff]+|<!--.*?-->|<\?.*?\?>)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?FDSNStationXML\b", re.DOTALL)


def looks_like_stationxml(head: bytes) -> bool:
    return _ROOT.match(decode_text(head)) is not None
