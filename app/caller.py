"""Remembers who has signed in for a request, in the request's ASGI scope."""

from starlette.types import Scope

from archive_tools.model.caller import Caller

_CALLER = "seedloft.caller"


def caller_of(scope: Scope) -> Caller | None:
    """Return who has signed in for the request, or None if it is anonymous."""
    return scope.get(_CALLER)


def set_caller(scope: Scope, caller: Caller) -> None:
    scope[_CALLER] = caller
