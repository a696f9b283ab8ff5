"""Defines every failure that a user can cause or fix. A message names the thing, the cause and the way out."""

from typing import NamedTuple, Self

INDEX_METADATA = "index the missing dataless or StationXML files"


class WayOut(NamedTuple):
    """A way out is a parameter's value with which a refused request would go through."""

    purpose: str
    parameter: str
    value: str


class SeedloftError(Exception):
    """This is the base of all errors that are reported without a traceback."""

    way_out: WayOut | None = None

    def offering(self, way_out: WayOut) -> Self:
        """Attach a way out to this error, and return the error."""
        self.way_out = way_out
        return self

    def worded(self, spelling: str) -> str:
        """Return the message with its way out.

        `spelling` is how the interface writes a parameter and its value, such as `--{} {}`.
        """
        if not self.way_out:
            return super().__str__()
        purpose, parameter, value = self.way_out
        return f"{super().__str__()}; {purpose}, pass {spelling.format(parameter, value)}"

    def __str__(self) -> str:
        return self.worded('{}="{}"')


class RequestError(SeedloftError, ValueError):
    """A parameter, selection line or setting is malformed. If `parameter` is set, the message starts with it."""

    def __init__(self, *args: object, parameter: str | None = None) -> None:
        super().__init__(*args)
        self.parameter = parameter


class NoDataError(SeedloftError):
    """The request is valid and nothing matches it."""


class FormatError(SeedloftError, ValueError):
    """Bytes are not what their format requires. `line` is set for text files, `offset` for binary ones."""

    def __init__(self, message: str, *, line: int | None = None, offset: int | None = None) -> None:
        super().__init__(message)
        self.line = line
        self.offset = offset


class CannotWriteError(SeedloftError):
    """The chosen output format cannot hold what was selected."""

    subject: object = None  # the channel, station or event to blame
    cause: str = ""  # the message without its subject, for a list that names the subject already

    @classmethod
    def about(cls, subject: object, cause: str) -> Self:
        """Make an error whose message is the subject and then the cause."""
        error = cls(f"{subject} {cause}")
        error.subject = subject
        error.cause = cause
        return error


class TooLargeError(SeedloftError):
    """A request or its answer is past a limit."""


class ArchiveError(SeedloftError):
    """An archive folder or file is missing, unreadable, or changed while it was being read."""

    def __init__(self, message: str, *, cause: str | None = None, location: str = "") -> None:
        super().__init__(message)
        self.location = location  # of the file or object, where that is known
        self.cause = cause or message  # for a listing that names the file already

    @classmethod
    def unreadable(cls, location: str, cause: str) -> Self:
        return cls(f"{location} cannot be read: {cause}", cause=cause, location=location)


class GoneError(ArchiveError):
    """No file or object is at the location."""


class ReplacedError(ArchiveError):
    """An object in a bucket is no longer the one that was indexed, or that was being read."""


class BucketError(ArchiveError):
    """A bucket cannot be read at all, for a cause such as its keys or its region. Its other objects would fail too."""


class TransientError(BucketError):
    """A bucket's server is busy, or its response did not arrive whole. Trying again may help."""


class RotError(ArchiveError):
    """Records have changed on disk since they were indexed, and the archive has no sound copy of them."""


class CatalogError(SeedloftError):
    """The catalog cannot be opened or used."""


class DamagedCatalogError(CatalogError):
    """The catalog's own bytes are wrong, so trying again does not help."""

    @classmethod
    def of(cls, name: str, cause: str) -> Self:
        return cls(
            f"the catalog {name} is damaged: {cause}. Stop what uses it and move it aside; then run "
            "`seedloft catalog restore BACKUP`, or `seedloft index PATH` to make a new one, which has no users and no "
            "record of the jobs' volumes"
        )


class ReadOnlyCatalogError(CatalogError):
    """This process may read the catalog, but not write to it."""
