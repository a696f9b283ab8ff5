"""Sends tasks and waits for their results, whatever happens to the workers.

Redis gives a dead worker's task to another only after its visibility timeout, an hour, and does the same to a task
that is merely long. So a worker holds a lease on its task: the sender sends again what has lost its lease, and a
worker drops what another has leased or finished.

Each task has a ticket, whose keys in Redis tell the sender how it stands:

    lease  begun  result
    no     no     no      queued; or lost, if the queue stays empty, and then it is sent again
    yes    yes    no      a worker is at it
    no     yes    no      its worker has died, so it is sent again, unless that was the third death
    any    yes    yes     done
"""

import json
import logging
import os
import socket
import time
import uuid
from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

from archive_tools.cluster.broker import LEASE_SECONDS, QUEUE, Broker
from archive_tools.model import errors
from archive_tools.model.errors import SeedloftError

_log = logging.getLogger("seedloft")

Work = Callable[[Any], Any]  # from and to what JSON can hold

_MOST_OUTSTANDING = 128  # so that one sender does not keep the others waiting for hours
_MOST_DEATHS = 3
_POLL_SECONDS = 0.02
_GRACE_SECONDS = 2.0  # for a task to get from the queue to its lease
_NO_WORKER_SECONDS = 15.0  # after which a sender that sees no worker gives up
_KEPT_SECONDS = 86_400  # after which Redis drops the keys of a sender that was killed


@dataclass
class _Ticket:
    """A ticket is a task that has been sent, and whose result has not been taken yet."""

    id: str
    message: Any
    seen: float  # when it was last known to be queued or leased
    deaths: int = 0


def perform(broker: Broker, sender: str, ticket: str, work: Work, message: Any) -> None:
    """Do a task under its lease, and store the result. Do nothing if its sender has gone, or another has taken it."""
    lease = broker.key("lease", ticket)
    result = broker.key("result", ticket)
    holder = f"{socket.gethostname()} {os.getpid()}"
    if not broker.redis.exists(broker.key("sender", sender)):
        return
    if not broker.redis.set(lease, holder, ex=LEASE_SECONDS, nx=True):
        return
    with broker.holding(lease, value=holder):
        if broker.redis.exists(result) or not broker.redis.sismember(broker.key("wanted", sender), ticket):
            return
        broker.redis.set(broker.key("begun", ticket), holder, ex=_KEPT_SECONDS)
        try:
            outcome = {"value": work(message)}
        except SeedloftError as error:
            outcome = {"error": type(error).__name__, "message": f"worker {socket.gethostname()}: {error}"}
        except Exception as error:
            _log.exception("a task failed unexpectedly")
            outcome = {"error": "", "message": f"worker {socket.gethostname()} failed ({error!r}); see its log"}
        broker.redis.set(result, json.dumps(outcome), ex=_KEPT_SECONDS, nx=True)


def results(
    broker: Broker,
    task: str,
    messages: Iterable[Any],
    helping: Work | None = None,
    most_queued: int = _MOST_OUTSTANDING,
) -> Generator[Any, None, None]:
    """Send a task for each message, and yield the results in the order of the messages.

    A sender that is itself a worker must pass the work as `helping`, and then does tasks while it waits. Otherwise a
    lone worker would wait for itself.
    """
    remaining = iter(messages)
    if not (first := list(islice(remaining, 1))):
        return
    sender = _Sender(broker, task, helping)
    with broker.reached(), broker.holding(broker.key("sender", sender.id)):
        try:
            sender.add(first)
            while sender.tickets:
                sender.add(islice(remaining, most_queued - len(sender.tickets)))
                yield sender.next_result()
                sender.add(islice(remaining, 1))
        finally:
            sender.tidy(sender.tickets)


