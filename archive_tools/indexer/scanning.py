"""Scans files in batches, on all the cores when there is enough to do."""

import multiprocessing
import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

from archive_tools.formats.archive_file import cause_of
from archive_tools.formats.contents import read_contents
from archive_tools.formats.miniseed.bare import NamedEncoding
from archive_tools.formats.small_files import read_small_files
from archive_tools.model.errors import ArchiveError, SeedloftError
from archive_tools.model.files import UNREAD, Contents, Stamp
from archive_tools.model.problems import Problem

Scanned = dict[str, Contents | None]  # None for a file that has gone meanwhile

_BATCH_BYTES = 64 * 2**20
_COST_PER_FILE = 2**16  # opening and storing a file takes as long as scanning this many bytes


def make_batches(files: Mapping[str, Stamp]) -> list[list[str]]:
    batches: list[list[str]] = []
    cost = _BATCH_BYTES
    for path, stamp in files.items():
        if cost >= _BATCH_BYTES:
            batches.append([])
            cost = 0
        batches[-1].append(path)
        cost += stamp.size + _COST_PER_FILE
    return batches


def scan_batch(root: str, paths: Sequence[str], encodings: Sequence[NamedEncoding]) -> Scanned:
    full = {path: os.path.join(root, path) for path in paths}
    small = read_small_files(full.values())
    return {path: small.get(full[path]) or _scan(full[path], encodings) for path in paths}


def unreadable(cause: str) -> Contents:
    return Contents(UNREAD, problems=[Problem("unreadable", cause)])


def _scan(path: str, encodings: Sequence[NamedEncoding]) -> Contents | None:
    try:
        return read_contents(path, encodings)
    except ArchiveError as error:
        return unreadable(cause_of(error, path)) if os.path.lexists(path) else None
    except Exception as error:  # one strange file must not stop a night's indexing
        return unreadable(f"Seedloft failed on it ({error!r}); please report this")


def scan_batches(
    root: str, batches: Sequence[Sequence[str]], encodings: Sequence[NamedEncoding], workers: int | None
) -> Generator[Scanned, None, None]:
    """The results, in order. Workers keep only a little ahead, so memory does not grow if storing is slower."""
    workers = min(workers or cores(), len(batches))
    if workers <= 1:
        yield from (scan_batch(root, batch, encodings) for batch in batches)
        return
    # Forking starts at once and needs no `__main__` guard in a user's script, but is unsafe beside other threads.
    can_fork = threading.active_count() == 1 and "fork" in multiprocessing.get_all_start_methods()
    if not can_fork:
        yield from _in_threads(root, batches, encodings, workers)
        return
    with ProcessPoolExecutor(workers, multiprocessing.get_context("fork"), _start_worker) as pool:
        try:
            yield from _ahead(lambda batch: pool.submit(scan_batch, root, batch, encodings), batches, workers)
        except BrokenProcessPool:
            raise SeedloftError("a scanning process was killed, perhaps for lack of memory; index again") from None


def _in_threads(
    root: str, batches: Sequence[Sequence[str]], encodings: Sequence[NamedEncoding], workers: int
) -> Iterator[Scanned]:
    """Reading, hashing and numpy release the interpreter's lock, so large files still use several cores."""
    with ThreadPoolExecutor(workers) as pool:
        yield from _ahead(lambda batch: pool.submit(scan_batch, root, batch, encodings), batches, workers)


def _ahead(
    submit: Callable[[Sequence[str]], Future[Scanned]], batches: Sequence[Sequence[str]], workers: int
) -> Iterator[Scanned]:
    pending: deque[Future[Scanned]] = deque()
    try:
        for batch in batches:
            pending.append(submit(batch))
            if len(pending) > 3 * workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _start_worker() -> None:
    """Ctrl-C is the parent's to handle, and a worker must not outlive a parent that was killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    parent = os.getppid()

    def follow() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
