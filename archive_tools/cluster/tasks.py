"""The work that is handed out: for each kind, what its sender does and what a worker does. Messages are JSON."""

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

INDEX, BUILD, NIGHT = "seedloft.index", "seedloft.build", "seedloft.night"
QUALITY = "seedloft.quality"


class Cluster:
    def __init__(self, catalog: Catalog, settings: Settings) -> None:
        self.catalog, self.settings = catalog, settings
        self.broker = Broker(settings.broker or "", catalog)

    def index(self, batches: Iterable[Batch]) -> Generator[Stored, None, None]:
        messages = ({**batch._asdict(), "known": list(batch.known.items())} for batch in batches)
        with closing(results(self.broker, INDEX, messages)) as answers:
            for counts, problems, vanished, postponed in answers:
                found = [FileProblem(*problem) for problem in problems]
                yield Stored(IndexReport(**counts, problems=found), vanished, postponed)

    def index_batch(self, message: Any) -> Any:
        known = {path: stamp and Stamp(*stamp) for path, stamp in message["known"]}
        encodings = [NamedEncoding(Codes(*map(tuple, codes)), number) for codes, number, *_ in message["encodings"]]
        is_rescan = message.get("is_rescan", False)  # the first release does not send it
        batch = Batch(Archive(*message["archive"]), known, encodings, message["is_patient"], is_rescan)
        require_mounted(batch.archive.root)  # or every file would seem to have vanished
        scanned = scan_batch(batch.archive.root, list(known), encodings)
        report, vanished, postponed = store(self.catalog, batch, scanned, wary=True)
        counts = dict(vars(report))
        return counts, counts.pop("problems"), vanished, postponed

    def build(self, keys: Iterable[VolumeKey], *, helping: bool = False) -> Iterator[Result]:
        messages = ([list(key), self._definition(key.job)] for key in keys)
        with closing(results(self.broker, BUILD, messages, self.build_volume if helping else None)) as answers:
            for name, outcome, message, files, lost in answers:
                yield Result(name, outcome, message, [(file, size) for file, size in files], lost)

    def build_volume(self, message: Any) -> Any:
        """By this worker's own configuration, so a message cannot choose where files are written."""
        (job, day, codes), definition = message
        if self._definition(job) != definition:
            raise SeedloftError(
                f"its job {job} differs; give it the same configuration at the same path, and restart it"
            )
        return build_volume(self.catalog, self.settings, job, day, codes)

    def update_days(self, most_queued: int, tasks: Iterable[Task]) -> Generator[Outcome, None, None]:
        with closing(results(self.broker, QUALITY, tasks, most_queued=most_queued)) as answers:
            for named, is_stored, figures, failure in answers:
                day = _day_from(*named)
                yield Outcome(day, is_stored, figures and load_figures(day, figures), failure)

    def update_day(self, message: Any) -> Any:
        named, token = message
        day, is_stored, figures, failure = update_day(self.catalog, Task(_day_from(*named), token))
        return day, is_stored, figures and dump_figures(figures), failure

    def _definition(self, name: str) -> str:
        """Hash a job's settings and their folder. A setting that is left at its default does not count."""
        jobs = [job.model_dump(mode="json", exclude_defaults=True) for job in self.settings.jobs if job.name == name]
        text = json.dumps([jobs, str(self.settings.folder.resolve())], sort_keys=True)
        return hashlib.sha256(text.encode()).hexdigest()


def _day_from(codes: list[str], quality: str, start: int) -> ChannelDay:
    return ChannelDay(Source(*codes), quality, start)
