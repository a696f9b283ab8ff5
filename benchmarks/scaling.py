"""Times ten times the input of each kind. The small and the large case take turns, since the machine's speed drifts."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path

from pymseed import nstime2timestr

from benchmarks import archives
from benchmarks.archives import SECOND, START
from benchmarks.client import timed
from benchmarks.programs import Row, fresh, in_turns, index, index_once_started, seedloft_server


def _row(work: str, count: int, measure: Callable[[int], float], runs: int = 7) -> Row:
    few, many = in_turns([count, 10 * count], lambda each, _: measure(each), runs)
    figures = f"{many:.2f} s", f"{count:,}: {few:.2f} s", f"{many / few:.1f} times as long"
    return Row(f"{10 * count:,} {work}", *figures, "about 10", many <= 12 * few)


def _archive(noun: str, make: Callable[[int], Path], count: int, requests: dict[str, str]) -> Iterator[Row]:
    catalogs = {}

    def indexing(each: int) -> float:
        catalogs[each] = fresh(f"growth-{each}")
        return index_once_started(catalogs[each], make(each))

    yield _row(f"{noun}, indexed", count, indexing, runs=3)
    with ExitStack() as stack:
        servers = {each: stack.enter_context(seedloft_server(catalog)) for each, catalog in catalogs.items()}
        for name, target in requests.items():
            yield _row(f"{noun}, {name}", count, lambda each, target=target: timed(servers[each], f"/fdsnws/{target}"))


def _lines(count: int) -> Row:
    catalog, starts = fresh("growth"), (START + number * 100 * SECOND for number in range(10 * count))
    index(catalog, archives.large())
    lines = [f"XX S1 -- HHZ {nstime2timestr(at)} {nstime2timestr(at + 10 * SECOND)}\n" for at in starts]
    with seedloft_server(catalog) as server:
        query = "/fdsnws/dataselect/1/query"
        return _row("selection lines", count, lambda each: timed(server, query, "".join(lines[:each])))


def tenfold() -> Iterator[Row]:
    yield from _archive("files", archives.tiny_files, 2000, {})
    yield from _archive("spans", archives.gappy, 5000, {"sent": "dataselect/1/query", "listed": "availability/1/query"})
    yield _lines(500)
    formats = {"as StationXML": "station/1/query?level=response", "as dataless": "station/1/query?format=dataless"}
    yield from _archive("stations", archives.many_stations, 250, formats)
