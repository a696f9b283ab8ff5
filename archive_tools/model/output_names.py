"""Tells which format a file's name suggests. The name never chooses the format, so a mismatch gets a warning."""

import re

from archive_tools.model.output import FORMAT_SYNONYMS, FORMATS, OutputFormat

# Besides each format's own name and extension.
_ENDINGS = {
    "ms": "miniseed",
    "msd": "miniseed",
    "ms3": "miniseed3",
    "dlsv": "dataless",
    "pz": "sacpz",
    "zip": "sac.zip",
}
_BEGINNINGS = {r"resp\.": "resp", r"sac_?pzs?[._]": "sacpz", r"dataless[._]": "dataless"}


def suggested_format(name: str, written: OutputFormat) -> OutputFormat | None:
    """Return the format that the file's name suggests, or None if that is the one written or there is none."""
    named = _named_formats(name.lower())
    if not named or written in named or FORMATS[written].stands_in_for in named:
        return None
    return named[0]


def _named_formats(name: str) -> list[OutputFormat]:
    """List the formats that files with this ending have or, failing that, files with this beginning."""
    ending = name.rpartition(".")[2] if "." in name else ""
    meant = (ending, _ENDINGS.get(ending), FORMAT_SYNONYMS.get(ending))
    if found := [each for each, format in FORMATS.items() if each in meant or format.extension == ending]:
        return found
    begun = [format for beginning, format in _BEGINNINGS.items() if re.match(beginning, name)]
    return [each for each in FORMATS if each in begun]
