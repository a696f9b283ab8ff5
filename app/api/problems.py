"""Serves the problems grouped by kind and file. The plain listing is among those of `listings.py`."""

from fastapi import APIRouter, Request

from app.api.routes import PAGING, get, paging_of
from app.context import Context
from app.fdsnws.parameters import SELECTION, Query
from archive_tools.catalog.listings import FileFilter
from archive_tools.listings.listers import option_parameters
from archive_tools.listings.pages import Page
from archive_tools.listings.problem_groups import (
    DetailedProblem,
    ProblemGroups,
    list_file_problems,
    list_problem_groups,
)
from archive_tools.model.errors import RequestError
from archive_tools.model.parameters import Parameter, number

router = APIRouter()

_OPTIONS = {each.name: each for each in option_parameters("problems")}
_FILE = Parameter("file", number(0, 10**18, whole=True), "The `file` of a row of /problems/groups. Required.")


@get(router, "/problems/groups", *SELECTION, _OPTIONS["path"], _OPTIONS["kind"], *PAGING)
def problem_groups(context: Context, query: Query, request: Request) -> ProblemGroups:
    """Count the problems by kind and file: the worst kind first, and within it the files with the most."""
    wanted = FileFilter(query.selection[0], query.values["path"] or "")
    with context.catalog.reading() as db:
        return list_problem_groups(db, wanted, paging_of(query), query.values["kind"])


@get(router, "/problems/file", _FILE, *SELECTION, _OPTIONS["kind"], *PAGING, required=["file"])
def file_problems(context: Context, query: Query, request: Request) -> Page[DetailedProblem]:
    """List the problems of one file. A conflict comes with both files, the values that differ, and which is served."""
    if query.values["file"] is None:
        raise RequestError("file is required; give the `file` of a row of /api/v1/problems/groups")
    wanted = FileFilter(query.selection[0], file_id=query.values["file"])
    with context.catalog.reading() as db:
        return list_file_problems(db, wanted, paging_of(query), query.values["kind"])
