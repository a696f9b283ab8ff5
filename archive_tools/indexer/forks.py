"""Shares work among forked or spawned processes, which can be stopped or killed at any moment without a hang.

`ProcessPoolExecutor` cannot: it waits for ever if Ctrl-C comes while it starts, or if a worker dies in the middle of
its result. Here nothing holds a lock, and each worker replies through a pipe that ends when the worker does.
"""

import os
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from multiprocessing.connection import Connection, Pipe, wait
from typing import Any, NoReturn, TypeVar, cast

from archive_tools.model.errors import SeedloftError

Item = TypeVar("Item")
Result = TypeVar("Result")

_SCANNER_KILLED = "a scanning process was killed, perhaps for lack of memory; index again"

# What a spawned worker runs. Unlike multiprocessing's, it does not import the user's script, which so needs no guard.
_SPAWNED = "import sys; sys.path[:] = sys.argv[3:]; from archive_tools.indexer.forks import _serve_spawned as s; s()"


def can_fork() -> bool:
    """Tell whether this process may fork, which is unsafe beside other threads.

    Forking starts at once and needs no `__main__` guard in a user's script. Python does not count the threads that
    obstore starts at its first request, whoever makes that.
    """
    return threading.active_count() == 1 and "obstore" not in sys.modules and hasattr(os, "fork")


def map_in_forks(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int, ahead: int, death: str = _SCANNER_KILLED
) -> Generator[Result, None, None]:
    """Yield the results in order. At most `ahead` items are taken beyond the one whose result is due.

    `death` is the message of the error that is raised if a worker is killed.
    """
    return _map(lambda stack: _fork(stack, work), items, workers, ahead, death)


def map_in_spawned(
    work: Callable[[Item], Result], items: Iterable[Item], workers: int, ahead: int
) -> Generator[Result, None, None]:
    """Do as `map_in_forks` does, in new interpreters. They get only `work`, pickled, and the environment."""
    return _map(lambda stack: _spawn(stack, work), items, workers, ahead, _SCANNER_KILLED)


def _map(
    start: Callable[[ExitStack], Connection], items: Iterable[Item], workers: int, ahead: int, death: str
) -> Generator[Any, None, None]:
    """Start the workers, hand each idle one the next item, and yield the results in the order of the items."""
    with ExitStack() as stack:
        pipes = [start(stack) for _ in range(workers)]
        numbered = enumerate(items)
        busy: dict[Connection, int] = {}  # the number of the item that each has
        done: dict[int, object] = {}
        due = 0
        while True:
            # Only an idle worker is given an item, since one that is writing its result would never read it.
            room = ahead + 1 - len(busy) - len(done)
            idle = [pipe for pipe in pipes if pipe not in busy][:room]
            for pipe, (number, item) in zip(idle, numbered, strict=False):
                with _reporting(death):
                    pipe.send(item)
                busy[pipe] = number
            if not busy and not done:
                return
            # Results that are not yet due are taken too, so that their workers can go on.
            if ready := cast(list[Connection], wait(list(busy), 0 if due in done else None)):
                with _reporting(death):
                    done |= {busy.pop(pipe): pipe.recv() for pipe in ready}
                continue
            result = done.pop(due)
            if isinstance(result, Exception):
                raise result
            yield result
            due += 1


def _fork(stack: ExitStack, work: Callable[[Item], object]) -> Connection:
    """Start a worker that ends with `stack`, and return the pipe for its items and results."""
    parent = os.getpid()
    # Python drops an exception that is raised during a fork, or in a finalizer such as that of a pipe.
    with signals_held(signal.SIGINT, signal.SIGTERM):
        ours, theirs = Pipe()
        stack.enter_context(ours)
        with theirs:
            if (worker := os.fork()) == 0:
                _serve(parent, work, theirs)  # never leaves this block, so stopping is left to the parent
            stack.callback(_end, worker)
        del theirs
    return ours


def _spawn(stack: ExitStack, work: Callable[[Item], object]) -> Connection:
    """Do as `_fork` does, in a new interpreter."""
    with signals_held(signal.SIGINT, signal.SIGTERM):
        ours, theirs = Pipe()
        stack.enter_context(ours)
        with theirs:
            command = [sys.executable, "-c", _SPAWNED, str(os.getpid()), str(theirs.fileno()), *map(str, sys.path)]
            variables = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
            worker = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], env=variables)
            stack.enter_context(worker)  # which waits for it
            stack.callback(worker.kill)
        del theirs
    with _reporting(_SCANNER_KILLED):
        ours.send(work)
    return ours


def _serve_spawned() -> NoReturn:
    parent, descriptor = map(int, sys.argv[1:3])
    pipe = Connection(descriptor)
    try:
        work = pipe.recv()
    except EOFError:  # the parent has ended
        os._exit(1)
    _serve(parent, work, pipe)


@contextmanager
def signals_held(*numbers: int) -> Iterator[None]:
    """Hold these signals back until the block ends. In a process that is started within it, they stay held."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, ())
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, numbers)
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _serve(parent: int, work: Callable[[Item], object], pipe: Connection) -> NoReturn:
    """Be a worker: reply to each item with its result or its exception, until the process is ended."""
    try:
        threading.Thread(target=_exit_with_parent, args=(parent,), daemon=True).start()
        while True:
            item = pipe.recv()
            try:
                pipe.send(work(item))
            except Exception as error:
                error.add_note(f"In the worker: {traceback.format_exc()}")
                pipe.send(error)
    finally:
        os._exit(1)


def _exit_with_parent(parent: int) -> NoReturn:
    """End this worker once its parent has gone, as when that was killed."""
    while os.getppid() == parent:
        time.sleep(0.2)
    os._exit(1)


@contextmanager
def _reporting(death: str) -> Iterator[None]:
    """Turn a broken pipe within the block into an error with the message `death`."""
    try:
        yield
    except (EOFError, OSError):
        raise SeedloftError(death) from None


def _end(worker: int) -> None:
    with suppress(ProcessLookupError, ChildProcessError):  # a program that ignores SIGCHLD has none to wait for
        os.kill(worker, signal.SIGKILL)
        os.waitpid(worker, 0)
