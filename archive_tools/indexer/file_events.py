"""Listens to the file-system events that tell which paths have changed.

On Linux each folder needs a watch of its own, which is added as the walk comes to it. So what the walk leaves out is
not watched, events name a path as the catalog does, and a folder that cannot be watched costs no other its watch.
watchfiles, which serves on other systems, walks the tree by itself and gives up at the first such folder.
"""

import errno
import logging
import os
import sys
import threading
import time
from collections.abc import Generator
from contextlib import suppress
from typing import TYPE_CHECKING, Protocol

from archive_tools.model.problems import printable

if TYPE_CHECKING:
    from watchfiles.main import FileChange

log = logging.getLogger("seedloft")

WAIT_SECONDS = 0.1  # the longest that an event is held back
_RETRY_SECONDS = 30

_LIMITS = {
    errno.ENOSPC: "the limit on watches is reached; raise fs.inotify.max_user_watches, or exclude old folders",
    errno.EMFILE: "the limit on watchers or open files is reached; raise fs.inotify.max_user_instances",
}


class FileEvents(Protocol):
    """Tells which paths have changed in the folders that are watched."""

    def add_folder(self, folder: str) -> None:
        """Watch the folder under this name from now on. If that fails, say so in the log."""

    def begin_sweep(self) -> None:
        """Note that every folder that is still wanted is about to be added again."""

    def end_sweep(self) -> None:
        """Stop watching the folders that have not been added since the sweep began."""

    def read(self) -> set[str] | None:
        """Wait a moment, and return the paths that have changed, or None if events were lost."""

    def close(self) -> None: ...


def events_under(folder: str) -> FileEvents:
    return FolderEvents(folder) if sys.platform == "linux" else TreeEvents(folder)


class _Warnings:
    """Says once for each cause that something is not watched."""

    def __init__(self) -> None:
        self._causes: set[str] = set()

    def add(self, folder: str, cause: str) -> None:
        if cause not in self._causes:
            self._causes.add(cause)
            log.warning(
                "%s cannot be watched: %s. Only sweeps find changes there, and in other folders with the same fault",
                printable(folder),
                printable(cause),
            )


class FolderEvents:
    """Gets events from Linux's inotify, with a watch for each folder."""

    def __init__(self, top: str) -> None:
        from inotify_simple import INotify, flags

        self._top = top
        self._flags, self._open = flags, INotify
        self._inotify: INotify | None = None
        self._folders: dict[int, str] = {}  # by the number of their watch
        self._unconfirmed: set[int] = set()  # the watches that the sweep under way has not come to
        self._forbidden: set[str] = set()
        self._warnings = _Warnings()
        self._guard = threading.Lock()  # so that no event is read before its watch has a name

    def add_folder(self, folder: str) -> None:
        flags = self._flags
        changes = flags.CREATE | flags.MODIFY | flags.ATTRIB | flags.DELETE | flags.MOVED_FROM | flags.MOVED_TO
        with self._guard:
            try:
                self._inotify = self._inotify or self._open()
                # A folder that is watched already keeps its number, so one that was renamed gets its new name.
                number = self._inotify.add_watch(folder, changes | flags.ONLYDIR | flags.EXCL_UNLINK)
            except (FileNotFoundError, NotADirectoryError):
                return
            except OSError as error:
                if isinstance(error, PermissionError):
                    self._forbidden.add(folder)
                self._warnings.add(folder, _LIMITS.get(error.errno or 0) or error.strerror or str(error))
                return
            self._folders[number] = folder
            self._unconfirmed.discard(number)
            self._forbidden.discard(folder)

    def begin_sweep(self) -> None:
        with self._guard:
            self._unconfirmed = set(self._folders)

    def end_sweep(self) -> None:
        with self._guard:
            while self._inotify and self._unconfirmed:
                number = self._unconfirmed.pop()
                self._folders.pop(number, None)
                with suppress(OSError):  # it has ended with its folder
                    self._inotify.rm_watch(number)

    def read(self) -> set[str] | None:
        time.sleep(WAIT_SECONDS)
        flags = self._flags
        changed: set[str] = set()
        is_complete = True
        with self._guard:
            if self._inotify is None:
                return changed
            for number, mask, _, name in self._inotify.read(timeout=0):
                if mask == flags.Q_OVERFLOW:
                    is_complete = False
                elif mask == flags.IGNORED:
                    # No parent tells of the top folder, and one that takes its place may have the same inode.
                    if self._folders.pop(number, None) == self._top:
                        is_complete = False
                elif name and number in self._folders:
                    path = os.path.join(self._folders[number], name)
                    # A folder's new time or mode is no reason to walk it, unless it may have become readable.
                    if mask != flags.ATTRIB | flags.ISDIR or path in self._forbidden:
                        changed.add(path)
        return changed if is_complete else None

    def close(self) -> None:
        with self._guard:
            if self._inotify:
                self._inotify.close()
            self._inotify = None


class TreeEvents:
    """Gets the events of a whole tree from watchfiles, on systems other than Linux."""

    def __init__(self, folder: str) -> None:
        self._folder = folder
        self._changes: Generator[set[FileChange], None, None] | None = None
        self._next_attempt = 0.0
        self._warnings = _Warnings()

    def add_folder(self, folder: str) -> None:
        """Do nothing, since the tree's watch covers it."""

    def begin_sweep(self) -> None:
        """Do nothing, since the tree has only one watch."""

    def end_sweep(self) -> None:
        """Do nothing, since the tree has only one watch."""

    def read(self) -> set[str] | None:
        import watchfiles

        if time.monotonic() < self._next_attempt:
            time.sleep(WAIT_SECONDS)
            return set()
        is_new = self._changes is None
        wait = round(1000 * WAIT_SECONDS)
        self._changes = self._changes or watchfiles.watch(
            self._folder, watch_filter=None, debounce=wait, rust_timeout=wait, yield_on_timeout=True
        )
        try:
            changed = {path for _, path in next(self._changes)}
        except Exception as error:
            self._warnings.add(self._folder, str(error))
            self._changes = None
            self._next_attempt = time.monotonic() + _RETRY_SECONDS
            return set()
        return None if is_new else changed

    def close(self) -> None:
        if self._changes:
            self._changes.close()
        self._changes = None
