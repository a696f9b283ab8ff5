"""Installs, runs and times the programs. Servers listen on loopback only, and are stopped by their process id."""

import http.client
import json
import os
import shutil
import signal
import socket
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import NamedTuple, TypeVar
from unittest import mock

_T = TypeVar("_T")

ROOT = Path(__file__).resolve().parents[1]
WORK = Path(os.environ.get("BENCH_FOLDER", ROOT / ".bench"))
RUNS = 3
_ENVIRONMENT = {
    name: value for name, value in os.environ.items() if not name.startswith(("SEEDLOFT_", "PYTHON", "AWS_"))
}
_ENVIRONMENT["PYROCKO_DIR"] = str(WORK / "pyrocko")  # or it keeps its settings and caches in the user's home


class Row(NamedTuple):
    """Holds one row of the printed table."""

    work: str
    ours: str
    other: str
    result: str
    target: str
    is_met: bool


class Server(NamedTuple):
    port: int
    pid: int


def say(message: str) -> None:
    print(f"... {message}", file=sys.stderr)


def _install(name: str, *what: str | Path) -> Path:
    folder = WORK / name
    if not folder.exists():
        subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    say(f"installing {name}")
    subprocess.run([folder / "bin/pip", "install", "--quiet", "--disable-pip-version-check", *what], check=True)
    return folder / "bin"


@cache
def seedloft() -> Path:
    """Install a wheel of this checkout, as a user has it, and return the path of the command."""
    return _install("seedloft", "--constraint", ROOT / "constraints.txt", f"{ROOT}[postgres,s3]") / "seedloft"


@cache
def peers() -> Path:
    """Install the programs to compare with, and return the folder of their commands."""
    return _install("peers", "--requirement", ROOT / "benchmarks/peers.txt")


def run(*command: object, folder: Path = WORK) -> float:
    """Run a command, and return its wall time in seconds. Exit if it fails."""
    started = time.perf_counter()
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=_ENVIRONMENT, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    )
    if done.returncode:
        raise SystemExit(f"{command[0]} failed:\n{done.stderr.decode()[-2000:]}")
    return time.perf_counter() - started


def peak_memory_of_run(*command: object) -> int:
    """Run a command, and return the peak bytes of the largest of its processes.

    A small parent starts it, since a child inherits its parent's peak.
    """
    parent = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    return int(subprocess.check_output([sys.executable, "-c", parent, *map(str, command)], env=_ENVIRONMENT)) * 1024


def median_of(measure: Callable[[], float], runs: int = RUNS) -> float:
    return statistics.median(measure() for _ in range(runs))


def in_turns(rivals: list[_T], measure: Callable[[_T, int], float], runs: int) -> list[float]:
    """Measure each rival `runs` times, and return each one's median. They take turns at going first."""
    figures: dict[_T, list[float]] = {rival: [] for rival in rivals}
    for run in range(runs):
        for rival in reversed(rivals) if run % 2 else rivals:
            figures[rival].append(measure(rival, run))
    return [statistics.median(own) for own in figures.values()]


def fresh(name: str) -> Path:
    """Return the path for a new database, in a folder that has been emptied."""
    folder = WORK / "catalogs" / name
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    return folder / "catalog.db"


def index(catalog: object, *folders: Path | str) -> float:
    """Run `seedloft index`, and return its wall time in seconds."""
    return run(seedloft(), "index", *folders, "--strict", "--catalog", catalog)


def index_once_started(catalog: object, folder: Path | str) -> float:
    """Run `seedloft index`, and return its own count of seconds, which leaves out start-up.

    With start-up in both, a small and a large run would look too alike.
    """
    command = [seedloft(), "index", folder, "--strict", "--json", "--catalog", catalog]
    return float(json.loads(subprocess.check_output(list(map(str, command)), cwd=WORK, env=_ENVIRONMENT))["seconds"])


