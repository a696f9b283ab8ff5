"""What the caller of a request may have."""

import fastapi

from app.context import context_of
from app.digest import user_of
from archive_tools.assembly.answer import Answer
from archive_tools.assembly.plan import plan
from archive_tools.assembly.policy import Policy
from archive_tools.model.request import Request


def policy_of(http: fastapi.Request) -> Policy:
    """Every route that gives out samples plans with this. A caller is anonymous unless the route called `sign_in`."""
    settings = context_of(http).settings
    return Policy(settings.restricted, settings.limits, user_of(http.scope))


def plan_for(http: fastapi.Request, request: Request) -> Answer:
    return plan(context_of(http).catalog, request, policy_of(http))