class _Sender:
    """Follows the tickets of one call of `results`, oldest first."""

    def __init__(self, broker: Broker, task: str, helping: Work | None) -> None:
        self.id = uuid.uuid4().hex
        self.tickets = deque[_Ticket]()
        self._broker = broker
        self._task = task
        self._helping = helping
        self._wanted = broker.key("wanted", self.id)  # the tickets whose results have not been taken
        self._looked = self._worker_seen = time.monotonic()

    def add(self, messages: Iterable[Any]) -> None:
        for message in messages:
            ticket = _Ticket(uuid.uuid4().hex, message, time.monotonic())
            self.tickets.append(ticket)
            self._send(ticket)

    def next_result(self) -> Any:
        """Wait for the oldest ticket's result, and return it. Raise the worker's error if it failed."""
        while (text := self._broker.redis.get(self._broker.key("result", self.tickets[0].id))) is None:
            if time.monotonic() - self._looked > _GRACE_SECONDS / 4:
                self._looked = time.monotonic()
                self._require_worker(self._looked)
                self._resend_lost(self._looked)
            if self._helping and (idle := self._idle()):
                perform(self._broker, self.id, idle[0].id, self._helping, idle[0].message)
            else:
                time.sleep(_POLL_SECONDS)
        self.tidy([self.tickets.popleft()])
        outcome = json.loads(text)
        if "error" in outcome:
            raise getattr(errors, outcome["error"], SeedloftError)(outcome["message"])
        return outcome["value"]

    def tidy(self, tickets: Sequence[_Ticket]) -> None:
        """Delete the tickets' keys from Redis. A worker drops any of their tasks that it gets later."""
        if keys := [self._broker.key(kind, ticket.id) for ticket in tickets for kind in ("result", "begun")]:
            self._broker.redis.srem(self._wanted, *(ticket.id for ticket in tickets))
            self._broker.redis.delete(*keys)

    def _send(self, ticket: _Ticket) -> None:
        self._broker.redis.pipeline().sadd(self._wanted, ticket.id).expire(self._wanted, _KEPT_SECONDS).execute()
        self._broker.app.send_task(self._task, (self.id, ticket.id, ticket.message), argsrepr="...")

    def _have(self, kind: str) -> Sequence[bool]:
        """Tell for each ticket whether its key of this kind exists."""
        keys = [self._broker.key(kind, ticket.id) for ticket in self.tickets]
        return [value is not None for value in self._broker.redis.mget(keys)]

    def _idle(self) -> list[_Ticket]:
        """List the tickets with no lease and no result. Leases are read first, as results are written under them."""
        states = zip(self.tickets, self._have("lease"), self._have("result"), strict=True)
        return [ticket for ticket, is_leased, is_done in states if not is_leased and not is_done]

    def _require_worker(self, now: float) -> None:
        """Raise an error if no worker has been seen for a while."""
        broker = self._broker
        if self._helping or broker.redis.exists(broker.presence("worker")):
            self._worker_seen = now
        elif now - self._worker_seen > _NO_WORKER_SECONDS:
            raise SeedloftError(
                f"no worker for this catalog is at the broker {broker.name}; "
                "start `seedloft worker`, or unset `broker` to work without workers"
            )

    def _resend_lost(self, now: float) -> None:
        """Send again the tasks whose worker has died, or that the queue has lost."""
        broker = self._broker
        is_queue_empty = not broker.redis.llen(broker.key(QUEUE))
        begun = self._have("begun")
        idle = {ticket.id for ticket in self._idle()}
        for ticket, was_begun in zip(self.tickets, begun, strict=True):
            may_be_queued = not was_begun and not is_queue_empty
            if ticket.id not in idle or may_be_queued:
                ticket.seen = now
            elif was_begun or now - ticket.seen > _GRACE_SECONDS:
                ticket.seen = now
                if was_begun:
                    ticket.deaths += 1
                if ticket.deaths == _MOST_DEATHS:
                    raise SeedloftError(f"{_MOST_DEATHS} workers died at the same task, perhaps for lack of memory")
                broker.redis.delete(broker.key("begun", ticket.id))
                self._send(ticket)
