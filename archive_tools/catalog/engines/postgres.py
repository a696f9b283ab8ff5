"""Connects to a catalog in PostgreSQL. No setting outlasts a transaction, so a pooler may share the connections."""

import math
import re
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import sqlalchemy as sa

from archive_tools.model.deadline import check_time
from archive_tools.model.errors import CatalogError

MALFORMED_URL = "the catalog's URL is malformed; write it like postgresql://user@host/database"

_WRITER_LOCK = 0x5EED10F7
_BUSY_SECONDS = 600  # how long a writer waits for another
# A server that has vanished without a word must fail a request, not hang it: keepalives notice that while we wait for
# a reply, and `tcp_user_timeout` while we send. The URL may say otherwise.
_DEFAULTS = {
    "connect_timeout": "5",
    "keepalives_idle": "30",
    "keepalives_interval": "10",
    "keepalives_count": "3",
    "tcp_user_timeout": "60000",
    "client_encoding": "utf8",
}
# Likewise, a writer whose machine has vanished must not keep its turn for the system's two hours.
_WRITER_SETTINGS = {"tcp_keepalives_idle": 30, "tcp_keepalives_interval": 10, "tcp_keepalives_count": 3}
_HOSTS = re.compile(r"[^:/]+://(?:[^:/]*(?::[^@]*)?@)?(?P<hosts>[^/?]*)")  # finds them where SQLAlchemy does
_HOST = re.compile(r"(?:\[(?P<address>[^\]]+)\]|(?P<name>[^:]*))(?::(?P<port>\d*))?")

_DAMAGE = ("XX001", "XX002")  # corrupted data, and a corrupted index
_MAY_NOT_WRITE = ("42501", "25006")  # a missing privilege, and a read-only server or role
_MAKE_DATABASE = "`createdb --encoding=UTF8 --locale=C --template=template0 NAME`"
_POOLED = "; behind a pooler, add ?prepare_threshold=None to the URL"
_ADVICE = {
    # A character that the database's encoding lacks.
    "22P05": f"; make a database with {_MAKE_DATABASE}, and move there with `seedloft catalog backup` and `restore`",
    "55P03": "; another writer has not finished, and pg_stat_activity shows which",  # the wait for a lock timed out
    "42P05": _POOLED,  # a prepared statement exists already
    "26000": _POOLED,  # or does not exist
}


class Postgres:
    """Does for `Catalog` what is special to PostgreSQL. `Sqlite` has the same methods."""

    def __init__(self, location: str, has_time_limit: bool) -> None:
        url, self.name = _parse(location)
        threshold = url.query.get("prepare_threshold")
        url = url.difference_update_query(["prepare_threshold"])
        options: dict[str, object] = {"autocommit": True}  # which leaves BEGIN to us
        if threshold is not None:
            options["prepare_threshold"] = _read_threshold(str(threshold))
        try:
            self.engine = sa.create_engine(
                url.set(drivername="postgresql+psycopg", query={**_DEFAULTS, **url.query}),
                connect_args=options,
                pool_size=8,
                max_overflow=8,
                pool_pre_ping=True,
            )
        except sa.exc.ArgumentError:
            raise CatalogError(MALFORMED_URL) from None
        except ImportError:
            raise CatalogError(
                "a PostgreSQL catalog needs a driver; add the `postgres` extra: in a clone of Seedloft, "
                'pip install ".[postgres]"'
            ) from None
        if threshold is None:
            sa.event.listen(self.engine, "connect", _prepare_nothing_behind_a_pooler)
        if has_time_limit:  # the server ends a long statement; a long row of short ones is ended between two of them
            sa.event.listen(self.engine, "do_execute", lambda *_: check_time())

    def begin_reading(self, db: sa.Connection, seconds: float | None) -> None:
        begin = "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY"
        if seconds is not None:
            begin += f"; SET LOCAL statement_timeout = {math.ceil(seconds * 1000)}"
        db.exec_driver_sql(begin)

    def begin_writing(self, db: sa.Connection) -> None:
        """Begin a transaction, and wait for the writers' lock.

        At a stricter level of isolation, we would not see what the lock's last holder wrote.
        """
        # A role's limit on statements is meant for requests.
        settings = {**_WRITER_SETTINGS, "statement_timeout": 0, "lock_timeout": round(_BUSY_SECONDS * 1000)}
        statements = [
            "BEGIN ISOLATION LEVEL READ COMMITTED",
            *(f"SET LOCAL {name} = {value}" for name, value in settings.items()),
            f"SELECT pg_advisory_xact_lock({_WRITER_LOCK})",
        ]
        db.exec_driver_sql("; ".join(statements))

    def after_writing(self, db: sa.Connection) -> None:
        """Do nothing, since the server looks after its own log."""

    def prepare_empty(self, db: sa.Connection) -> None:
        """Refuse a database that could not hold every name. A catalog that is in one already still opens."""
        encoding = db.exec_driver_sql("SHOW server_encoding").scalar()
        db.commit()
        if encoding != "UTF8":
            raise CatalogError(
                f"the database {self.name} has the encoding {encoding}, and a catalog needs UTF8; "
                f"make one with {_MAKE_DATABASE}"
            )

    def changing_tables(self, db: sa.Connection) -> AbstractContextManager[None]:
        return nullcontext()

    def is_damage(self, error: BaseException) -> bool:
        return getattr(error, "sqlstate", None) in _DAMAGE

    def is_refused_write(self, error: BaseException) -> bool:
        return getattr(error, "sqlstate", None) in _MAY_NOT_WRITE

    def advice(self, error: BaseException) -> str:
        """Return what to do about the error, as the end of a message, or "" if nothing is known."""
        return _ADVICE.get(getattr(error, "sqlstate", ""), "")


def _parse(location: str) -> tuple[sa.URL, str]:
    """Return the URL, and a name for it without the password. SQLAlchemy takes a list of hosts only in the query."""
    found = _HOSTS.match(location)
    try:
        if not found or "," not in found["hosts"]:
            url = sa.make_url(location)
            return url, url.set(drivername="postgresql", query={}).render_as_string()
        url = sa.make_url(location[: found.start("hosts")] + location[found.end("hosts") :])
    except (sa.exc.ArgumentError, ValueError):
        raise CatalogError(MALFORMED_URL) from None
    hosts, ports = [], []
    for text in found["hosts"].split(","):
        if not (host := _HOST.fullmatch(text)):
            raise CatalogError(MALFORMED_URL)
        hosts.append(host["address"] or host["name"])
        ports.append(host["port"] or "")
    user = sa.URL.create("postgresql", url.username, url.password).render_as_string()
    listed = {"host": ",".join(hosts)}
    if any(ports):
        listed["port"] = ",".join(ports)
    return url.update_query_dict(listed), f"{user}{found['hosts']}/{url.database or ''}"


def _read_threshold(text: str) -> int | None:
    if text.lower() == "none":
        return None
    if not text.isdecimal():
        raise CatalogError(f"prepare_threshold in the catalog's URL is a whole number or None, not {text!r}")
    return int(text)


def _prepare_nothing_behind_a_pooler(connection: Any, _: object) -> None:
    """Turn prepared statements off if the next transaction may reach another server process, which would lack them.

    A pooler such as PgBouncer gives itself away by greeting us with a process id of its own making.
    """
    if connection.execute("SELECT pg_backend_pid()").fetchone()[0] != connection.info.backend_pid:
        connection.prepare_threshold = None
