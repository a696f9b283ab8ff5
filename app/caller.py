"""Keeps with a request who has signed in for it."""

from starlette.types import Scope

from archive_tools.model.caller import Caller

_CALLER = "seedloft.caller"


def caller_of(scope: Scope) -> Caller | None:
    """Return None for an anonymous request."""
    return scope.get(_CALLER)


def set_caller(scope: Scope, caller: Caller) -> None:
    scope[_CALLER] = caller
