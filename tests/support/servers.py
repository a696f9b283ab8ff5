"""PostgreSQL and Redis on this machine. Without them a test skips, except in CI, where it fails."""

import os
import uuid
from contextlib import contextmanager

import psycopg
import redis

from tests.support.markers import require_marker
from tests.support.shared import unavailable

POSTGRES = os.environ.get("TEST_POSTGRES", "postgresql://127.0.0.1")
REDIS = os.environ.get("TEST_REDIS", "redis://127.0.0.1:6379/0")


@contextmanager
def new_database(options=""):
    require_marker("postgres")
    try:
        server = psycopg.connect(f"{POSTGRES}/postgres", autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        unavailable(f"no PostgreSQL server answers at {POSTGRES} (TEST_POSTGRES names another)")
    name = f"seedloft_test_{uuid.uuid4().hex}"
    with server:
        try:
            server.execute(f"CREATE DATABASE {name} {options}")
        except psycopg.errors.InsufficientPrivilege:
            unavailable(f"this user may not create databases at {POSTGRES}")
        try:
            yield f"{POSTGRES}/{name}"
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def redis_url():
    require_marker("cluster")
    try:
        with redis.Redis.from_url(REDIS, socket_connect_timeout=3) as server:
            server.ping()
    except redis.RedisError:
        unavailable(f"no Redis server answers at {REDIS} (TEST_REDIS names another)")
    return REDIS
