"""Tells whoever gets metadata of the conflicts and errors that touch them."""

from collections import defaultdict
from collections.abc import Iterable

from archive_tools.assembly.answer import Answer
from archive_tools.catalog.database import Catalog
from archive_tools.model.output import FORMATS
from archive_tools.model.problems import printable
from archive_tools.model.selection import Selection, windows_by_source
from archive_tools.model.source import Source
from archive_tools.model.station_filters import NO_FILTERS, StationFilters
from archive_tools.model.windows import Window

_MOST_NOTES = 20

_Codes = tuple[str, ...]  # those of a station or of a channel


def with_flaws(catalog: Catalog, selection: Selection, answer: Answer, filters: StationFilters = NO_FILTERS) -> Answer:
    """Add a note for each conflict or metadata error in what the answer holds. Plain waveforms cost nothing here."""
    if not FORMATS[answer.format].has_metadata:
        return answer
    # Imported late, so that a miniSEED request does not wait for the metadata codecs.
    from archive_tools.catalog.metadata.queries import find_stations
    from archive_tools.catalog.metadata.reasons import find_flaws

    lines = {line.codes for line in selection}
    with catalog.reading() as db:
        flaws = find_flaws(db, lambda subject: any(codes.matches(_codes(subject)) for codes in lines))
        if flaws and filters != NO_FILTERS:
            passed = {station.full_code for station in find_stations(db, selection, filters, level="station")}
            flaws = [flaw for flaw in flaws if ".".join(_codes(flaw.subject)[:2]) in passed]
    if not flaws:
        return answer
    held = _recorded(answer) if answer.series else _selected(selection, {_codes(flaw.subject) for flaw in flaws})
    touching = {
        printable(text): subject
        for subject, epoch, text in flaws
        if any(start < epoch.end and end >= epoch.start for start, end in held.get(_codes(subject), ()))
    }
    answer.flaws |= touching
    texts = list(touching)
    answer.notes.update(texts[:_MOST_NOTES])
    if len(texts) > _MOST_NOTES:
        answer.notes.add(f"these metadata have {len(texts)} problems in all; see `seedloft inventory problems`")
    return answer


def _codes(subject: str) -> _Codes:
    return tuple(subject.split(".", 3))


def _recorded(answer: Answer) -> dict[_Codes, list[Window]]:
    """Give the times for which a volume has data, by channel and by station."""
    held: dict[_Codes, list[Window]] = defaultdict(list)
    for series in answer.series:
        for codes in (series.source, series.source[:2]):
            held[codes].append(Window(series.start, series.end))
    return held


def _selected(selection: Selection, subjects: Iterable[_Codes]) -> dict[_Codes, list[Window]]:
    """Give the times for which each of these stations and channels was asked for."""
    held: dict[_Codes, list[Window]] = {}
    sources = []
    for codes in subjects:
        if len(codes) == len(Source._fields):
            sources.append(Source(*codes))
        else:
            held[codes] = [line.window for line in selection if line.codes.matches(codes)]
    held.update(windows_by_source(selection, sources).items())
    return held
