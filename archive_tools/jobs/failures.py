"""Words a job's failures: fully for the operator, and for anyone else without the server's paths."""

import logging
from collections.abc import Mapping

from archive_tools.catalog.ledger.volumes import Volume
from archive_tools.config.jobs import Job
from archive_tools.model.errors import ArchiveError, CatalogError, SeedloftError
from archive_tools.model.problems import printable

ACCEPT = "--accept-loss"

_log = logging.getLogger("seedloft")


class _LossError(SeedloftError):
    """A new volume would have less than the earlier one. `public` is a message that names no file of the archive."""

    def __init__(self, message: str, public: str) -> None:
        super().__init__(message)
        self.public = public


def describe_failure(error: Exception) -> tuple[str, str]:
    """Return two messages: one for the operator, and one for anyone, which names no path of the server."""
    message = "; ".join(map(printable, str(error).splitlines()))
    if not isinstance(error, SeedloftError):
        _log.error("a job failed unexpectedly", exc_info=error)
        return f"{type(error).__name__}: {message}", "the job failed unexpectedly; its log has the details"
    if isinstance(error, ArchiveError):
        return message, "a file changed or cannot be read"
    if isinstance(error, CatalogError):
        return message, "the catalog changed or cannot be read"
    if isinstance(error, _LossError):
        return message, error.public
    return message, message


def refusal(job: Job, day: str | None, what: str, damaged: Mapping[str, str]) -> SeedloftError:
    """Make the error that keeps an earlier volume. `what` would be lost, and `damaged` has the problems by path."""
    date_flag = f" --date {day}" if day else ""
    command = f"`seedloft jobs run {job.name}{date_flag} {ACCEPT}`"
    causes = "".join(f"{path} has a problem: {message}. " for path, message in damaged.items())
    way_out = f"{'Fix' if damaged else 'Restore'} the files and index them, or accept the loss with {command}"
    head = f"the earlier volume is kept, since a new one would have less: {what}"
    return _LossError(f"{head}. {causes}{way_out}", head)


def away_error(volume: Volume) -> SeedloftError:
    """Make the error for a volume whose folder is missing or has been replaced."""
    return SeedloftError(
        "its folder is missing, or is not the one that it was written to; mount the disk, or if the volume is gone "
        f"for good, forget it with `seedloft jobs run {volume.job} {ACCEPT}`"
    )
