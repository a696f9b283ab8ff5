"""Runs the web server, and beside it the processes that keep the catalog current and run the jobs."""

import gc
import os
import signal
import socket
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from multiprocessing.sharedctypes import RawValue

import uvicorn
from uvicorn.supervisors import Multiprocess

from app.connection import Connection
from app.context import token_check
from app.main import create_app
from app.metrics import SHARED_FOLDER
from archive_tools.catalog.database import Catalog
from archive_tools.cluster.dispatch import require_cluster
from archive_tools.config.settings import Settings
from archive_tools.model.errors import SeedloftError
from archive_tools.model.vitals import Vitals
from archive_tools.python_api import FilePath, settings_from
from archive_tools.runners.messages import say, start_logging
from archive_tools.runners.quality import keep_figures_current
from archive_tools.runners.rule_changes import RuleChanges
from archive_tools.runners.rules import Rules
from archive_tools.runners.server_tasks import index_and_watch, prepare_catalog, run_schedule
from archive_tools.runners.supervision import Supervised, sparing_children, supervising

_SWITCH_SECONDS = 0.0005  # between threads; at Python's 5 ms, a small request waits that long after each read
_STARTING_SECONDS = 60  # for each worker to come up


def run_server(settings: Settings, paths: Sequence[str], greeting: Callable[[str], str] | None = None) -> None:
    """Serve until Ctrl-C or SIGTERM. `greeting` makes a message from the URL, to show once the paths are indexed."""
    rules = Rules(settings)
    rule_changes = RuleChanges(settings, rules)
    settings = rules.settings
    token_check(settings)  # a missing extra fails here, and not in each worker
    if settings.broker and settings.quality_seconds:
        require_cluster(settings)
    with _bound(settings.host, settings.port) as listener:
        vitals = RawValue(Vitals)
        prepare_catalog(settings, paths, vitals)
        with Catalog(settings.catalog) as catalog:
            rules.check(catalog)
            rules.announce(catalog)
        listener.listen(2048)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        _, port, *_ = listener.getsockname()
        url = f"http://{host}:{port}"
        say(f"Serving at {url}/ (Ctrl-C stops it)")
        if vitals.is_first_index:
            say("Indexing for the first time. Until that is done, requests for data get 503 and the progress.")
        processes = []
        if paths:
            task = partial(index_and_watch, settings, paths, vitals, greeting(url) if greeting else "")
            processes.append(Supervised("indexer", task, vitals.indexer))
        if settings.jobs and not settings.broker:
            # A night that is owed must not be built from a catalog that is behind.
            task = partial(run_schedule, settings, vitals)
            processes.append(Supervised("scheduler", task, vitals.scheduler, may_start=vitals.is_caught_up))
        if settings.quality_seconds:
            task = partial(keep_figures_current, settings, vitals.quality)
            processes.append(Supervised("quality process", task, vitals.quality, may_start=vitals.is_caught_up))
        config = _configure(settings, vitals)
        server = _OneWorker(config, listener) if settings.workers == 1 else _Workers(config, sockets=[listener])
        with suppress(KeyboardInterrupt), supervising(processes, server.is_stopping, rule_changes.look):
            server.serve()


def _make_app(settings: Settings, vitals: Vitals) -> object:
    """Set a server process up, and make its application."""
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])  # uvicorn handles it by now
    start_logging()
    sys.setswitchinterval(_SWITCH_SECONDS)
    app = create_app(settings, request_log=sys.stderr, vitals=vitals)
    gc.freeze()  # so that a large request's collections need not go through every module
    return app


def _configure(settings: Settings, vitals: Vitals) -> uvicorn.Config:
    return uvicorn.Config(
        partial(_make_app, settings, vitals),
        factory=True,
        workers=settings.workers,
        http=partial(Connection, timeout_seconds=settings.limits.client_seconds),  # type: ignore[arg-type]
        ws="none",
        proxy_headers=False,  # the application reads them
        timeout_graceful_shutdown=settings.limits.shutdown_seconds,
        log_level="warning",
        access_log=False,
    )


class _OneWorker:
    """Serves in this process."""

    def __init__(self, config: uvicorn.Config, listener: socket.socket) -> None:
        self._server = uvicorn.Server(config)
        self._listener = listener

    def serve(self) -> None:
        self._server.run([self._listener])
        if not self._server.started:
            raise SeedloftError("the server did not start; the lines above give the cause")

    def is_stopping(self) -> bool:
        return self._server.should_exit


class _Workers(Multiprocess):
    """Serves in several processes, which uvicorn replaces if they die."""

    def serve(self) -> None:
        with tempfile.TemporaryDirectory(prefix="seedloft-metrics-") as folder:
            os.environ[SHARED_FOLDER] = folder
            self.run()

    def is_stopping(self) -> bool:
        return self.should_exit.is_set() or signal.SIGINT in self.signal_queue or signal.SIGTERM in self.signal_queue

    def init_processes(self) -> None:
        with sparing_children():
            super().init_processes()
        for worker in self.processes:  # or its health check kills one that a slow disk keeps for more than 5 s
            worker.wait_until_ready(_STARTING_SECONDS)


def _bound(host: str, port: int) -> socket.socket:
    """Make a socket that is bound to the address, but does not listen yet."""
    # The protocol is named because asyncio only turns off Nagle's delay on sockets that say they are TCP.
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, socket.SOCK_STREAM, socket.IPPROTO_TCP)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    try:
        listener.bind((host, port))
    except OSError as error:
        listener.close()
        raise SeedloftError(
            f"cannot listen on {host}:{port}: {error.strerror}; choose another --host or --port"
        ) from None
    return listener


def serve(
    *paths: FilePath,
    host: str | None = None,
    port: int | None = None,
    workers: int | None = None,
    catalog: FilePath | None = None,
    config: FilePath | None = None,
) -> None:
    """Run the web services until Ctrl-C or SIGTERM. It starts processes, so call it under a `__main__` guard."""
    run_server(
        settings_from(catalog, config, host=host, port=port, workers=workers), [os.fspath(path) for path in paths]
    )
