"""Says what is wrong with the bytes that a scan had to skip."""

import os
import re

import numpy as np

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.detect import PACKING_HEAD, looks_like_quakeml, looks_like_sac, packing_of
from archive_tools.formats.miniseed.describing import describe
from archive_tools.formats.miniseed.headers import HEADER2, HEADER3, version_of
from archive_tools.formats.miniseed.scan import OtherBytes
from archive_tools.model.problems import FailedCRC, Problem

MOST_LISTED = 20
_BLOCK = 2**20
_NOISE_RECORD = re.compile(rb"\d{6} [ *]")
_BLANKS = b" \0\t\r\n\x1a"  # the last is the end-of-file mark of DOS
_SHORTEST_RECORD = 128
_DOCUMENT = re.compile(
    r"(\d*_?read_?me|licen[cs]e|copying|changelog|citation|(md5|sha\d+)sums?)([._-].*)?"
    r"|.*\.(md|rst|pdf|docx|odt|xlsx|png|jpe?g|svg|py|sh|toml|ya?ml|md5|sha\d+)",
    re.IGNORECASE,
)


class Damage:
    """Collects the problems of one file's skipped bytes. It lists the first `MOST_LISTED`, and counts the rest."""

    def __init__(self, file: ArchiveFile) -> None:
        self._file = file
        self._listed: list[Problem] = []
        self._more_places = self._more_bytes = 0

    def examine(self, stretch: OtherBytes, logical_record: int = 0) -> None:
        """Note a problem for the stretch, unless it is harmless filler.

        In a volume, `logical_record` is the length of those records, and blanks that fill up one of them are no damage.
        """
        if not stretch.length:
            return
        head = self._file.read(stretch.offset, min(stretch.length, _BLOCK))
        if _NOISE_RECORD.match(head) and self._is_noise(stretch):
            return
        end = stretch.offset + stretch.length
        if stretch.length < logical_record and end % logical_record == 0 and not head.strip(b" \0"):
            return
        # Editors and transfers add a byte or two to a file. As many as a record has may be one that was lost.
        if stretch.length < _SHORTEST_RECORD and end == self._file.stamp.size and not head.strip(_BLANKS):
            return
        if len(self._listed) < MOST_LISTED:
            problem, cause = _diagnosis(head, stretch.length)
            count = "1 byte was" if stretch.length == 1 else f"{stretch.length} bytes were"
            self._listed.append(problem("damaged", f"{count} skipped: {cause}", None, *stretch))
        else:
            self._more_places += 1
            self._more_bytes += stretch.length

    def problems(self) -> list[Problem]:
        """Return the problems that `examine` found, or just one if the file turns out to be a tar or zip."""
        if self._listed and (packing := packing_of(self._file.read(0, min(self._file.stamp.size, PACKING_HEAD)))):
            # What lies between the records is the archive's own headers and its other members.
            cause = f"the file is a {packing} archive, of which only the SEED records are read; unpack it to index all"
            return [Problem("unrecognised", cause)]
        more = f"{self._more_bytes} more bytes were skipped, in {self._more_places} places"
        return [*self._listed, Problem("damaged", more)] if self._more_places else self._listed

    def of_unknown_file(self) -> list[Problem]:
        """Return the problem of a file in which nothing was found, or none if it was never meant to hold data."""
        head = self._file.read(0, min(self._file.stamp.size, _BLOCK))
        return [] if is_document(os.path.basename(self._file.path), head) else [self._of_whole_file()]

    def _of_whole_file(self) -> Problem:
        """Say why nothing was found in the file."""
        size = self._file.stamp.size
        head = self._file.read(0, min(size, _BLOCK))
        if not size:
            return Problem("unrecognised", "the file is empty")
        if other_format := _other_format(head, size):
            return Problem("unrecognised", f"the file is {other_format}")
        if version_of(head):
            problem, cause = _diagnosis(head, size)
            return problem("damaged", f"no whole record was found: {cause}", None, 0, size)
        return Problem("unrecognised", "the file is not SEED, miniSEED, StationXML or RESP")

    def _is_noise(self, stretch: OtherBytes) -> bool:
        """Tell whether the stretch is blank records, the standard's filler: a sequence number, then nothing."""
        end = stretch.offset + stretch.length
        for at in range(stretch.offset, end, _BLOCK):
            if self._file.read(at, min(_BLOCK, end - at)).translate(None, b"0123456789 *\0\r\n"):
                return False
        return True


def _other_format(head: bytes, size: int) -> str | None:
    """Say what the file is and what to do with it, if it is of a kind that is known but not indexed."""
    if packing := packing_of(head):
        kind = f"a {packing} archive" if packing in ("tar", "zip") else f"compressed with {packing}"
        return f"{kind}; unpack it first"
    if looks_like_quakeml(head):
        return "QuakeML; give it to --events, which takes the data around its events"
    if not version_of(head) and looks_like_sac(head, size):
        return "SAC, which Seedloft does not read; convert it to miniSEED, with sac2mseed or ObsPy"
    return None


def is_document(name: str, head: bytes) -> bool:
    """Tell whether a file is a README, a licence, a picture or the like, which is not meant to hold data.

    Only the name tells notes from the error page that a failed download leaves in place of the data.
    """
    if name.lower().endswith(".txt") and not _DOCUMENT.fullmatch(name):
        # Samples, and poles and zeros, are saved as text too.
        return b"\0" not in head and len(re.findall(rb"[A-Za-z]", head)) > 4 * len(re.findall(rb"\d", head))
    return bool(_DOCUMENT.fullmatch(name)) and not version_of(head)


def _diagnosis(head: bytes, length: int) -> tuple[type[Problem], str]:
    """Return the class of problem, and its cause, for `length` skipped bytes that begin with `head`."""
    if not (version := version_of(head)):
        they_are = "it is" if length == 1 else "they are"
        what = "not a record" if head.strip(b" \0") else "blank"
        return Problem, f"{they_are} {what}"
    if len(head) < (HEADER2 if version == 2 else HEADER3).itemsize:
        return Problem, "the record is cut short"
    records, valid = describe(version, np.frombuffer(head, np.uint8), np.zeros(1, np.int64))
    if not valid[0]:
        return Problem, "the record's header has an impossible time or length"
    stated = records.length[0]
    if version == 3 and stated <= length:
        return FailedCRC, "the record fails its CRC"
    if stated:
        return Problem, f"the record is cut short of its {stated} bytes"
    return Problem, "the record is cut short"
