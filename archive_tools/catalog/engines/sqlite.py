"""Connects to a catalog in a SQLite file."""

import logging
import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from archive_tools.model.deadline import check_time
from archive_tools.model.errors import CatalogError

SIDE_FILES = ("-wal", "-shm", "-journal")  # what SQLite adds to the catalog's name for the files beside it

_log = logging.getLogger("seedloft")

_BUSY_SECONDS = 600  # how long a writer waits for another
_STEPS = 20_000  # of SQLite's machine, from one look at the clock to the next
_LONGEST_LOG = 32 * 2**20
_READERS_SECONDS = 2  # how long a writer waits for readers, so as to empty the write-ahead log
_MOUNTS = "/proc/self/mountinfo"
_NETWORK_FILE_SYSTEMS = {
    *("nfs", "nfs4", "cifs", "smb3", "afs", "ceph", "lustre", "gpfs", "beegfs", "gfs2", "ocfs2"),
    *("fuse.ceph-fuse", "fuse.glusterfs", "fuse.sshfs"),
}


class Sqlite:
    """Does for `Catalog` what is special to SQLite. `Postgres` has the same methods."""

    def __init__(self, path: Path, write: bool) -> None:
        self.path = path
        self.name = str(path)
        self._log_limit = _LONGEST_LOG
        try:
            if write:
                path.parent.mkdir(parents=True, exist_ok=True)
            elif not path.exists():
                raise CatalogError(
                    f"there is no catalog at {path}; name yours with --catalog or --config, "
                    "or make one with `seedloft index PATH`"
                )
        except OSError as error:
            raise CatalogError(
                f"the catalog {path} cannot be {'made' if write else 'read'}: {error.strerror}"
            ) from None
        self.engine = sa.create_engine(
            "sqlite://", creator=self._connect, poolclass=sa.QueuePool, pool_size=8, max_overflow=-1
        )

    def _connect(self) -> sqlite3.Connection:
        # With no isolation level the driver leaves BEGIN to us.
        connection = sqlite3.connect(self.path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False)
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute(f"PRAGMA journal_size_limit = {_LONGEST_LOG}")
        return connection

    def begin_reading(self, db: sa.Connection, seconds: float | None) -> None:
        driver = driver_of(db)
        driver.execute("BEGIN")
        # An exception in the handler interrupts the statement. It would swallow Ctrl-C too, so only servers have one.
        driver.set_progress_handler(None if seconds is None else check_time, _STEPS)

    def begin_writing(self, db: sa.Connection) -> None:
        driver_of(db).set_progress_handler(None, 0)
        _when_free(db, "BEGIN IMMEDIATE")

    def after_writing(self, db: sa.Connection) -> None:
        """Empty the write-ahead log if it has grown long.

        SQLite starts it anew only at a moment when nobody reads from it, and a busy server has no such moment. This
        waits for the readers under way, while new ones go on. If one of them stays, as a backup does, the next try
        comes when the log has grown by as much again.
        """
        with suppress(OSError):
            size = os.stat(os.path.realpath(self.path) + "-wal").st_size
            if size <= _LONGEST_LOG:
                self._log_limit = _LONGEST_LOG
            elif size > self._log_limit:
                with _waiting_at_most(db, _READERS_SECONDS) as driver:
                    is_blocked, *_ = driver.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()
                self._log_limit = size + _LONGEST_LOG if is_blocked else _LONGEST_LOG

    def prepare_empty(self, db: sa.Connection) -> None:
        _when_free(db, "PRAGMA journal_mode = WAL")

    @contextmanager
    def changing_tables(self, db: sa.Connection) -> Iterator[None]:
        """Turn the foreign keys off, around a transaction, since within one that would do nothing.

        SQLite alters a table by copying it and dropping the old one, and with foreign keys on, the drop would delete
        every row that refers to it. So a migration that deletes rows must delete their children itself.
        """
        driver = driver_of(db)
        driver.execute("PRAGMA foreign_keys = OFF")
        try:
            yield
        finally:
            driver.execute("PRAGMA foreign_keys = ON")

    def is_damage(self, error: BaseException) -> bool:
        return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB"))

    def is_refused_write(self, error: BaseException) -> bool:
        return getattr(error, "sqlite_errorname", "").startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN"))

    def advice(self, error: BaseException) -> str:
        """Explain a read-only folder: a reader of the write-ahead log needs two files there, and makes them."""
        if os.access(self.path.parent, os.W_OK, effective_ids=True):
            return ""
        return (
            f"; its folder is read-only, so SQLite cannot make {self.path.name}-wal and -shm there. Let this user "
            "write to the folder, keep `seedloft index --watch` running so that they exist, or, for a catalog that no "
            "longer changes, run `PRAGMA journal_mode = DELETE` on it"
        )


def driver_of(db: sa.Connection) -> sqlite3.Connection:
    """Return the `sqlite3` connection that lies beneath SQLAlchemy's."""
    driver: Any = db.connection.dbapi_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


@contextmanager
def _waiting_at_most(db: sa.Connection, seconds: float) -> Iterator[sqlite3.Connection]:
    """Shorten the time for which the connection waits for a lock, within a `with` block."""
    driver = driver_of(db)
    driver.execute(f"PRAGMA busy_timeout = {round(seconds * 1000)}")
    try:
        yield driver
    finally:
        driver.execute(f"PRAGMA busy_timeout = {_BUSY_SECONDS * 1000}")


def _when_free(db: sa.Connection, statement: str) -> None:
    """Run a statement that needs the write lock.

    The waiting is done here, since SQLite's own is deaf to Ctrl-C, and does not cover a change of journal mode.
    """
    end = time.monotonic() + _BUSY_SECONDS
    with _waiting_at_most(db, 0.1) as driver:
        while True:
            try:
                driver.execute(statement)
                return
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > end:
                    raise
            time.sleep(0.005)


@cache
def warn_of_network_file_system(path: Path) -> None:
    """Warn if the catalog is on a network file system, once in a process.

    SQLite's locks and the index of its log are shared through memory, and so only on one machine.
    """
    if (kind := _file_system_of(os.path.dirname(os.path.realpath(path)))) in _NETWORK_FILE_SYSTEMS:
        _log.warning(
            "The catalog %s is on a network file system (%s), where opening it from a second machine damages it. "
            "Put it on a local disk with --catalog, or use PostgreSQL",
            path,
            kind,
        )


def _file_system_of(folder: str) -> str | None:
    """Return the type of the folder's file system, or None where the system does not tell."""
    with suppress(OSError), open(_MOUNTS, errors="replace") as mounts:
        device = os.stat(folder).st_dev
        for line in mounts:
            _, _, device_numbers, *_ = line.split()
            if device_numbers == f"{os.major(device)}:{os.minor(device)}":
                _, _, file_system = line.partition(" - ")  # its type, source and options
                return file_system.split()[0]
    return None
