"""The JSON API. Each module has a `router` made with `routes.get`, and is named here."""

from fastapi import APIRouter

from app.api import event_volumes, jobs, listings, previews, responses, restricted

router = APIRouter(prefix="/api/v1", tags=["api"])
for module in (listings, restricted, previews, responses, event_volumes, jobs):
    router.include_router(module.router)
