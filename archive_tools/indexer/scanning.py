"""Scans files in batches, on all the cores when there is enough to do."""

import os
from collections import deque
from collections.abc import Callable, Generator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial

from archive_tools.formats.files.contents import read_contents
from archive_tools.formats.files.small_files import read_small_files
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.forks import can_fork, map_in_forks
from archive_tools.model.errors import ArchiveError
from archive_tools.model.files import UNREAD, Contents, Stamp
from archive_tools.model.problems import Problem

Scanned = dict[str, Contents | None]  # None for a file that has gone meanwhile

_BATCH_BYTES = 64 * 2**20
_COST_PER_FILE = 2**16  # opening and storing a file takes as long as scanning this many bytes
_BATCHES_AHEAD = 3  # for each worker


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
        return unreadable(error.cause) if os.path.lexists(path) else None
    except Exception as error:  # one strange file must not stop a night's indexing
        return unreadable(f"Seedloft failed on it ({error!r}); please report this")


def scan_batches(
    root: str, batches: Sequence[Sequence[str]], encodings: Sequence[NamedEncoding], workers: int | None
) -> Generator[Scanned, None, None]:
    """The results, in order. Workers keep only a little ahead, so memory does not grow if storing is slower."""
    workers = min(workers or cores(), len(batches))
    scan = partial(scan_batch, root, encodings=encodings)
    if workers <= 1:
        yield from map(scan, batches)
        return
    spread = map_in_forks if can_fork() else _map_in_threads
    yield from spread(scan, batches, workers, _BATCHES_AHEAD * workers)


def _map_in_threads(
    scan: Callable[[Sequence[str]], Scanned], batches: Sequence[Sequence[str]], workers: int, ahead: int
) -> Generator[Scanned, None, None]:
    """Reading, hashing and numpy release the interpreter's lock, so large files still use several cores."""
    pending: deque[Future[Scanned]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for batch in batches:
                pending.append(pool.submit(scan, batch))
                if len(pending) > ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
