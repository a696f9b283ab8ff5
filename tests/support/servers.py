"""PostgreSQL and Redis on this machine. Without them a test skips, except in CI, where it fails."""

import os
import uuid
from contextlib import contextmanager

import psycopg
import pytest
import redis

from tests.support.shared import IN_CI

POSTGRES = os.environ.get("TEST_POSTGRES", "postgresql://127.0.0.1")
REDIS = os.environ.get("TEST_REDIS", "redis://127.0.0.1:6379/0")


def _absent(reason):
    (pytest.fail if IN_CI else pytest.skip)(reason)


@contextmanager
def new_database():
    try:
        server = psycopg.connect(f"{POSTGRES}/postgres", autocommit=True, connect_timeout=3)
    except psycopg.OperationalError:
        _absent(f"no PostgreSQL server answers at {POSTGRES} (TEST_POSTGRES names another)")
    name = f"seedloft_test_{uuid.uuid4().hex}"
    with server:
        try:
            server.execute(f"CREATE DATABASE {name}")
        except psycopg.errors.InsufficientPrivilege:
            _absent(f"this user may not create databases at {POSTGRES}")
        try:
            yield f"{POSTGRES}/{name}"
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def redis_url():
    try:
        with redis.Redis.from_url(REDIS, socket_connect_timeout=3) as server:
            server.ping()
    except redis.RedisError:
        _absent(f"no Redis server answers at {REDIS} (TEST_REDIS names another)")
    return REDIS