def cat(*paths: Path) -> float:
    """Time reading the files and nothing else, which no program can beat. This also warms the cache."""
    return median_of(lambda: run("find", *paths, "-type", "f", "-exec", "cat", "{}", "+"))


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _answers(port: int, path: str) -> bool:
    with suppress(OSError), closing(http.client.HTTPConnection("127.0.0.1", port, timeout=5)) as connection:
        connection.request("GET", path)
        return connection.getresponse().status == 200
    return False


@contextmanager
def _serving(port: int, ready: str, *command: object, cores: set[int] | None = None) -> Iterator[Server]:
    """Run a server, which is ready once the path `ready` gives status 200."""
    with (WORK / f"{Path(str(command[0])).name}.log").open("w") as log:
        process = subprocess.Popen(
            list(map(str, command)), cwd=WORK, env=_ENVIRONMENT, stdout=log, stderr=log, start_new_session=True
        )
    try:
        if cores:
            os.sched_setaffinity(process.pid, cores)  # its threads and processes start later, and inherit this
        for _ in range(600):
            if _answers(port, ready):
                break
            time.sleep(0.1)
        else:
            raise SystemExit(f"{command[0]} did not start; see {log.name}")
        yield Server(port, process.pid)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@contextmanager
def seedloft_server(catalog: object, *words: object, cores: set[int] | None = None) -> Iterator[Server]:
    """Run `seedloft serve` with these further words. By default it is one process."""
    port = _free_port()
    command = (seedloft(), "serve", "--host", "127.0.0.1", "--port", port, "--catalog", catalog, *words)
    with _serving(port, "/health", *command, cores=cores) as server:
        yield server


@contextmanager
def bucket_server(folder: Path, delay: float) -> Iterator[Server]:
    """Serve the folder's subfolders as buckets. Programs that are run meanwhile get its endpoint, and made-up keys."""
    port = _free_port()
    variables = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "benchmark",
        "AWS_SECRET_ACCESS_KEY": "benchmark",
        "AWS_REGION": "us-east-1",
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        "AWS_CONFIG_FILE": os.devnull,
    }
    command = (sys.executable, "-P", ROOT / "benchmarks/bucket_server.py", folder, port, delay)
    with _serving(port, "/counts", *command) as server, mock.patch.dict(_ENVIRONMENT, variables):
        yield server


@contextmanager
def portable_server(files: list[Path]) -> Iterator[Server]:
    """Run portable-fdsnws-dataselect on these files."""
    database, port = fresh("portable"), _free_port()
    for file in files:  # given several files at once, mseedindex stores wrong extents
        run(peers() / "mseedindex", "-sqlite", database, file)
    config = database.with_name("server.ini")
    config.write_text(
        f"[index_db]\npath = {database}\ntable = tsindex\nsummary_table = tsindex_summary\n"
        f"[server]\ninterface = 127.0.0.1\nport = {port}\nrequest_limit = 0\n"
        f"[logging]\npath = {database.with_name('log')}\nlevel = INFO\n"
    )
    run(peers() / "portable-fdsnws-dataselect", "--init", config)
    with _serving(port, "/fdsnws/dataselect/1/version", peers() / "portable-fdsnws-dataselect", config) as server:
        yield server


def peak_memory(pid: int) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024


def _processes(server: Server) -> Iterator[tuple[Path, list[str]]]:
    """Yield the folder in /proc of each process in the server's session, with the fields of `stat` after its name."""
    for path in Path("/proc").glob("[0-9]*/stat"):
        with suppress(OSError):
            fields = path.read_text().rpartition(")")[2].split()
            if int(fields[3]) == server.pid:
                yield path.parent, fields


def processor_seconds(server: Server) -> float:
    return sum(sum(map(int, fields[11:15])) for _, fields in _processes(server)) / os.sysconf("SC_CLK_TCK")


def bytes_read(server: Server) -> int:
    """Count all that the server's processes have read: the archive, the catalog and their own code."""
    return sum(int((folder / "io").read_text().split()[1]) for folder, _ in _processes(server))
