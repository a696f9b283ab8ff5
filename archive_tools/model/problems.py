"""Describes what is wrong in a file, where that did not stop the rest of it being read."""

from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple, Self

from archive_tools.model.time import clamp

ProblemKind = Literal[
    "unreadable",  # the file could not be opened or read
    "unrecognised",  # no seismic format
    "damaged",  # bytes were skipped
    "encoding",  # records without blockette 1000
    "metadata",  # malformed or incomplete metadata
    "conflict",  # two descriptions of one channel and time disagree
    "future",  # records are dated after the present; never stored, since the future arrives
]
_STRAY_BYTES = {0xDC00 + byte: f"\\x{byte:02x}" for byte in range(0x80, 0x100)}  # as `os.fsdecode` keeps them


@dataclass(frozen=True, slots=True)
class Problem:
    """A problem is one thing wrong with a file.

    `message` gives the cause, without the file's name. Text files give a line, binary files a byte range.
    """

    kind: ProblemKind
    message: str
    line: int | None = None
    offset: int | None = None
    length: int | None = None
    subject: str | None = field(default=None, compare=False)  # `NET.STA` or `NET.STA.LOC.CHA`
    start: int | None = field(default=None, compare=False)
    end: int | None = field(default=None, compare=False)

    def about(self, subject: object, start: int | None = None, end: int | None = None) -> Self:
        """Name the station or channel whose metadata this concerns, so that an extract of it can carry a note."""
        first, last = (None if time is None else clamp(time) for time in (start, end))
        return replace(self, subject=printable(str(subject)), start=first, end=last)


class FailedCRC(Problem):
    """A record fails its CRC. `verify` has a rule of its own for this, and the catalog keeps only the kind."""

    __slots__ = ()


class MissingKey(Problem):
    """Metadata refer to an entry that the volume's dictionary lacks. `verify` has a rule of its own for this too."""

    __slots__ = ()


class FileProblem(NamedTuple):
    """Holds a problem as users get it. The field names are public, and are those of the `problems` listing."""

    path: str
    kind: ProblemKind
    cause: str
    line: int | None = None
    offset: int | None = None
    length: int | None = None

    @classmethod
    def of(cls, path: str, problem: Problem) -> "FileProblem":
        return cls(path, problem.kind, problem.message, problem.line, problem.offset, problem.length)


def printable(text: str) -> str:
    """Spell out the control characters in text from a file or its name, so that it cannot forge lines or colours."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in valid_text(text))


def valid_text(text: str) -> str:
    """Spell out the bytes of a file name that are not UTF-8, since JSON cannot hold them."""
    return text if text.isascii() else text.translate(_STRAY_BYTES)
