"""Opens a catalog on SQLite or PostgreSQL, and gives out its two kinds of transaction."""

import logging
import math
import os
import shlex
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from archive_tools.catalog import revisions
from archive_tools.model.deadline import OutOfTimeError, check_time, time_limit
from archive_tools.model.errors import CatalogError

Transaction = sa.Connection  # other packages pass it to the catalog's functions, and never use it

_log = logging.getLogger("seedloft")

_BUSY_SECONDS = 600  # how long a writer waits for another
_WRITER_LOCK = 0x5EED10F7
_SPARE = "spare"
_MAY_NOT_WRITE = ("42501", "25006")  # PostgreSQL's codes for a missing privilege, and for a read-only server or role
_STEPS = 100_000  # of SQLite's machine, from one look at the clock to the next
# A database that has vanished without a word must fail a request, not hang it. The URL may say otherwise.
_TIMEOUTS = {"connect_timeout": "5", "keepalives_idle": "30", "keepalives_interval": "10", "keepalives_count": "3"}


class Catalog:
    """`location` is a file path or a database URL. With `write`, the catalog is created if there is none.

    One from an earlier release is upgraded, with or without `write`, if this process has the right to change it.
    A reading that lasts longer than `query_seconds` raises `OutOfTimeError`.
    """

    def __init__(
        self, location: str | os.PathLike[str], *, write: bool = False, query_seconds: float = math.inf
    ) -> None:
        self._query_seconds = math.inf  # until it is open
        self.was_upgraded = False
        # One connection stays out of SQLAlchemy's pool, to spare a small request its checkout and return.
        self._spare: dict[str, Transaction] = {}  # its `pop` and `setdefault` need no lock
        url = _url(os.fspath(location))
        self.is_sqlite = url.get_backend_name() == "sqlite"
        self.path = Path(url.database or "") if self.is_sqlite else None
        self.name = str(self.path) if self.path else url.set(drivername="postgresql", query={}).render_as_string()
        if self.path and not write and _is_absent(self.path):
            raise CatalogError(f"there is no catalog at {self.path}; make one with `seedloft index PATH`")
        self._engine = _sqlite_engine(self.path, write) if self.path else _postgres_engine(url)
        if query_seconds < math.inf and not self.path:
            _limit_statements(self._engine, query_seconds)
        try:
            self._check_revision(write)
        except BaseException:
            self.close()
            raise
        self._query_seconds = query_seconds

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """One unchanging view of the catalog. Keep it short: finish it before sending anything to a client."""
        seconds = self._query_seconds
        end = time.monotonic() + seconds
        with self._connection() as db, time_limit(seconds):
            driver: Any = db.connection.dbapi_connection
            if self.is_sqlite:
                driver.execute("BEGIN")
                if seconds < math.inf:
                    driver.set_progress_handler(lambda: time.monotonic() > end, _STEPS)
            else:
                db.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
            try:
                yield db
                db.commit()  # a rollback would make psycopg forget its prepared statements
                driver.commit()  # SQLAlchemy knows of no transaction if only `Prepared` queries ran
            except (sa.exc.OperationalError, sqlite3.OperationalError) as error:
                if time.monotonic() < end:
                    raise
                raise OutOfTimeError(seconds) from error

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """Writers take turns, so each may count on what it reads. Readers never wait for them."""
        with self._connection() as db, db.begin():
            self._take_turn(db)
            if revisions.marked(db) != revisions.newest():  # our rows would lack what the newer release expects
                raise CatalogError(
                    f"the catalog {self.name} has been upgraded by a newer release of Seedloft; "
                    "restart this command with that release"
                )
            yield db

    def close(self) -> None:
        if spare := self._spare.pop(_SPARE, None):
            spare.close()
        self._engine.dispose()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @contextmanager
    def _connection(self) -> Iterator[Transaction]:
        try:
            db = self._spare.pop(_SPARE, None) or self._engine.connect()
            try:
                yield db
            except BaseException:
                db.close()
                raise
            if not self.is_sqlite or self._spare.setdefault(_SPARE, db) is not db:
                db.close()
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, sqlite3.Error) as error:
            raise CatalogError(f"the catalog {self.name} cannot be used: {_cause(error)}{self._way_out()}") from error

    def _take_turn(self, db: Transaction) -> None:
        """Wait for the writers' lock, which lasts until the transaction ends."""
        if self.is_sqlite:
            _when_free(db, "BEGIN IMMEDIATE")
        else:
            db.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITER_LOCK})")

    def _way_out(self) -> str:
        """A reader of SQLite's write-ahead log needs two files beside the catalog, and makes them if it may."""
        if not self.path or os.access(self.path.parent, os.W_OK, effective_ids=True):
            return ""
        return (
            f"; its folder is read-only, so SQLite cannot make {self.path.name}-wal and -shm there. Let this user "
            "write to the folder, keep `seedloft index --watch` running so that they exist, or, for a catalog that no "
            "longer changes, run `PRAGMA journal_mode = DELETE` on it"
        )

    def _check_revision(self, write: bool) -> None:
        with self.reading() as db:
            found = revisions.current(db, self.name)
        if found == revisions.newest():
            return
        if not found and not write:
            raise CatalogError(f"the catalog {self.name} is empty; run `seedloft index PATH` on it first")
        with self._connection() as db:
            if not found and self.is_sqlite:
                _when_free(db, "PRAGMA journal_mode = WAL")
            try:
                self._make_current(db)
            except (sa.exc.DBAPIError, sqlite3.Error) as error:
                if not found:
                    raise
                raise self._not_upgraded(error) from error

    def _make_current(self, db: Transaction) -> None:
        """Create or upgrade the tables in one transaction, unless another process has come first."""
        with revisions.changing_tables(db):
            self._take_turn(db)
            found = revisions.current(db, self.name)
            if found == revisions.newest():
                return
            if not found:
                revisions.create(db)
                return
            revisions.upgrade(db, self.name)
        self.was_upgraded = True
        # As a warning, it reaches standard error even in a command that keeps no log.
        _log.warning("Upgraded the catalog %s from revision %s to %s", self.name, found, revisions.newest())

    def _not_upgraded(self, error: Exception) -> CatalogError:
        if not _is_refused_write(error):
            return CatalogError(f"the catalog {self.name} could not be upgraded, and is as it was: {_cause(error)}")
        if self.path:
            how = f"--catalog {shlex.quote(self.name)}` as a user who may write to it and to its folder"
        else:
            how = "--catalog URL` with the URL of the primary server and of the role that owns the tables"
        return CatalogError(
            f"the catalog {self.name} was made by an earlier release, and this process may not upgrade it "
            f"({_cause(error)}); run `seedloft catalog upgrade {how}"
        )


