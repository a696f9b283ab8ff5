"""Lets a signal end a command that would run for ever."""

import os
import signal
import sys

_TIDYING_SECONDS = 4


def exit_on(*numbers: signal.Signals) -> None:
    """From now on these signals unwind the main thread, and the process ends with status 0."""

    def stop(*_: object) -> None:
        for number in numbers:  # Ctrl-C may bring two, and the second must not cut the tidying short
            signal.signal(number, signal.SIG_IGN)
        # Python drops an exception that is raised in a finalizer, and nothing could stop the process then.
        signal.signal(signal.SIGALRM, lambda *_: os._exit(0))
        signal.alarm(_TIDYING_SECONDS)
        sys.exit(0)

    for number in numbers:
        signal.signal(number, stop)
