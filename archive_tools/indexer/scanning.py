"""Scans files in batches, on all the cores when there is enough to do."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from archive_tools.formats import xml_limits
from archive_tools.formats.files.contents import read_contents
from archive_tools.formats.files.small_files import read_small_files
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.forks import can_fork, map_in_forks, map_in_spawned
from archive_tools.indexer.spool import Spool
from archive_tools.indexer.storing import Batch
from archive_tools.indexer.survey import Due
from archive_tools.model.errors import (
    ArchiveError,
    BucketError,
    GoneError,
    ReplacedError,
    SeedloftError,
    TransientError,
)
from archive_tools.model.files import UNREAD, Contents
from archive_tools.model.problems import Problem
from archive_tools.storage import connections
from archive_tools.storage.interface import storage_of
from archive_tools.storage.locations import in_bucket

Scanned = dict[str, Contents | None]  # None for a file that has gone meanwhile

_BATCH_BYTES = 64 * 2**20
_COST_PER_FILE = 2**16  # opening and storing a file takes as long as scanning this many bytes
_BATCHES_AHEAD = 3  # for each worker
# An object is mostly waited for. So each worker streams several, and a batch has room for several large ones.
_OBJECTS_AT_ONCE = 8
_BUCKET_BATCH_BYTES = 256 * 2**20
_COST_PER_OBJECT = 2**20


class _Task(NamedTuple):
    root: str
    paths: list[str]
    encodings: Sequence[NamedEncoding]


def in_batches(files: Iterable[Due], root: str) -> Iterator[list[Due]]:
    """Group the files so that each group takes about as long to scan."""
    per_file, most = (_COST_PER_OBJECT, _BUCKET_BATCH_BYTES) if in_bucket(root) else (_COST_PER_FILE, _BATCH_BYTES)
    batch: list[Due] = []
    cost = 0
    for file in files:
        batch.append(file)
        cost += file.size + per_file
        if cost >= most:
            yield batch
            batch = []
            cost = 0
    if batch:
        yield batch


def scan_batch(root: str, paths: Sequence[str], encodings: Sequence[NamedEncoding]) -> Scanned:
    """Scan these files, whose paths are relative to the root."""
    full = {path: os.path.join(root, path) for path in paths}
    if in_bucket(root):
        return dict(zip(paths, _scan_objects(list(full.values()), encodings), strict=True))
    small = read_small_files(full.values())
    return {path: small.get(full[path]) or _scan(full[path], encodings) for path in paths}


def _scan_objects(locations: Sequence[str], encodings: Sequence[NamedEncoding]) -> list[Contents | None]:
    # Unlike those of `concurrent.futures`, these threads are not waited for, so a silent server cannot delay Ctrl-C.
    from multiprocessing.pool import ThreadPool

    with ThreadPool(min(len(locations), _OBJECTS_AT_ONCE)) as pool:
        return list(pool.imap(partial(_scan, encodings=encodings), locations))


def unreadable(cause: str) -> Contents:
    """Return the contents that stand for a file which could not be read."""
    return Contents(UNREAD, problems=[Problem("unreadable", cause)])


def _scan(path: str, encodings: Sequence[NamedEncoding]) -> Contents | None:
    """Scan one file, or return None if it has gone. Only a fault of a whole bucket is raised."""
    try:
        return with_response_problems(read_contents(path, encodings))
    except GoneError:
        return None
    except TransientError as error:
        storage_of(path).has_entries(os.path.dirname(path))  # raises if it is the whole bucket that does not answer
        return unreadable(error.cause)
    except BucketError:  # every other object would fail in the same way, and as slowly
        raise
    except ReplacedError:
        return unreadable("it was replaced while it was being read; index again")
    except ArchiveError as error:
        return unreadable(error.cause)
    except SeedloftError as error:
        return unreadable(str(error))
    except Exception as error:  # one strange file must not stop a night's indexing
        return unreadable(f"Seedloft failed on it ({error!r}); please report this")


def with_response_problems(contents: Contents) -> Contents:
    """Add the responses that are wrong or unusable. The file itself is sound, so its reader does not list them."""
    if contents.metadata:
        from archive_tools.model.response.faults import response_problems  # late, since most files hold only data

        contents.problems += response_problems(contents.metadata.stations)
    return contents


def scan_batches(batches: Spool[Batch], workers: int | None) -> Generator[Scanned, None, None]:
    """Yield the results in order. Workers keep only a little ahead, so memory does not grow if storing is slower."""
    workers = min(workers or cores(), len(batches))
    tasks = (_Task(batch.archive.root, list(batch.known), batch.encodings) for batch in batches)
    if workers <= 1:
        yield from map(_perform, tasks)
        return
    ahead = _BATCHES_AHEAD * workers
    if any(in_bucket(batch.archive.root) for batch in batches):
        work = partial(_perform_elsewhere, xml_limits.in_force, connections.current_settings())
        yield from map_in_spawned(work, tasks, workers, ahead)
    elif can_fork():
        yield from map_in_forks(_perform, tasks, workers, ahead)
    else:
        yield from _map_in_threads(_perform, tasks, workers, ahead)


def _perform(task: _Task) -> Scanned:
    return scan_batch(*task)


def _perform_elsewhere(
    limits: xml_limits.XmlLimits, buckets: Sequence[connections.BucketSettings], task: _Task
) -> Scanned:
    """Do the task in a new interpreter, under the settings that hold for the whole of this one."""
    xml_limits.enforce(limits)
    connections.configure(buckets)
    return _perform(task)


def _map_in_threads(
    scan: Callable[[_Task], Scanned], tasks: Iterable[_Task], workers: int, ahead: int
) -> Generator[Scanned, None, None]:
    """Scan in threads, and yield the results in order.

    Reading, hashing and numpy release the interpreter's lock, so large files still use several cores.
    """
    pending: deque[Future[Scanned]] = deque()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for task in tasks:
                pending.append(pool.submit(scan, task))
                if len(pending) > ahead:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
