"""How a job words its failures: fully for the operator, and for anyone else without the server's paths."""

import logging
from collections.abc import Mapping

from archive_tools.catalog.ledger.volumes import Volume
from archive_tools.config.jobs import Job
from archive_tools.model.errors import ArchiveError, CatalogError, SeedloftError
from archive_tools.model.problems import printable

ACCEPT = "--accept-loss"

_log = logging.getLogger("seedloft")


class _LossError(SeedloftError):
    """`public` names no file of the archive."""

    def __init__(self, message: str, public: str) -> None:
        super().__init__(message)
        self.public = public


def describe_failure(error: Exception) -> tuple[str, str]:
    """For the operator, and for anyone: the second names no path of the server."""
    message = "; ".join(map(printable, str(error).splitlines()))
    if not isinstance(error, SeedloftError):
        _log.error("a job failed unexpectedly", exc_info=error)
        return f"{type(error).__name__}: {message}", "the job failed unexpectedly; its log has the details"
    if isinstance(error, ArchiveError | CatalogError):
        return message, f"{'a file' if isinstance(error, ArchiveError) else 'the catalog'} changed or cannot be read"
    return message, error.public if isinstance(error, _LossError) else message


def refusal(job: Job, day: str | None, what: str, damaged: Mapping[str, str]) -> SeedloftError:
    command = f"`seedloft jobs run {job.name}{f' --date {day}' if day else ''} {ACCEPT}`"
    causes = "".join(f"{path} has a problem: {message}. " for path, message in damaged.items())
    way_out = f"{'Mend' if damaged else 'Restore'} the files and index them, or accept the loss with {command}"
    head = f"the earlier volume is kept, since a new one would have less: {what}"
    return _LossError(f"{head}. {causes}{way_out}", head)


def away_error(volume: Volume) -> SeedloftError:
    return SeedloftError(
        "its folder is missing, or is not the one that it was written to; mount the disk, or if the volume is gone "
        f"for good, forget it with `seedloft jobs run {volume.job} {ACCEPT}`"
    )