def _cause(error: Exception) -> str:
    return str(getattr(error, "orig", error)).partition("\n")[0]


def _is_refused_write(error: Exception) -> bool:
    original = getattr(error, "orig", error)
    if getattr(original, "sqlite_errorname", "").startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN")):
        return True
    return getattr(original, "sqlstate", None) in _MAY_NOT_WRITE


def _url(location: str) -> sa.URL:
    if "://" not in location:
        return sa.URL.create("sqlite", database=os.path.abspath(os.path.expanduser(location)))
    try:
        url = sa.make_url(location)
    except (sa.exc.ArgumentError, ValueError):
        raise CatalogError("the catalog's URL is malformed; write it like postgresql://user@host/database") from None
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database:
        return _url(url.database)
    raise CatalogError(f"a catalog is a file path or a postgresql:// URL, not {url.render_as_string()}")


def _is_absent(path: Path) -> bool:
    try:
        return not path.exists()
    except OSError as error:
        raise CatalogError(f"the catalog {path} cannot be read: {error.strerror}") from None


def _sqlite_engine(path: Path, write: bool) -> sa.Engine:
    def connect() -> sqlite3.Connection:
        # With no isolation level the driver leaves BEGIN to `reading` and `writing`.
        connection = sqlite3.connect(path, timeout=_BUSY_SECONDS, isolation_level=None, check_same_thread=False)
        connection.execute("PRAGMA synchronous = NORMAL")
        connection.execute("PRAGMA foreign_keys = ON")
        return connection

    if write:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise CatalogError(f"the catalog {path} cannot be made: {error.strerror}") from error
    return sa.create_engine("sqlite://", creator=connect, poolclass=sa.QueuePool, pool_size=8, max_overflow=-1)


def _when_free(db: Transaction, statement: str) -> None:
    """Runs a statement that needs SQLite's write lock.

    The waiting is done here, since SQLite's own is deaf to Ctrl-C, and does not cover a change of journal mode.
    """
    driver: Any = db.connection.dbapi_connection
    end = time.monotonic() + _BUSY_SECONDS
    driver.execute("PRAGMA busy_timeout = 100")
    try:
        while True:
            try:
                driver.execute(statement)
                return
            except sqlite3.OperationalError as error:
                if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > end:
                    raise
            time.sleep(0.005)
    finally:
        driver.execute(f"PRAGMA busy_timeout = {_BUSY_SECONDS * 1000}")


def _limit_statements(engine: sa.Engine, seconds: float) -> None:
    """PostgreSQL ends a long statement itself; a long row of short ones is ended between two of them."""

    @sa.event.listens_for(engine, "connect")
    def set_timeout(connection: Any, _: object) -> None:
        connection.execute(f"SET statement_timeout = {math.ceil(seconds * 1000)}")
        connection.commit()

    @sa.event.listens_for(engine, "do_execute")
    def check(*_: object) -> None:
        check_time()


def _postgres_engine(url: sa.URL) -> sa.Engine:
    try:
        return sa.create_engine(
            url.set(query={**_TIMEOUTS, **url.query}), pool_size=8, max_overflow=8, pool_pre_ping=True
        )
    except ImportError:
        raise CatalogError(
            "a PostgreSQL catalog needs a driver; add the `postgres` extra: in a clone of Seedloft, "
            'pip install ".[postgres]"'
        ) from None
