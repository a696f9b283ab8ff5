"""Gives the catalog a name that is the same on every machine, however its URL is spelled there."""

import hashlib
import os
import socket

import sqlalchemy as sa

from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.state import CATALOG_ID, read_state

_MAY_ASK = sa.text("SELECT has_function_privilege('pg_control_system()', 'EXECUTE')")
_SERVER = sa.text("SELECT system_identifier FROM pg_control_system()")
_PLACE = sa.text(
    "SELECT current_setting('port'), current_database(), relnamespace::regnamespace::text "
    "FROM pg_class WHERE oid = 'catalog_state'::regclass"
)


def identity_of(catalog: Catalog) -> str:
    """Hash the catalog's own id with its place, so that a copy which is restored elsewhere has another name.

    A copy of a whole server on another machine cannot be told from a standby that has taken over, which must keep the
    name. Such a clone needs `seedloft catalog new-id`.
    """
    with catalog.reading() as db:
        place = [socket.gethostname(), os.path.realpath(catalog.path)] if catalog.path else _place_in_postgres(db)
        parts = [read_state(db, CATALOG_ID), *place]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


def _place_in_postgres(db: Transaction) -> list[str]:
    """Return what identifies the server, and the catalog's port, database and schema."""
    # Some hosted servers hide their identifier, which leaves the host's name as this URL spells it.
    url = db.engine.url
    server = db.scalar(_SERVER) if db.scalar(_MAY_ASK) else url.host or url.query.get("host")
    return [str(server), *db.execute(_PLACE).one()]
