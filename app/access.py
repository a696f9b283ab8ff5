"""Applies the server's restrictions and limits to the caller of a request."""

from dataclasses import replace

import fastapi

from app.caller import caller_of
from app.context import context_of
from archive_tools.assembly.answer import Answer
from archive_tools.assembly.plan import plan
from archive_tools.assembly.policy import Policy
from archive_tools.model.request import Request


def policy_of(http: fastapi.Request) -> Policy:
    """Return the policy for every route that gives out samples. A bearer token or `sign_in` names the caller."""
    settings = context_of(http).settings
    return Policy(settings.restricted, settings.limits, caller_of(http.scope))


def plan_for(http: fastapi.Request, request: Request) -> Answer:
    """Plan a request under the caller's policy, and with the server's organization as its author."""
    context = context_of(http)
    return plan(context.catalog, replace(request, organization=context.settings.organization), policy_of(http))
