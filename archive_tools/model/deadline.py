"""Lets long work be stopped: at a time limit, or by whoever started it. Long loops call `check_time` as they go."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from archive_tools.model.errors import SeedloftError

_limit = ContextVar("time_limit", default=(math.inf, math.inf))  # when it ends, and how long it was
_on_check = ContextVar[Callable[[], None] | None]("on_check", default=None)
_on_large_work = ContextVar[Callable[[], None] | None]("on_large_work", default=None)


class OutOfTimeError(SeedloftError):
    """The work has passed its time limit."""

    def __init__(self, seconds: float) -> None:
        super().__init__(
            f"the request took longer than {seconds:g} seconds to look up (the limit query_seconds); "
            "select fewer channels or a shorter time, or try again later"
        )


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Have `check_time` raise once this block has run for `seconds`.

    Within another limit, the one that ends first holds.
    """
    token = _limit.set(min(_limit.get(), (time.monotonic() + seconds, seconds)))
    try:
        yield
    finally:
        _limit.reset(token)


@contextmanager
def on_each_check(action: Callable[[], None]) -> Iterator[None]:
    """Have `check_time` call `action` within this block. The action stops the work by raising."""
    token = _on_check.set(action)
    try:
        yield
    finally:
        _on_check.reset(token)


@contextmanager
def on_large_work(action: Callable[[], None]) -> Iterator[None]:
    """Have `announce_large_work` call `action` within this block. The action stops the work by raising."""
    token = _on_large_work.set(action)
    try:
        yield
    finally:
        _on_large_work.reset(token)


def announce_large_work() -> None:
    """Say that this thread's work will take long, so that it can queue before it has spent any time."""
    if action := _on_large_work.get():
        action()


def allowed_seconds() -> float:
    """Return the whole length of this thread's time limit, which is infinite if it has none."""
    _, seconds = _limit.get()
    return seconds


def check_time() -> None:
    """Raise if this thread's work must stop: its time is up, its client has left, or it must queue for a turn."""
    if action := _on_check.get():
        action()
    end, seconds = _limit.get()
    if time.monotonic() > end:
        raise OutOfTimeError(seconds)
