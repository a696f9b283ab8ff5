"""Tells what a file is by its first bytes, without parsing it."""

import re
import struct

from archive_tools.formats.text import decode_text

_STATION = re.compile(r"^[ \t]*B050F03\s+\w", re.MULTILINE)
_CHANNEL = re.compile(r"^[ \t]*B052F04\s+\w", re.MULTILINE)
_TITLE_LINES = 5

PACKING_HEAD = 512  # the bytes that `packing_of` needs
_PACKINGS = {
    "gzip": re.compile(rb"\x1f\x8b\x08"),
    "bzip2": re.compile(rb"BZh[1-9]"),
    "xz": re.compile(rb"\xfd7zXZ\0"),
    "zip": re.compile(rb"PK(\x03\x04|\x05\x06)"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd"),
    "7-Zip": re.compile(rb"7z\xbc\xaf\x27\x1c"),
    "Unix compress": re.compile(rb"\x1f\x9d[\x89-\x90]"),
}
_SAC_HEADER = 632


def packing_of(head: bytes) -> str | None:
    """Name the kind of compression or archive, if the file is one."""
    if _is_tar(head):
        return "tar"
    return next((name for name, mark in _PACKINGS.items() if mark.match(head)), None)


def _is_tar(head: bytes) -> bool:
    """Tell whether the first header has a tar's checksum. The tar files of old tapes have no magic word."""
    stated = re.fullmatch(rb" *([0-7]+)[ \0]+", head[148:156])
    if not stated or len(head) < PACKING_HEAD:
        return False
    return int(stated[1], 8) == sum(head[:148] + b" " * 8 + head[156:PACKING_HEAD])


def looks_like_sac(head: bytes, size: int) -> bool:
    """Tell whether this is binary SAC.

    It has no magic word, but its header has version 6 or 7, and a count of samples that fits the file.
    """
    if len(head) < _SAC_HEADER:
        return False
    for order in "<>":
        version, _, _, samples = struct.unpack_from(f"{order}4i", head, 304)
        if version in (6, 7) and 0 <= 4 * samples <= size - _SAC_HEADER:
            return True
    return False


def looks_like_resp(head: bytes) -> bool:
    """Tell whether the text has a RESP station and channel, with little but comments above them.

    A document that quotes RESP is not RESP.
    """
    text = decode_text(head)
    station = _STATION.search(text)
    if not station or not _CHANNEL.search(text):
        return False
    above = text[: station.start()]
    prose = [line for line in above.split("\n") if line.strip() and not line.lstrip().startswith(("#", "B05"))]
    return "\0" not in above and len(prose) <= _TITLE_LINES


# A DTD counts too, so that the file is refused with the reason instead of being passed over as unknown.
_ROOT = re.compile(r"(?>[\s\ufeff]+|<!--.*?-->|<\?.*?\?>)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)", re.DOTALL)


def looks_like_stationxml(head: bytes) -> bool:
    return _xml_root(head) == "FDSNStationXML"


def looks_like_quakeml(head: bytes) -> bool:
    return _xml_root(head) == "quakeml"


def _xml_root(head: bytes) -> str | None:
    match = _ROOT.match(decode_text(head))
    return match[1] if match else None
