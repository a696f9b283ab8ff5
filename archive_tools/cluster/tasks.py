"""Defines the tasks: for each kind, what its sender does and what a worker does. Messages are JSON."""

import hashlib
import json
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from typing import Any

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.quality.values import dump_figures, load_figures
from archive_tools.cluster.broker import Broker
from archive_tools.cluster.tickets import results
from archive_tools.config.settings import Settings
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.indexer.report import IndexReport
from archive_tools.indexer.scanning import scan_batch
from archive_tools.indexer.storing import Batch, Stored, require_mounted, store
from archive_tools.jobs.build import Result, build_volume
from archive_tools.jobs.due import VolumeKey
from archive_tools.model.errors import SeedloftError
from archive_tools.model.files import Stamp
from archive_tools.model.problems import FileProblem
from archive_tools.model.quality import ChannelDay
from archive_tools.model.selection import Codes
from archive_tools.model.source import Source
from archive_tools.quality.updating import Outcome, Task, update_day

INDEX = "seedloft.index"
BUILD = "seedloft.build"
NIGHT = "seedloft.night"
QUALITY = "seedloft.quality"


class Cluster:
    """Holds both ends of each task. `index`, `build` and `update_days` send, and the method after each does it."""

    def __init__(self, catalog: Catalog, settings: Settings) -> None:
        self.catalog = catalog
        self.settings = settings
        self.broker = Broker(settings.broker or "", catalog)

    def index(self, batches: Iterable[Batch]) -> Generator[Stored, None, None]:
        """Send the batches to the workers, and yield in order what they stored."""
        messages = ({**batch._asdict(), "known": list(batch.known.items())} for batch in batches)
        with closing(results(self.broker, INDEX, messages)) as answers:
            for counts, problems, vanished, postponed in answers:
                found = [FileProblem(*problem) for problem in problems]
                yield Stored(IndexReport(**counts, problems=found), vanished, postponed)

    def index_batch(self, message: Any) -> Any:
        """Scan and store one batch, in a worker."""
        known = {path: Stamp(*stamp) if stamp else None for path, stamp in message["known"]}
        encodings = [NamedEncoding(Codes(*map(tuple, codes)), number) for codes, number, *_ in message["encodings"]]
        is_rescan = message.get("is_rescan", False)  # the first release does not send it
        batch = Batch(Archive(*message["archive"]), known, encodings, message["is_patient"], is_rescan)
        require_mounted(batch.archive.root)  # or every file would seem to have vanished
        scanned = scan_batch(batch.archive.root, list(known), encodings)
        report, vanished, postponed = store(self.catalog, batch, scanned, wary=True)
        counts = dict(vars(report))
        problems = counts.pop("problems")
        return counts, problems, vanished, postponed

    def build(self, keys: Iterable[VolumeKey], *, helping: bool = False) -> Iterator[Result]:
        """Have the workers build the volumes, and yield the results in order. With `helping`, build some here."""
        messages = ([list(key), self._definition(key.job)] for key in keys)
        with closing(results(self.broker, BUILD, messages, self.build_volume if helping else None)) as answers:
            for name, outcome, message, files, lost in answers:
                yield Result(name, outcome, message, [(file, size) for file, size in files], lost)

    def build_volume(self, message: Any) -> Any:
        """Build one volume by this worker's own configuration, so a message cannot choose where files go."""
        (job, day, codes), definition = message
        if self._definition(job) != definition:
            raise SeedloftError(
                f"its job {job} differs; give it the same configuration at the same path, and restart it"
            )
        return build_volume(self.catalog, self.settings, job, day, codes)

    def update_days(self, most_queued: int, tasks: Iterable[Task]) -> Generator[Outcome, None, None]:
        """Have the workers compute the days' quality figures, and yield the outcomes in order."""
        with closing(results(self.broker, QUALITY, tasks, most_queued=most_queued)) as answers:
            for named, is_stored, figures, failure in answers:
                day = _day_from(*named)
                yield Outcome(day, is_stored, load_figures(day, figures) if figures else None, failure)

    def update_day(self, message: Any) -> Any:
        """Compute and store one day's figures, in a worker."""
        named, token = message
        day, is_stored, figures, failure = update_day(self.catalog, Task(_day_from(*named), token))
        return day, is_stored, dump_figures(figures) if figures else None, failure

    def _definition(self, name: str) -> str:
        """Hash a job's settings and their folder. A setting that is left at its default does not count."""
        jobs = [job.model_dump(mode="json", exclude_defaults=True) for job in self.settings.jobs if job.name == name]
        text = json.dumps([jobs, str(self.settings.folder.resolve())], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()


def _day_from(codes: list[str], quality: str, start: int) -> ChannelDay:
    return ChannelDay(Source(*codes), quality, start)
