"""Stores users and their Digest hashes. No password is stored."""

import hashlib
import secrets
import time

import sqlalchemy as sa

from archive_tools.catalog.columns import Code, required, schema
from archive_tools.catalog.database import Transaction

users = sa.Table(
    "users",
    schema,
    sa.Column("name", Code, primary_key=True),
    required("digest", sa.Text),  # MD5 of `name:realm:password` in hex, which is what HTTP Digest needs
    required("changed", sa.BigInteger),
)

# Keys that all servers of one catalog share.
signing_keys = sa.Table(
    "signing_keys",
    schema,
    sa.Column("purpose", Code, primary_key=True),
    required("key", sa.LargeBinary),
)


REALM = "FDSN"  # part of every stored hash, so it can never change
_NONCES = "nonces"


def save_user(db: Transaction, name: str, password: str) -> bool:
    """Add the user or set a new password, and tell whether the user is new.

    The key that signs nonces is made here too, since servers only read.
    """
    if nonce_key(db) is None:
        db.execute(signing_keys.insert().values(purpose=_NONCES, key=secrets.token_bytes(32)))
    is_new = not remove_user(db, name)
    secret = f"{name}:{REALM}:{password}".encode(errors="surrogateescape")
    digest = hashlib.md5(secret, usedforsecurity=False).hexdigest()  # or a system in FIPS mode refuses MD5
    db.execute(users.insert().values(name=name, digest=digest, changed=time.time_ns()))
    return is_new


def remove_user(db: Transaction, name: str) -> bool:
    """Remove the user, and tell whether there was one."""
    return bool(db.execute(users.delete().where(users.c.name == name)).rowcount)


def list_users(db: Transaction) -> dict[str, int]:
    """Return the time at which each user's password was set, by name."""
    return {row.name: row.changed for row in db.execute(sa.select(users).order_by(users.c.name))}


def digest_of(db: Transaction, name: str) -> str | None:
    digest: str | None = db.scalar(sa.select(users.c.digest).where(users.c.name == name))
    return digest


def nonce_key(db: Transaction) -> bytes | None:
    """Return the key with which servers sign their nonces, or None until the first user is added."""
    key: bytes | None = db.scalar(sa.select(signing_keys.c.key).where(signing_keys.c.purpose == _NONCES))
    return key
