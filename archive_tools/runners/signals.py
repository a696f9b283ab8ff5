"""Lets a signal end a command through its `finally` blocks, so that no partial file or process is left."""

import os
import signal
import sys
from collections.abc import Sequence

_TERMINATED = 128 + signal.SIGTERM  # as shells report it
_TIDYING_SECONDS = 5


def fail_on_sigterm() -> None:
    """Make SIGTERM end the command tidily and with status 143. Python does the like for Ctrl-C."""
    _exit_on([signal.SIGTERM], _TERMINATED)


def run_until_stopped() -> None:
    """Make SIGTERM and Ctrl-C end the process tidily and with status 0, since that is how a service ends."""
    _exit_on([signal.SIGINT, signal.SIGTERM], 0)


def _exit_on(numbers: Sequence[int], status: int) -> None:
    def stop(*_: object) -> None:
        for number in numbers:  # Ctrl-C may bring two, and the second must not cut the tidying short
            signal.signal(number, signal.SIG_IGN)
        # Python drops an exception that is raised in a finalizer, and nothing could stop the process then.
        signal.signal(signal.SIGALRM, give_up)
        signal.alarm(_TIDYING_SECONDS)
        sys.exit(status)

    def give_up(*_: object) -> None:
        try:
            os.write(2, b"seedloft: still busy %d s after it was told to stop, so it ends now\n" % _TIDYING_SECONDS)
        finally:
            os._exit(status)

    for number in numbers:
        signal.signal(number, stop)
