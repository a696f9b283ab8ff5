"""Serves the jobs, their runs, and the volumes that they wrote."""

import os
import time
from datetime import date
from typing import get_args

from fastapi import APIRouter, Request, Response

from app.access import policy_of
from app.api.routes import PAGING, get, paging_of
from app.context import Context
from app.digest import sign_in
from app.fdsnws.parameters import Query
from app.streaming import Download
from archive_tools.catalog.ledger.volumes import VolumeFile, VolumeState, find_file
from archive_tools.jobs.listings import JobRow, VolumeRow, job_row, list_volumes
from archive_tools.jobs.published import is_as_written, manifest_of, manifest_path_of
from archive_tools.listings.pages import Page
from archive_tools.model.errors import ArchiveError, NoDataError, RequestError
from archive_tools.model.output import FORMATS
from archive_tools.model.parameters import TIME, Kind, Parameter, choice, number
from archive_tools.model.problems import printable
from archive_tools.model.time import to_datetime

router = APIRouter()

_ID = Parameter("id", Kind(printable), "The `id` of a row of /volumes. Required.")
_MEDIA_TYPES = sorted({format.media_type for format in FORMATS.values()})
_STATUSES = (403, 404, 429)  # of the routes that go through `_file`
_RUNS = Parameter("runs", number(0, 1000, whole=True), "How many of each job's latest runs to give.", "10")
_FILTERS = (
    Parameter("job", Kind(printable), "Only this job's volumes."),
    Parameter("state", choice(*get_args(VolumeState)), "Only volumes in this state."),
    Parameter("starttime", TIME, "Only volumes of this day or later.", alias="start"),
    Parameter("endtime", TIME, "Only volumes of this day or earlier.", alias="end"),
)


@get(router, "/jobs", _RUNS, *PAGING)
def jobs(context: Context, query: Query, request: Request) -> Page[JobRow]:
    """List the configured jobs, each with its latest runs and its next."""
    paging = paging_of(query)
    settings = context.settings
    now = time.time_ns()
    with context.catalog.reading() as db:
        rows = [
            job_row(db, settings, job, now, query.values["runs"], public=True) for job in paging.part(settings.jobs)
        ]
    return paging.page(rows, len(settings.jobs))


@get(router, "/volumes", *_FILTERS, *PAGING)
def volumes(context: Context, query: Query, request: Request) -> Page[VolumeRow]:
    """List the files that jobs wrote, newest day first, and the volumes that they failed to write."""
    job, state, start, end = (query.values[parameter.name] for parameter in _FILTERS)
    first = date.min if start is None else to_datetime(start).date()
    last = date.max if end is None else to_datetime(end).date()
    with context.catalog.reading() as db:
        return list_volumes(db, paging_of(query), job=job, state=state, days=(first, last))


@get(router, "/volumes/download", _ID, media_types=_MEDIA_TYPES, statuses=(*_STATUSES, 206, 304, 416), required=["id"])
def volume_download(context: Context, query: Query, request: Request) -> Response:
    """Download one file of a volume.

    A file with restricted data asks for HTTP Digest.
    Takes HEAD and `Range`. Its `ETag` is its sha256, so `If-Range` never joins the parts of two builds.
    """
    file, status = _file(context, query, request)
    media_type = FORMATS[file.format].media_type
    name = os.path.basename(file.path)
    headers = {"ETag": f'"{file.sha256}"'}
    return Download(file.path, headers=headers, media_type=media_type, filename=name, stat_result=status)


@get(router, "/volumes/manifest", _ID, statuses=_STATUSES, required=["id"])
def volume_manifest(context: Context, query: Query, request: Request) -> Response:
    """Get the manifest of one file of a volume."""
    file, _ = _file(context, query, request)
    if (text := manifest_of(file)) is None:
        raise ArchiveError(f"{manifest_path_of(file)} is not the manifest that the job wrote")
    return Response(text, media_type="application/json")


def _file(context: Context, query: Query, request: Request) -> tuple[VolumeFile, os.stat_result]:
    """Find the file that `id` names, and check that the caller may have it and that it is as it was written.

    Only what the ledger describes is sent, so a request can name no other file.
    """
    if not query.values["id"]:
        raise RequestError("id is required; /api/v1/volumes lists the ids")
    with context.catalog.reading() as db:
        found = find_file(db, query.values["id"])
    if not found:
        raise NoDataError("no volume has this id; /api/v1/volumes lists the ids")
    volume, file = found
    if _is_hidden(context, file, request):
        sign_in(request)
        if _is_hidden(context, file, request):
            raise policy_of(request).refusal()
    try:
        status = os.stat(file.path)
    except OSError:
        status = None
    if volume.content and not (status and os.path.isfile(manifest_path_of(file))):
        raise NoDataError(f"{file.name} is no longer on the disk; a run of the job {volume.job} writes it again")
    if not volume.content or not status or not is_as_written(file):
        raise ArchiveError(f"{file.path} is being replaced, or is not the file that the job wrote")
    return file, status


def _is_hidden(context: Context, file: VolumeFile, request: Request) -> bool:
    """Tell whether any of the file is withheld from the caller, by today's rules and not those of its writing."""
    with context.catalog.reading() as db:
        return policy_of(request).hides_any(db, file.windows)
