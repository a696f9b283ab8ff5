"""An archive that is watched by threads of the test's own process."""

import json
import threading
from contextlib import contextmanager

from archive_tools.catalog.database import Catalog
from archive_tools.indexer.run import Indexer
from archive_tools.indexer.watch import watch
from tests.support.live import eventually


def catalogued(loft):
    """The number of records in each station's last span."""
    spans = json.loads(loft.run("inventory", "spans", "--json").stdout)["items"]
    return {span["station"]: span["records"] for span in spans}


def indexed_paths(loft):
    """The catalog's files, relative to the test's folder."""
    files = json.loads(loft.run("inventory", "files", "--json").stdout)["items"]
    return sorted(file["path"].removeprefix(f"{loft.home}/") for file in files)


@contextmanager
def watching(loft, sweep_seconds=3600, paths=None, on_heartbeat=lambda: None, **hooks):
    """Gives the reports so far, once the first sweeps are over."""
    stop, reports, paths = threading.Event(), [], [str(path) for path in paths or [loft.archive]]
    with Catalog(loft.catalog, write=True) as catalog:
        indexer = Indexer(catalog, **hooks)
        indexer.run(paths)
        options = {"sweep_seconds": sweep_seconds, "on_report": reports.append, "on_heartbeat": on_heartbeat}
        (thread := threading.Thread(target=watch, args=(indexer, paths, stop), kwargs=options)).start()
        try:
            eventually(lambda: len(reports) >= len(paths))
            yield reports
        finally:
            stop.set()
            thread.join()
