"""Shares work among forked processes, which can be stopped or killed at any moment without a hang.

`ProcessPoolExecutor` cannot: it waits for ever if Ctrl-C comes while it starts, or if a worker dies in the middle of
its answer. Here nothing holds a lock, and each worker answers through a pipe that ends when the worker does.
"""

import os
import signal
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import NoReturn, TypeVar, cast

from archive_tools.model.errors import SeedloftError

Item = TypeVar("Item")
Result = TypeVar("Result")

_NUMBER_BYTES = 4  # a pipe never splits so short a message, so workers can share one


def can_fork() -> bool:
    """Forking starts at once and needs no `__main__` guard in a user's script, but is unsafe beside other threads."""
    return threading.active_count() == 1 and hasattr(os, "fork")


def map_in_forks(
    work: Callable[[Item], Result], items: Sequence[Item], workers: int, ahead: int
) -> Generator[Result, None, None]:
    """The results in order. At most `ahead` items are begun beyond the one whose result is due."""
    with ExitStack() as stack:
        taking, giving = os.pipe()
        stack.callback(os.close, taking)
        stack.callback(os.close, giving)
        pipes = [_fork(stack, taking, lambda number: work(items[number])) for _ in range(workers)]
        done: dict[int, Result | Exception] = {}
        given = 0
        for due in range(len(items)):
            while given < min(due + 1 + ahead, len(items)):
                os.write(giving, given.to_bytes(_NUMBER_BYTES))
                given += 1
            # Answers that are not yet due are taken too, since their workers wait until they are.
            while ready := wait(pipes, 0 if due in done else None):
                done.update(_receive(cast(Connection, pipe)) for pipe in ready)
            if isinstance(result := done.pop(due), Exception):
                raise result
            yield result


def _fork(stack: ExitStack, tasks: int, work: Callable[[int], object]) -> Connection:
    """Starts a worker that ends with `stack`, and gives the pipe of its answers."""
    parent, (ours, theirs) = os.getpid(), Pipe()
    stack.enter_context(ours)
    # Python drops an exception that is raised during a fork.
    with theirs, signals_held(signal.SIGINT, signal.SIGTERM):
        if (worker := os.fork()) == 0:
            _serve(parent, tasks, work, theirs)  # never leaves this block, so stopping is left to the parent
        stack.callback(_end, worker)
    return ours


@contextmanager
def signals_held(*numbers: int) -> Iterator[None]:
    """They arrive when the block ends. In a process that is started within it, they stay held."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int, tasks: int, work: Callable[[int], object], answers: Connection) -> NoReturn:
    try:
        threading.Thread(target=_follow, args=(parent,), daemon=True).start()
        while True:
            number = int.from_bytes(os.read(tasks, _NUMBER_BYTES))
            try:
                answers.send((number, work(number)))
            except Exception as error:
                error.add_note(f"In the worker: {traceback.format_exc()}")
                answers.send((number, error))
    finally:
        os._exit(1)


def _follow(parent: int) -> NoReturn:
    """A worker must not outlive a parent that was killed."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


def _receive(pipe: Connection) -> tuple[int, Result | Exception]:
    try:
        return cast(tuple[int, Result | Exception], pipe.recv())
    except (EOFError, OSError):
        raise SeedloftError("a scanning process was killed, perhaps for lack of memory; index again") from None


def _end(worker: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # a program that ignores SIGCHLD has none to wait for
        os.kill(worker, signal.SIGKILL)
        os.waitpid(worker, 0)
