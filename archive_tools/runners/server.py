"""Runs the web server, and beside it the processes that keep the catalog current and run the jobs."""

import gc
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.process import BaseProcess
from pathlib import Path

import uvicorn
from uvicorn.supervisors import Multiprocess

from app.connection import Connection
from app.main import create_app
from app.metrics import SHARED_FOLDER
from archive_tools.assembly.policy import unmatched_patterns
from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.indexer.forks import signals_held
from archive_tools.model.errors import SeedloftError
from archive_tools.python_api import FilePath, settings_from
from archive_tools.runners.indexing import index_once, keep_indexing, print_report
from archive_tools.runners.jobs import keep_schedule
from archive_tools.runners.messages import say, start_logging

_TURN_SECONDS = 0.0005  # a thread's turn; at Python's 5 ms, a small request waits that long after each read
_STARTING_SECONDS = 60  # for each worker to come up
_ENDING_SECONDS = 4  # for a process beside the server; less than `signals` leaves this one, so that it can kill it


def run_server(settings: Settings, paths: Sequence[Path], greeting: Callable[[str], str] | None = None) -> None:
    """`greeting` makes a message from the server's URL."""
    with _bound(settings.host, settings.port) as listener:  # first, so a taken port fails before hours of indexing
        if paths:
            print_report(index_once(settings, paths), file=sys.stderr)
        # A catalog that cannot be used fails here, with a clear message, and not in every worker.
        with Catalog(settings.catalog) as catalog, catalog.reading() as db:
            for pattern in unmatched_patterns(db, settings.restricted):
                say(f"Warning: the restricted pattern {pattern} matches nothing that is indexed")
        listener.listen(2048)
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        url = f"http://{host}:{listener.getsockname()[1]}"
        say(f"Serving at {url}/ (Ctrl-C stops it)" + (f"\n{greeting(url)}" if greeting else ""))
        with (
            _beside(partial(_keep_indexing, settings, paths) if paths else None),
            _beside(partial(keep_schedule, settings) if settings.jobs and not settings.broker else None),
            suppress(KeyboardInterrupt),
        ):
            _serve(settings, listener)


def _keep_indexing(settings: Settings, paths: Sequence[Path]) -> None:
    settings.enforce_xml_limits()
    keep_indexing(settings, paths)


def _make_app(settings: Settings) -> object:
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])  # uvicorn handles it by now
    start_logging()
    sys.setswitchinterval(_TURN_SECONDS)
    app = create_app(settings, request_log=sys.stderr)
    gc.freeze()  # so that a large request's collections need not go through every module
    return app


def _serve(settings: Settings, listener: socket.socket) -> None:
    config = uvicorn.Config(
        partial(_make_app, settings),
        factory=True,
        workers=settings.workers,
        http=partial(Connection, timeout_seconds=settings.limits.client_seconds),  # type: ignore[arg-type]
        ws="none",
        proxy_headers=False,  # the application reads them
        timeout_graceful_shutdown=settings.limits.shutdown_seconds,
        log_level="warning",
        access_log=False,
    )
    if settings.workers == 1:
        server = uvicorn.Server(config)
        server.run([listener])
        if not server.started:
            raise SeedloftError("the server did not start; the lines above give the cause")
        return
    with tempfile.TemporaryDirectory(prefix="seedloft-metrics-") as os.environ[SHARED_FOLDER]:
        _Workers(config, sockets=[listener]).run()


class _Workers(Multiprocess):
    def init_processes(self) -> None:
        with _sparing_children():
            super().init_processes()
        for worker in self.processes:  # or its health check kills one that a slow disk keeps for more than 5 s
            worker.wait_until_ready(_STARTING_SECONDS)


def _sparing_children() -> AbstractContextManager[None]:
    """Processes started within it do not see Ctrl-C, which would break their imports with a traceback."""
    resource_tracker.ensure_running()  # or the first start does this, and lets the signal through again
    return signals_held(signal.SIGINT)


def _bound(host: str, port: int) -> socket.socket:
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


@contextmanager
def _beside(task: Callable[[], None] | None) -> Iterator[None]:
    """Runs the task in a process of its own, so that it never holds up a request."""
    if task is None:
        yield
        return
    process = multiprocessing.get_context("spawn").Process(target=_run_while_parent_lives, args=(task,))
    with ExitStack() as stack:
        with _sparing_children():
            process.start()
            stack.callback(_end, process)
        yield


def _end(process: BaseProcess) -> None:
    process.terminate()
    process.join(_ENDING_SECONDS)
    process.kill()


def _run_while_parent_lives(task: Callable[[], None]) -> None:
    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os.kill(os.getpid(), signal.SIGTERM)

    threading.Thread(target=follow, daemon=True).start()
    try:
        task()
    except SeedloftError as error:
        say(f"seedloft: {error}")


def serve(
    *paths: FilePath,
    host: str | None = None,
    port: int | None = None,
    workers: int | None = None,
    catalog: FilePath | None = None,
    config: FilePath | None = None,
) -> None:
    """Run the web services until Ctrl-C or SIGTERM. It starts processes, so call it under a `__main__` guard."""
    run_server(settings_from(catalog, config, host=host, port=port, workers=workers), [Path(path) for path in paths])
