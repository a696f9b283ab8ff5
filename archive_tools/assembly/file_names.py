"""Gives output files their customary names. A code stays text: it cannot make a folder or an option."""

import re
from collections.abc import Sequence

from archive_tools.model.output import FORMATS, OutputFormat
from archive_tools.model.source import Source
from archive_tools.model.spans import quality_letter
from archive_tools.model.time import day_of_year, to_datetime

_PREFIXES: dict[OutputFormat, str] = {"resp": "RESP", "sacpz": "SACPZ"}


def sac_name(source: Source, quality: int, start: int, number: int) -> str:
    """Name a SAC file as mseed2sac does. `number` counts the earlier series of the channel that began in its second."""
    moment = to_datetime(start)
    time = f"{moment.year:04}.{day_of_year(moment):03}.{moment:%H%M%S}"
    suffix = f"-{number}" if number else ""
    return f"{_joined(source)}.{quality_letter(quality)}.{time}{suffix}.SAC"


def customary_name(format: OutputFormat, codes: Sequence[str], start: int | None) -> str:
    """Name a file by the codes that its channels share, and by its start if that is given."""
    parts = [_joined(codes) if codes else "seedloft"]
    if start is not None:
        parts.append(to_datetime(start).isoformat(timespec="seconds").replace("-", "").replace(":", ""))
    if format in _PREFIXES:
        return ".".join([_PREFIXES[format], *parts])
    return ".".join([*parts, FORMATS[format].extension])


def _joined(codes: Sequence[str]) -> str:
    """Join codes with dots. A name that would begin with a dot, and so be hidden, or with a dash gets a `_` first."""
    name = ".".join(re.sub(r"[^A-Za-z0-9_-]", _escaped, code) for code in codes)
    return name if name[:1].isalnum() else f"_{name}"


def _escaped(letter: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in letter[0].encode(errors="surrogatepass"))
