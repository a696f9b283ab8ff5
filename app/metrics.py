"""Serves `/metrics`, for Prometheus. No label takes a value that a client chose."""

import collections
import os
import time
from collections.abc import Iterator
from typing import get_args

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.multiprocess import MultiProcessCollector
from starlette.types import Scope

from app.context import Context, context_of
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.gauges import last_indexing, latest_sample
from archive_tools.catalog.ledger.runs import latest_runs
from archive_tools.jobs.run import state_of
from archive_tools.listings.verdicts import judge_channels
from archive_tools.model.errors import DamagedCatalogError, SeedloftError
from archive_tools.model.selection import Selector
from archive_tools.model.time import SECOND
from archive_tools.model.timeliness import State
from archive_tools.model.vitals import Vitals

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"  # the variable that names where several workers keep their counts

_MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_BUCKETS = (0.0025, 0.01, 0.05, 0.25, 1, 5, 30, 120, 600)

router = APIRouter(tags=["operations"])


class Metrics:
    """Counts requests, with their bytes and times, and the damage that they meet."""

    def __init__(self) -> None:
        self.registry = own = CollectorRegistry()
        self._requests = Counter("seedloft_requests", "Requests", ["route", "method", "status"], registry=own)
        self._broken = Counter("seedloft_broken_answers", "Answers that ended early", ["route"], registry=own)
        self._bytes = Counter("seedloft_sent_bytes", "Bytes of answers that were sent", ["route"], registry=own)
        self._seconds = Histogram(
            "seedloft_request_seconds", "Time to the last byte", ["route"], buckets=_BUCKETS, registry=own
        )
        self.rot_failures = Counter("seedloft_rot_failures", "Requests that failed at damaged records", registry=own)
        self.repairs = Counter("seedloft_blocks_from_copies", "Damaged blocks that a copy stood in for", registry=own)
        if os.environ.get(SHARED_FOLDER):
            self.registry = CollectorRegistry()
            MultiProcessCollector(self.registry)  # type: ignore[no-untyped-call]

    def count(self, scope: Scope, status: int, size: int, seconds: float, *, is_complete: bool) -> None:
        route = _route(scope)
        method = scope["method"] if scope["method"] in ("GET", "POST") else "other"
        self._requests.labels(route, method, status).inc()
        self._bytes.labels(route).inc(size)
        self._seconds.labels(route).observe(seconds)
        if not is_complete:
            self._broken.labels(route).inc()


def _route(scope: Scope) -> str:
    """Return the label of a request's route: its path, with a placeholder for any part that the client chose."""
    if "route" not in scope:
        return "other"
    if scope.get("path_params"):
        return str(scope["route"].path)
    return str(scope["path"].removeprefix(scope.get("root_path", "")).strip())


class _CatalogState:
    """Reads gauges from the catalog at each scrape, so they are the same from every worker and server."""

    def __init__(self, context: Context) -> None:
        self._context = context

    def collect(self) -> list[GaugeMetricFamily]:
        vitals = self._context.vitals
        try:
            with self._context.catalog.reading() as db:
                found = [*_index_gauges(db), self._channel_gauge(db), *self._job_gauges(db)]
        except SeedloftError as error:
            found = []
            if isinstance(error, DamagedCatalogError):
                vitals.is_catalog_damaged = True
        return [
            GaugeMetricFamily("seedloft_catalog_up", "1 while the catalog answers", int(bool(found))),
            GaugeMetricFamily("seedloft_catalog_damaged", "1 once it has proved damaged", vitals.is_catalog_damaged),
            *found,
        ]

    def _channel_gauge(self, db: Transaction) -> GaugeMetricFamily:
        """Count each network's channels by state. A state that has none is 0, so that an alert can clear."""
        gauge = GaugeMetricFamily("seedloft_channels", "Channels in each state", labels=["network", "state"])
        judged = judge_channels(db, Selector(), self._context.settings.status, time.time_ns())
        counts = collections.Counter((each.source.network, each.verdict.state) for each in judged)
        for network in dict.fromkeys(network for network, _ in counts):
            for state in get_args(State):
                gauge.add_metric([network, state], counts[network, state])
        return gauge

    def _job_gauges(self, db: Transaction) -> Iterator[GaugeMetricFamily]:
        succeeded = GaugeMetricFamily("seedloft_job_succeeded", "1 if its last run succeeded", labels=["name"])
        ended = GaugeMetricFamily("seedloft_job_ended_timestamp_seconds", "When its last run ended", labels=["name"])
        volumes = GaugeMetricFamily("seedloft_job_volumes", "Volumes of its last run", labels=["name", "outcome"])
        for job in self._context.settings.jobs:
            finished = (run for run in latest_runs(db, job.name, 10) if state_of(run, time.time_ns()) != "running")
            if run := next(finished, None):
                succeeded.add_metric([job.name], run.state == "succeeded")
                ended.add_metric([job.name], run.seen / SECOND)
                for outcome, count in run.counts.items():
                    volumes.add_metric([job.name, outcome], count)
        yield from (succeeded, ended, volumes)


def _index_gauges(db: Transaction) -> Iterator[GaugeMetricFamily]:
    if last := last_indexing(db):
        lag = max(last.indexed - last.modified, 0) / SECOND
        yield GaugeMetricFamily(
            "seedloft_index_lag_seconds", "From the last indexed file's change to its indexing", lag
        )
        yield GaugeMetricFamily("seedloft_indexed_timestamp_seconds", "When that was", last.indexed / SECOND)
    if (latest := latest_sample(db)) is not None:
        yield GaugeMetricFamily("seedloft_latest_sample_timestamp_seconds", "The newest sample's time", latest / SECOND)


class _ProcessState:
    """Reports the state of the processes that run beside this server, such as the indexer and the scheduler."""

    def __init__(self, vitals: Vitals) -> None:
        self._vitals = vitals

    def collect(self) -> Iterator[Metric]:
        up = GaugeMetricFamily("seedloft_process_up", "0 if it is dead, stuck or keeps dying", labels=["name"])
        silence = GaugeMetricFamily("seedloft_process_silence_seconds", "Since it last made progress", labels=["name"])
        deaths = CounterMetricFamily("seedloft_process_deaths", "How often it has died", labels=["name"])
        for name, pulse in self._vitals.pulses().items():
            up.add_metric([name], not pulse.is_failing())
            silence.add_metric([name], pulse.silence_seconds())
            deaths.add_metric([name], pulse.deaths)
        yield from (up, silence, deaths)
        yield GaugeMetricFamily("seedloft_caught_up", "0 until the indexer has caught up", self._vitals.is_caught_up())


@router.head("/metrics", include_in_schema=False)
@router.get("/metrics", summary="Requests, bytes, latency, index lag and job results", response_class=PlainTextResponse)
def metrics(request: Request) -> Response:
    context = context_of(request)
    collectors = (request.app.state.metrics.registry, _CatalogState(context), _ProcessState(context.vitals))
    return Response(b"".join(map(generate_latest, collectors)), media_type=_MEDIA_TYPE)
