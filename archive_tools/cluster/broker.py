"""Manages one catalog's part of Redis: Celery's queue, and keys that expire unless their owner keeps renewing them."""

import socket
import ssl
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal
from urllib.parse import urlsplit

import redis
from celery import Celery
from kombu.exceptions import OperationalError

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.identity import identity_of
from archive_tools.model.errors import RequestError, SeedloftError

Role = Literal["worker", "scheduler"]

QUEUE = "tasks"
LEASE_SECONDS = 8  # for which a process that has died still seems alive
_TIMEOUTS = {"socket_connect_timeout": 5, "socket_timeout": 30}


class Broker:
    """Connects to Redis, where every key has the catalog's own prefix, so that catalogs can share a server."""

    def __init__(self, url: str, catalog: Catalog) -> None:
        self.name = _public_name(url)
        self.prefix = f"seedloft:{identity_of(catalog)}:"
        self.redis: Any = redis.Redis.from_url(url, **_TIMEOUTS)
        self.app = Celery("seedloft", set_as_current=False, fixups=[])
        self.app.conf.update(
            broker_read_url=url,
            broker_write_url=url,
            broker_use_ssl={"ssl_cert_reqs": ssl.CERT_REQUIRED} if url.startswith("rediss:") else None,
            broker_transport_options={"global_keyprefix": self.prefix, **_TIMEOUTS},
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            accept_content=["json"],
            task_serializer="json",
            task_default_queue=QUEUE,
            task_ignore_result=True,
            task_acks_late=True,
            task_reject_on_worker_lost=True,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
            worker_hijack_root_logger=False,
            worker_redirect_stdouts=False,
        )

    def key(self, *parts: str) -> str:
        return self.prefix + ":".join(parts)

    @contextmanager
    def reached(self) -> Iterator[None]:
        """Turn a failure of Redis within the block into an error that names the broker."""
        try:
            yield
        except (redis.RedisError, OperationalError) as error:
            cause = str(error).rstrip(".")
            raise SeedloftError(
                f"the broker {self.name} cannot be used: {cause}; start it, or unset `broker` to work without workers"
            ) from None

    def require_answer(self) -> None:
        with self.reached():
            self.redis.ping()

    @contextmanager
    def holding(self, *keys: str, value: str = "") -> Iterator[None]:
        """Keep the keys in Redis within the block. If the process is killed, they expire within `LEASE_SECONDS`."""
        done = threading.Event()

        def renew() -> None:
            for key in keys:
                self.redis.set(key, value, ex=LEASE_SECONDS)

        def keep() -> None:
            while not done.wait(LEASE_SECONDS / 5):
                with suppress(redis.RedisError):
                    renew()

        renew()
        thread = threading.Thread(target=keep, daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
            with suppress(redis.RedisError):
                self.redis.delete(*keys)

    def presence(self, role: Role, *, here: bool = False) -> str:
        """Return the key that is held by every process of this role or, with `here`, by those on this machine."""
        return self.key(role, socket.gethostname()) if here else self.key(role)

    def is_running_here(self, role: Role) -> bool:
        with self.reached():
            return bool(self.redis.exists(self.presence(role, here=True)))

    def reminder(self, job: str) -> str:
        """Return the key that exists while a reminder of this job waits for a worker."""
        return self.key("reminder", job)


def _public_name(url: str) -> str:
    """Return the URL without its password.

    A malformed URL is refused and never echoed, since there is no telling where its password is.
    """
    try:
        parts = urlsplit(url)
        port = parts.port or 6379
        database = int(parts.path.strip("/") or 0)
        if parts.scheme in ("redis", "rediss") and parts.hostname and not parts.query and not parts.fragment:
            return f"{parts.scheme}://{parts.hostname}:{port}/{database}"
    except ValueError:
        pass
    raise RequestError("broker: write it like redis://:password@host:6379/0, with the password's signs percent-encoded")
