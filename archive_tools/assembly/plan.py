"""Turns a request into an answer. No interface has another way to one."""

import math
import threading
import time
from typing import Literal, assert_never

from archive_tools.assembly.answer import Answer
from archive_tools.assembly.flaws import with_flaws
from archive_tools.assembly.policy import Policy
from archive_tools.assembly.waveforms.request_files import RequestFiles, plan_from_files
from archive_tools.assembly.waveforms.request_planner import look_up_for, plan_miniseed
from archive_tools.catalog.database import Catalog
from archive_tools.model.deadline import check_time, time_limit
from archive_tools.model.errors import INDEX_METADATA, ArchiveError, RotError
from archive_tools.model.request import Request
from archive_tools.model.station_filters import StationFilters
from archive_tools.storage.locations import in_bucket

_DecodedFormat = Literal["sac", "sac.zip", "geocsv", "geocsv.slist"]

_TRIES, _PAUSE_SECONDS = 12, 0.3
_WAITING = threading.Semaphore(16)  # well below a server's threads, so that a lost disk cannot hold them all


def plan(
    catalog: Catalog, request: Request, policy: Policy | None = None, *, metadata_advice: str = INDEX_METADATA
) -> Answer:
    """Plan the answer, and raise now whatever could refuse the request. The catalog is let go before any file is read.

    With no policy, the caller is the operator: nothing is hidden, and nothing limited.
    `metadata_advice` tells the user how to supply metadata that are missing.
    """
    with time_limit(policy.limits.query_seconds if policy else math.inf):
        return with_flaws(catalog, request.selection, _plan_or_wait(catalog, request, policy, metadata_advice))


def _plan_or_wait(catalog: Catalog, request: Request, policy: Policy | None, metadata_advice: str) -> Answer:
    """Plan the answer. A server's caller waits for the indexer if a file has just changed, unless too many wait."""
    try:
        return _plan(catalog, request, policy, metadata_advice)
    except ArchiveError as error:
        if not _may_pass_soon(error) or not policy or not _WAITING.acquire(blocking=False):
            raise
    try:
        return _plan_once_indexed(catalog, request, policy, metadata_advice)
    finally:
        _WAITING.release()


def _plan_once_indexed(catalog: Catalog, request: Request, policy: Policy, metadata_advice: str) -> Answer:
    """Plan again and again for a moment, until a file that was renamed or replaced has been indexed."""
    for _ in range(_TRIES):
        try:
            return _plan(catalog, request, policy, metadata_advice)
        except ArchiveError as error:
            if not _may_pass_soon(error):
                raise
            check_time()
            time.sleep(_PAUSE_SECONDS)
    return _plan(catalog, request, policy, metadata_advice)


def _may_pass_soon(error: ArchiveError) -> bool:
    """Tell whether the indexer may put this right within seconds. It gets no events from a bucket."""
    return not isinstance(error, RotError) and not in_bucket(error.location)


def _plan(catalog: Catalog, request: Request, policy: Policy | None, metadata_advice: str) -> Answer:
    """Hand the request to its format's planner, which is imported late so that miniSEED does not wait for the rest."""
    match request.format:
        case "miniseed" | "miniseed3":
            with catalog.reading() as db:
                streams = look_up_for(db, request, policy)
            return plan_from_files(request, streams, lambda files: plan_miniseed(request, files))
        case "seed":
            from archive_tools.assembly.full_seed import plan_full_seed
            from archive_tools.catalog.metadata.queries import find_stations

            with catalog.reading() as db:
                streams = look_up_for(db, request, policy)
                inventory = find_stations(db, request.selection, StationFilters(placed_only=True))
            return plan_from_files(
                request, streams, lambda files: plan_full_seed(request, files, inventory, metadata_advice)
            )
        case "sac" | "sac.zip" | "geocsv" | "geocsv.slist":
            return _plan_export(catalog, request, request.format, policy, metadata_advice)
        case "dataless" | "stationxml" | "resp" | "sacpz":
            from archive_tools.assembly.metadata import plan_metadata

            with catalog.reading() as db:
                return plan_metadata(
                    db,
                    request.selection,
                    request.format,
                    nometadata=request.nometadata,
                    metadata_advice=metadata_advice,
                    organization=request.organization,
                    label=request.label,
                )
        case _:
            assert_never(request.format)


def _plan_export(
    catalog: Catalog, request: Request, format: _DecodedFormat, policy: Policy | None, metadata_advice: str
) -> Answer:
    """Plan a format that holds decoded samples."""
    from archive_tools.assembly.exports import Export
    from archive_tools.assembly.geocsv import plan_geocsv
    from archive_tools.assembly.sac import plan_sac
    from archive_tools.catalog.events import events_of_files
    from archive_tools.catalog.metadata.queries import find_stations

    is_sac = format in ("sac", "sac.zip")
    with catalog.reading() as db:
        streams = look_up_for(db, request, policy)
        inventory = find_stations(db, request.selection, level="channel")
        own_events = events_of_files(db, {file for each in streams for file in each.spans.files}) if is_sac else {}
    most_bytes = policy.limits.result_bytes if policy else math.inf

    def plan_traces(files: RequestFiles) -> Answer:
        export = Export(request, files, inventory, most_bytes, metadata_advice)
        match format:
            case "sac" | "sac.zip":
                # A server's caller is warned in a header, and so before the first byte or not at all.
                return plan_sac(export, own_events, warns_first=policy is not None)
            case "geocsv" | "geocsv.slist":
                return plan_geocsv(export)
            case _:
                assert_never(format)

    return plan_from_files(request, streams, plan_traces)
