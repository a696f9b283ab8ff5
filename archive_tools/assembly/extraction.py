"""Plans all the files of one `extract` or `convert`, so that whatever is refused is refused before any is written."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from archive_tools.assembly.answer import Answer, Omission, OutputSeries
from archive_tools.assembly.destination import Contents, Destination
from archive_tools.assembly.events import Reach, around_events, plan_events, unheld_events
from archive_tools.assembly.file_names import customary_name
from archive_tools.assembly.plan import plan
from archive_tools.assembly.reasons import explained
from archive_tools.assembly.saving import save_files
from archive_tools.assembly.shortfalls import unknown_codes, unmet
from archive_tools.assembly.splitting import Share, by_codes, by_day, by_event, by_own_event
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.model.errors import INDEX_METADATA, CannotWriteError, NoDataError, SeedloftError
from archive_tools.model.events import Event
from archive_tools.model.near_misses import listed
from archive_tools.model.output import FORMATS
from archive_tools.model.request import Request
from archive_tools.model.selection import Selection
from archive_tools.model.windows import ALWAYS


class AroundEvents(NamedTuple):
    """Holds the events that the user named, and how much to take around each."""

    events: Sequence[Event]
    reach: Reach


@dataclass
class Extraction:
    """Holds the planned files, and what is to be said of them all."""

    destination: Destination
    answers: list[Answer]
    files: list[tuple[Path, Answer]]  # one for each answer, or for each of its series
    own_notes: set[str] = field(default_factory=set)
    eventless: Sequence[Omission] = ()  # data that match, but that a split by event has no file for
    selection: Selection = ()  # what was asked for, cut down to the events' windows if there are any

    @property
    def series(self) -> Iterator[OutputSeries]:
        return (series for answer in self.answers for series in answer.series)

    @property
    def omissions(self) -> list[Omission]:
        return [omission for answer in self.answers for omission in answer.omissions]

    @property
    def notes(self) -> set[str]:
        """Return the notes of all the files, which are complete only once the files are written."""
        return self.own_notes.union(*(answer.notes for answer in self.answers))

    def save(self, catalog: Catalog, inputs: Iterable[str | Path] = ()) -> int:
        """Write the files, and return their total size. None of them may be one of `inputs`."""
        return save_files(self.files, catalog, inputs=inputs, makes_folders=not self.destination.is_one_file)


def plan_extraction(
    catalog: Catalog,
    request: Request,
    destination: Destination,
    around: AroundEvents | None = None,
    *,
    metadata_advice: str = INDEX_METADATA,
) -> Extraction:
    """Plan the files, and note what the request names that matches nothing. If nothing does, the error says why."""
    asked = request
    if around:
        with catalog.reading() as db:
            narrowed, _ = around_events(db, request, *around)
        asked = narrowed if narrowed.selection else request
    with explained(catalog, asked):
        extraction = _plan_files(catalog, request, destination, around, metadata_advice)
    extraction.selection = asked.selection
    if around:  # events without data have a note of their own, so only the codes are left to check
        extraction.own_notes |= unknown_codes(catalog, request)
    else:
        extraction.own_notes |= unmet(
            catalog, request, extraction.series, [*extraction.omissions, *extraction.eventless]
        )
    return extraction


def _plan_files(
    catalog: Catalog, request: Request, destination: Destination, around: AroundEvents | None, metadata_advice: str
) -> Extraction:
    def plan_whole() -> Answer:
        if around:
            return plan_events(catalog, request, *around, metadata_advice=metadata_advice)
        return plan(catalog, request, metadata_advice=metadata_advice)

    if destination.is_one_file:
        answer = plan_whole()
        return Extraction(destination, [answer], [(Path(destination.text), answer)])
    notes: set[str] = set()
    eventless: list[Omission] = []
    with catalog.reading() as db:
        shares = _shares(db, request, destination, around, eventless)
    if eventless:
        channels = listed(sorted({str(each.source) for each in eventless}))
        notes.add(f"the data that came with no event are left out, of {channels}")
    planned = list(_plan_each(catalog, shares, notes, metadata_advice))
    if not planned:
        plan_whole()  # which is refused with the usual reason
        raise NoDataError("\n".join(sorted(notes)) or "no data match the request")
    answers = [answer for _, answer in planned]
    named = [file for share, answer in planned for file in _files(share, answer)]
    paths = destination.paths([contents for contents, _ in named], notes)
    extraction = Extraction(destination, answers, [(path, each) for path, (_, each) in zip(paths, named, strict=True)])
    if around:
        with catalog.reading() as db:
            narrowed, event_notes = around_events(db, request, *around)
        notes |= event_notes | unheld_events(narrowed, around.events, list(extraction.series))
    extraction.own_notes = notes
    extraction.eventless = eventless
    return extraction


def _shares(
    db: Transaction, request: Request, destination: Destination, around: AroundEvents | None, eventless: list[Omission]
) -> list[Share]:
    """List the requests of the files. An event's time is not cut at midnight."""
    if destination.split == "event":
        return list(by_event(db, request, *around) if around else by_own_event(db, request, eventless))
    if around:
        narrowed, _ = around_events(db, request, *around)
        return list(by_codes(db, Share(narrowed), destination.split)) if narrowed.selection else []
    shares = by_codes(db, Share(request), destination.split)
    return [day for share in shares for day in by_day(db, share)] if destination.cuts_days else list(shares)


def _plan_each(
    catalog: Catalog, shares: Sequence[Share], notes: set[str], metadata_advice: str
) -> Iterator[tuple[Share, Answer]]:
    """Plan the shares. One of which the format can hold nothing is left out, as it would be of a single file."""
    for share in shares:
        try:
            yield share, plan(catalog, share.request, metadata_advice=metadata_advice)
        except NoDataError as error:
            notes.add(_no_file(share, error))
        except CannotWriteError as error:
            if share.request.nometadata is not None:
                raise
            notes.add(_no_file(share, error))


def _no_file(share: Share, error: SeedloftError) -> str:
    subject = ".".join(share.codes) or ("an event" if share.event else "a day")
    return f"there is no file for {subject}: {error}"


def _files(share: Share, answer: Answer) -> Iterator[tuple[Contents, Answer]]:
    """Yield each file of a share's answer, after what its name can say of it."""
    if answer.files:
        for name, event, own in answer.files():
            (series,) = own.series
            yield Contents(name, series.source, share.event or event, series.start), own
        return
    if FORMATS[answer.format].has_waveforms:
        start = min(series.start for series in answer.series)
    elif share.epoch:
        start = share.epoch.start
    else:
        start = min(line.window.start for line in share.request.selection)
    known_start = None if start == ALWAYS.start else start
    is_named_by_start = bool(answer.series or share.epoch)
    name = customary_name(answer.format, share.codes, known_start if is_named_by_start else None)
    yield Contents(name, share.codes, share.event, known_start), answer
