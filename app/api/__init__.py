"""Gathers the routes of the JSON API. Each module has a `router`, and is named here."""

from fastapi import APIRouter

from app.api import (
    codes,
    event_files,
    event_volumes,
    jobs,
    listings,
    previews,
    problems,
    record_sections,
    responses,
    restricted,
    status,
)

router = APIRouter(prefix="/api/v1", tags=["api"])
for module in (
    listings,
    status,
    problems,
    codes,
    restricted,
    previews,
    responses,
    event_files,
    record_sections,
    event_volumes,
    jobs,
):
    router.include_router(module.router)
