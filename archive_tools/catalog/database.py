"""Opens a catalog on SQLite or PostgreSQL, and gives out its two kinds of transaction."""

import logging
import math
import os
import shlex
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import sqlalchemy as sa

from archive_tools.catalog import revisions
from archive_tools.catalog.engines.postgres import MALFORMED_URL, Postgres
from archive_tools.catalog.engines.sqlite import Sqlite, warn_of_network_file_system
from archive_tools.model.deadline import check_time, time_limit
from archive_tools.model.errors import CatalogError, DamagedCatalogError, ReadOnlyCatalogError
from archive_tools.storage.locations import require_disk

Transaction = sa.Connection  # other packages pass it to the catalog's functions, and never use it

_log = logging.getLogger("seedloft")

_SPARE = "spare"


class Catalog:
    """Opens the catalog at `location`, a file path or a database URL. With `write`, a missing one is created.

    One from an earlier release is upgraded, with or without `write`, if this process has the right to change it.
    With `as_it_is`, no tables are created or upgraded, and `revision` tells what there is.
    A reading that lasts longer than `query_seconds` raises `OutOfTimeError`.
    """

    def __init__(
        self,
        location: str | os.PathLike[str],
        *,
        write: bool = False,
        query_seconds: float = math.inf,
        as_it_is: bool = False,
    ) -> None:
        self._query_seconds = math.inf  # until it is open
        self.was_upgraded = False
        # One connection stays out of SQLAlchemy's pool, to spare a small request its checkout and return.
        self._spare: dict[str, Transaction] = {}  # its `pop` and `setdefault` need no lock
        self.path = file_of(location)
        self.is_sqlite = self.path is not None
        self._backend: Sqlite | Postgres
        if self.path:
            self._backend = Sqlite(self.path, write)
            if not as_it_is:  # a backup may well lie there
                warn_of_network_file_system(self.path)
        else:
            self._backend = Postgres(os.fspath(location), query_seconds < math.inf)
        self.name = self._backend.name
        self._engine = self._backend.engine
        try:
            with self.reading() as db:
                self.revision = revisions.current(db, self.name)
            if not self.revision and not write:
                raise CatalogError(f"the catalog {self.name} is empty; run `seedloft index PATH` on it first")
            if self.revision != revisions.newest() and not as_it_is:
                self._make_current()
        except BaseException:
            self.close()
            raise
        self._query_seconds = query_seconds

    @contextmanager
    def reading(self) -> Iterator[Transaction]:
        """Give one unchanging view of the catalog. Keep it short: finish it before sending anything to a client."""
        seconds = self._query_seconds
        with self._connection() as db, time_limit(seconds):
            driver: Any = db.connection.dbapi_connection
            self._backend.begin_reading(db, seconds if seconds < math.inf else None)
            try:
                yield db
                db.commit()  # a rollback would make psycopg forget its prepared statements
                driver.commit()  # SQLAlchemy knows of no transaction if only `Prepared` queries ran
            except (sa.exc.OperationalError, sqlite3.OperationalError):
                check_time()  # which says why, if the statement was stopped
                raise

    @contextmanager
    def writing(self) -> Iterator[Transaction]:
        """Give a transaction. Writers take turns, so each may count on what it reads. Readers never wait for them."""
        with self._connection(is_writing=True) as db:
            with db.begin():
                self._take_turn(db)
                if revisions.marked(db) != revisions.newest():  # our rows would lack what the newer release expects
                    raise CatalogError(
                        f"the catalog {self.name} has been upgraded by a newer release of Seedloft; "
                        "restart this command with that release"
                    )
                yield db
            self._backend.after_writing(db)

    @contextmanager
    def changing_tables(self) -> Iterator[Transaction]:
        """Give a writer's transaction in which tables may be created and migrated."""
        with self._connection(is_writing=True) as db:
            if not self.revision:
                self._backend.prepare_empty(db)
            with self._backend.changing_tables(db), db.begin():
                self._take_turn(db)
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
    def _connection(self, *, is_writing: bool = False) -> Iterator[Transaction]:
        """Lend a connection, and turn the database's errors into `CatalogError`."""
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
            raise self._failure(getattr(error, "orig", error), is_writing) from error

    def _failure(self, error: BaseException, is_writing: bool) -> CatalogError:
        if self._backend.is_damage(error):
            return DamagedCatalogError.of(self.name, cause_of(error))
        kind = ReadOnlyCatalogError if is_writing and self._backend.is_refused_write(error) else CatalogError
        return kind(f"the catalog {self.name} cannot be used: {cause_of(error)}{self._backend.advice(error)}")

    def _take_turn(self, db: Transaction) -> None:
        """Wait for the writers' lock, which lasts until the transaction ends."""
        self._backend.begin_writing(db)

    def _make_current(self) -> None:
        """Create or upgrade the tables in one transaction, unless another process has come first."""
        try:
            with self.changing_tables() as db:
                found = revisions.current(db, self.name)
                if not found:
                    revisions.create(db)
                elif found != revisions.newest():
                    revisions.upgrade(db, self.name)
                    self.was_upgraded = True
        except DamagedCatalogError:
            raise
        except CatalogError as error:
            if not self.revision or not error.__cause__:
                raise
            raise self._not_upgraded(error) from error
        self.revision = revisions.newest()
        if self.was_upgraded:
            # As a warning, it reaches standard error even in a command that keeps no log.
            _log.warning("Upgraded the catalog %s from revision %s to %s", self.name, found, self.revision)

    def _not_upgraded(self, error: CatalogError) -> CatalogError:
        """Return the error that says why an upgrade failed, and what to do."""
        cause = cause_of(error.__cause__ or error)
        if not isinstance(error, ReadOnlyCatalogError):
            return CatalogError(f"the catalog {self.name} could not be upgraded, and is as it was: {cause}")
        if self.path:
            how = f"--catalog {shlex.quote(self.name)}` as a user who may write to it and to its folder"
        else:
            how = "--catalog URL` with the URL of the primary server and of the role that owns the tables"
        return CatalogError(
            f"the catalog {self.name} was made by an earlier release, and this process may not upgrade it "
            f"({cause}); run `seedloft catalog upgrade {how}"
        )


def cause_of(error: BaseException) -> str:
    """Return the database's own words for an error, without the statement."""
    return str(getattr(error, "orig", error)).partition("\n")[0]


def file_of(location: str | os.PathLike[str]) -> Path | None:
    """Return the absolute path of a SQLite catalog, or None for one in PostgreSQL."""
    require_disk(location, "the catalog")
    text = os.fspath(location)
    scheme, is_url, _ = text.partition("://")
    if not is_url:
        return Path(os.path.abspath(os.path.expanduser(text)))
    if scheme.partition("+")[0] in ("postgresql", "postgres"):
        return None
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise CatalogError(MALFORMED_URL) from None
    if url.get_backend_name() == "sqlite" and url.database:
        return file_of(url.database)
    raise CatalogError(f"a catalog is a file path or a postgresql:// URL, not {url.render_as_string()}")
