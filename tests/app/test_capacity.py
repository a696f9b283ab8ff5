"""Large work takes turns, waits without a thread, and stops with its client. The tests set the processor's clock."""

import asyncio
import threading
import weakref
from contextlib import suppress
from types import SimpleNamespace

import pytest
from starlette.requests import ClientDisconnect

from app import capacity, lanes
from app.capacity import Capacity
from archive_tools.config.limits import Limits
from archive_tools.model.deadline import announce_large_work, check_time

SMALL, MEDIUM, LARGE = 0.001, 0.1, 10
SHARES = ("_BLOCKED_SHARE", "_IDLE_SHARE")


class Processor:
    """Each thread has used the time that it has claimed, so work is as large as a test says."""

    def __init__(self):
        self.used = {}

    def clock_of_this_thread(self):
        thread = threading.get_ident()
        return lambda: self.used.get(thread, 0)

    def spend(self, seconds):
        thread = threading.get_ident()
        self.used[thread] = self.used.get(thread, 0) + seconds
        check_time()

    def monotonic(self):
        return sum(self.used.copy().values())


@pytest.fixture
def processor(monkeypatch):
    processor = Processor()
    monkeypatch.setattr(lanes, "_clock_of_this_thread", processor.clock_of_this_thread)
    monkeypatch.setattr(capacity, "time", processor)
    monkeypatch.setattr(lanes, "_LOOK_SECONDS", 0.001)
    for share in SHARES:  # so that work which is held counts as busy
        monkeypatch.setattr(lanes, share, 0)
    return processor


class Plan:
    """Stands for the memory of a request."""


class Work:
    """A request that uses `seconds`, and then goes on checking the time until it is let go."""

    def __init__(self, server, processor, seconds, *, held=False):
        self.connection = SimpleNamespace(is_lost=False)
        self.plans, self.has_turn, self.let_go = [], False, threading.Event()
        self._processor, self._seconds = processor, seconds
        if not held:
            self.let_go.set()
        self.task = asyncio.ensure_future(server.in_thread(self.do, {"seedloft.connection": self.connection}))

    def do(self):
        plan = Plan()
        self.plans.append(weakref.ref(plan))
        self._processor.spend(self._seconds)
        self.has_turn = True
        while not self.let_go.wait(0.001):
            check_time()
        return "done"

    def is_in_line(self):
        return bool(self.plans) and self.plans[-1]() is None and not self.has_turn


async def until(condition):
    while not condition():
        await asyncio.sleep(0.001)


def run(scenario):
    """The limit only keeps a failing test from hanging."""
    asyncio.run(asyncio.wait_for(scenario(Capacity(Limits())), 30))


def test_large_work_waits_without_its_memory_while_smaller_work_passes(processor):
    async def scenario(server):
        first = Work(server, processor, LARGE, held=True)
        await until(lambda: first.has_turn)
        others = [Work(server, processor, LARGE) for _ in range(100)]  # more than there are threads
        await until(lambda: all(each.is_in_line() for each in others))
        for seconds in (SMALL, MEDIUM):
            assert await Work(server, processor, seconds).task == "done"
        assert not any(each.has_turn for each in others)
        first.let_go.set()
        assert [await each.task for each in (first, *others)] == ["done"] * 101
        assert len(first.plans) == 1 and {len(each.plans) for each in others} == {2}

    run(scenario)


def test_work_that_says_it_is_large_waits_before_it_has_spent_any_time(processor):
    starts = []

    def announced():
        starts.append(len(starts))
        for _ in range(2):
            announce_large_work()
        return "done"

    async def scenario(server):
        first = Work(server, processor, LARGE, held=True)
        await until(lambda: first.has_turn)
        second = asyncio.ensure_future(server.in_thread(announced, {}))
        await until(lambda: starts)
        assert await Work(server, processor, MEDIUM).task == "done" and not second.done()
        first.let_go.set()
        assert [await first.task, await second] == ["done"] * 2 and starts == [0, 1]

    run(scenario)


def test_work_stops_when_its_client_leaves_whether_it_runs_or_waits(processor):
    async def scenario(server):
        running = Work(server, processor, LARGE, held=True)
        await until(lambda: running.has_turn)
        waiting, staying = Work(server, processor, LARGE), Work(server, processor, LARGE)
        await until(lambda: waiting.is_in_line() and staying.is_in_line())
        for work in (waiting, running):
            work.connection.is_lost = True
        for work in (waiting, running):
            with pytest.raises(ClientDisconnect):
                await work.task
        assert await staying.task == "done" and not waiting.has_turn

    run(scenario)


def test_work_that_is_cancelled_stops_and_frees_its_turn(processor):
    async def scenario(server):
        running = Work(server, processor, LARGE, held=True)
        await until(lambda: running.has_turn)
        running.task.cancel()
        assert await Work(server, processor, LARGE).task == "done"

    run(scenario)


@pytest.mark.parametrize("share", SHARES)
def test_work_that_waits_for_a_disk_does_not_hold_up_the_line(processor, monkeypatch, share):
    monkeypatch.setattr(lanes, share, 2)

    async def scenario(server):
        idle = Work(server, processor, LARGE, held=True)
        await until(lambda: idle.has_turn)
        assert await Work(server, processor, LARGE).task == "done" and not idle.task.done()
        idle.let_go.set()
        await idle.task

    run(scenario)


def test_work_that_hides_its_stop_is_done_again(processor):
    attempts = []

    def careless():
        attempts.append(1)
        with suppress(Exception):
            processor.spend(LARGE)
            return "whole"
        return "partial"

    async def scenario(server):
        first = Work(server, processor, LARGE, held=True)
        await until(lambda: first.has_turn)
        second = asyncio.ensure_future(server.in_thread(careless, {}))
        await until(lambda: server._large._waiting)
        first.let_go.set()
        assert (await second, len(attempts)) == ("whole", 2)

    run(scenario)


def test_a_stream_stops_within_a_block_when_its_client_leaves(processor):
    connection, made = SimpleNamespace(is_lost=False), []

    def blocks():
        for number in range(5):
            check_time()
            made.append(number)
            connection.is_lost = number == 1
        yield b"block"

    async def scenario(server):
        with pytest.raises(ClientDisconnect):
            await server.next_block(blocks(), {"seedloft.connection": connection})

    run(scenario)
    assert made == [0, 1]
