"""Runs tasks in processes of their own, so that they never hold up a request, and starts again those that die."""

import fcntl
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from multiprocessing import resource_tracker
from multiprocessing.process import BaseProcess

from archive_tools.indexer.forks import signals_held
from archive_tools.model.errors import SeedloftError
from archive_tools.model.problems import printable
from archive_tools.model.vitals import Pulse
from archive_tools.runners.messages import start_logging
from archive_tools.runners.signals import run_until_stopped

log = logging.getLogger("seedloft")

_LOOK_SECONDS = 0.2
_FIRST_PAUSE_SECONDS = 1  # before a restart; it doubles with each death in a row
_LONGEST_PAUSE_SECONDS = 60
_STEADY_SECONDS = 120  # a process that has run for so long has got over its earlier deaths
_ENDING_SECONDS = 4  # less than `signals` leaves the server, so that it can kill a process that does not end


class Supervised:
    """Keeps one task running for as long as the server does. It is not started until `may_start` says so."""

    def __init__(
        self, name: str, task: Callable[[], None], pulse: Pulse, may_start: Callable[[], bool] = lambda: True
    ) -> None:
        self._name = name
        self._task = task
        self._pulse = pulse
        self._may_start = may_start
        self._start_time = 0.0  # when it was started or, while it is dead, when it will be
        self._cause_of_death = ""
        self.process: BaseProcess | None = None
        pulse.is_expected = True

    def tend(self, now: float) -> None:
        """Start the process if that is due, or notice that it has died. `now` is in seconds."""
        if not self.process:
            if now >= self._start_time and self._may_start():
                self._start(now)
        elif (code := self.process.exitcode) is not None:
            self._note_death(f"was killed by signal {-code}" if code < 0 else f"ended with status {code}", now)
        elif now - self._start_time > _STEADY_SECONDS:
            self._pulse.recent_deaths = 0

    def _start(self, now: float) -> None:
        # The death is logged only now: a signal to the whole group may end this process before the server has seen it.
        if self._cause_of_death:
            log.error("The %s %s; starting it again", self._name, self._cause_of_death)
        self._start_time = now
        self._pulse.beat()
        process = multiprocessing.get_context("spawn").Process(target=_run_while_parent_lives, args=(self._task,))
        try:
            with sparing_children():
                process.start()
                self.process = process
                self._pulse.is_alive = True
        except OSError as error:
            self._note_death(f"could not be started ({error.strerror})", now)

    def _note_death(self, cause: str, now: float) -> None:
        pulse = self._pulse
        self.process = None
        self._cause_of_death = cause
        self._start_time = now + min(_FIRST_PAUSE_SECONDS * 2**pulse.recent_deaths, _LONGEST_PAUSE_SECONDS)
        pulse.deaths += 1
        pulse.recent_deaths += 1
        pulse.is_alive = False
        pulse.is_ready = False


@contextmanager
def supervising(
    tasks: Sequence[Supervised], is_stopping: Callable[[], bool], look_around: Callable[[float], None]
) -> Iterator[None]:
    """Keep the tasks running within the block, and end them after it. None is started once `is_stopping` says so.

    The thread that tends them also calls `look_around` several times a second, with the time in seconds.
    """
    done = threading.Event()

    def keep_tending() -> None:
        while not done.wait(_LOOK_SECONDS) and not is_stopping():
            for task in tasks:
                task.tend(time.monotonic())
            look_around(time.monotonic())

    thread = threading.Thread(target=keep_tending, daemon=True)
    try:
        for task in tasks:
            task.tend(time.monotonic())
        thread.start()
        yield
    finally:
        done.set()
        if thread.is_alive():
            thread.join()
        _end([task.process for task in tasks if task.process])


def sparing_children() -> AbstractContextManager[None]:
    """Hide Ctrl-C from the processes that are started within the block. It would break their imports noisily."""
    resource_tracker.ensure_running()  # or the first start does this, and lets the signal through again
    return signals_held(signal.SIGINT)


def _end(processes: Sequence[BaseProcess]) -> None:
    """Send the processes SIGTERM, and kill those that have not ended a few seconds later."""
    deadline = time.monotonic() + _ENDING_SECONDS
    for process in processes:
        process.terminate()
    for process in processes:
        process.join(max(deadline - time.monotonic(), 0))
        process.kill()


def _run_while_parent_lives(task: Callable[[], None]) -> None:
    start_logging()
    run_until_stopped()
    _stop_with_parent()
    try:
        task()
    except SeedloftError as error:
        log.error("%s", printable(str(error)))
        raise SystemExit(1) from None


def _stop_with_parent() -> None:
    """Have this process get SIGTERM when its parent ends, however that happens.

    The system signals the end of the pipe from the parent. A thread could wait for it too, but a process with threads
    cannot fork, and the indexer would then scan on one core.
    """
    parent = multiprocessing.parent_process()
    assert parent

    def stop_if_orphaned(*_: object) -> None:
        if not parent.is_alive():
            signal.raise_signal(signal.SIGTERM)

    signal.signal(signal.SIGIO, stop_if_orphaned)
    fcntl.fcntl(parent.sentinel, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(parent.sentinel, fcntl.F_SETFL, os.O_ASYNC)
    stop_if_orphaned()
