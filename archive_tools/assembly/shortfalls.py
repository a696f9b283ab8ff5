"""Says what a request asked for and its answer, though not empty, does not hold."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from archive_tools.assembly.answer import Omission, OutputSeries
from archive_tools.assembly.reasons import MOST_EXPLAINED, Reasons, instant_warning, line_name
from archive_tools.catalog.availability.extents import stream_extents
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.holdings import metadata_holdings
from archive_tools.catalog.waveforms import selected_streams
from archive_tools.model.availability import APART
from archive_tools.model.joining import period
from archive_tools.model.near_misses import listed
from archive_tools.model.output import FORMATS
from archive_tools.model.request import Request
from archive_tools.model.selection import Codes, Selection, Selector, has_wildcard, windows_by_source
from archive_tools.model.source import Source
from archive_tools.model.time import TICK
from archive_tools.model.windows import ALWAYS, Window, clip, touching, union

_Held = Mapping[Source, Sequence[Window]]


def unmet(
    catalog: Catalog, request: Request, series: Iterable[OutputSeries], omissions: Iterable[Omission]
) -> set[str]:
    """Make a note for each line and code that matched nothing, and one for the channels that have nothing to give.

    What the answer lists as left out has been named already, and counts as matched.
    """
    has_waveforms = FORMATS[request.format].has_waveforms
    with catalog.reading() as db:
        if has_waveforms:
            times = ((each.source, Window(each.start, each.end)) for each in series)
            held = _by_source(chain(times, ((each.source, each.window) for each in omissions)))
        else:
            held = _described(db, request.selection)
        idle = list(_idle_parts(request.selection, held))
        reasons = Reasons(db, request)
        notes: set[str] = set()
        for part in idle[:MOST_EXPLAINED]:
            notes.update(_notes(part, reasons.of_line(part), request.selection))
        if rest := idle[MOST_EXPLAINED:]:
            notes.add(f"nothing matches these either: {', '.join(map(line_name, rest))}")
        if has_waveforms:
            notes.update(instant_warning(request.selection))
            silent = _silent(db, request.selection, held)
            if unnamed := sorted(silent - windows_by_source(idle, silent).keys()):
                notes.add(f"these channels have no data that match: {listed(list(map(str, unnamed)))}")
    return notes


def unknown_codes(catalog: Catalog, request: Request) -> set[str]:
    """Make a note for each code of the request that matches nothing at any time."""
    with catalog.reading() as db:
        reasons = Reasons(db, request)
        return {reason for codes in {line.codes for line in request.selection} for reason in reasons.of_codes(codes)}


def missing_share(selection: Selection, series: Sequence[OutputSeries]) -> str:
    """Say how much of the selected time the answer's channels lack, or nothing if they lack none.

    A sample lasts one period. An open end of a window is put at the channel's first or last sample.
    Each channel's series come in the order of their starts.
    """
    wanted = windows_by_source(selection, {each.source for each in series if each.rate})
    firsts: dict[Source, int] = {}
    reached: dict[Source, int] = {}
    covered = 0
    for source, start, end, rate in series:
        if not rate or source not in wanted:
            continue
        step = round(period(rate))
        # A window that opens between two samples lacks nothing before the second.
        opened = [window.start for window in touching(wanted[source], start, start) if start - window.start < step]
        start = min([start, *opened])
        firsts.setdefault(source, start)
        start = max(start, reached.get(source, start))
        reached[source] = max(start, end + step)
        covered += _length(clip(wanted[source], start, reached[source]))
    total = 0
    for source, windows in wanted.items():
        start = firsts[source] if windows[0].start == ALWAYS.start else windows[0].start
        end = reached[source] if windows[-1].end == ALWAYS.end else windows[-1].end
        total += _length(clip(windows, start, end))
    if total - covered < TICK:  # SEED's times are no finer
        return ""
    share = 100 * (total - covered) / total
    if share < 0.1:
        return "less than 0.1% of the window is missing"
    return f"{min(share, 99.9):.1f}% of the window is missing"


def _length(windows: Iterable[Window]) -> int:
    return sum(end - start for start, end in windows)


def _by_source(times: Iterable[tuple[Source, Window]]) -> _Held:
    found = defaultdict(list)
    for source, window in times:
        found[source].append(window)
    return {source: union(windows) for source, windows in found.items()}


def _described(db: Transaction, selection: Selection) -> _Held:
    """Find the selected epochs. A station's own has blank codes for the rest, and counts where those match."""
    holdings = metadata_holdings(db, selection)
    return _by_source((Source._make((*codes, "", "")[:4]), window) for codes, window in holdings if len(codes) > 1)


def _idle_parts(selection: Selection, held: _Held) -> Iterator[Selector]:
    """Yield each line that matches nothing held, and for the others each single pattern that does not, as a line."""
    by_station = defaultdict(list)
    for source in held:
        by_station[source.station].append(source)
    for line in dict.fromkeys(selection):
        stations = by_station if any(map(has_wildcard, line.codes.station)) else line.codes.station
        near = (source for station in stations for source in by_station.get(station, ()))
        met = [source for source in near if line.codes.matches(source) and touching(held[source], *line.window)]
        if not met:
            yield line
            continue
        for place, field in enumerate(Codes._fields):
            codes = {source[place] for source in met}
            for pattern in line.codes[place]:
                if pattern not in codes and not any(Codes((pattern,)).matches([code]) for code in codes):
                    yield replace(line, codes=line.codes._replace(**{field: (pattern,)}))


def _notes(part: Selector, reasons: Sequence[str], selection: Selection) -> Sequence[str]:
    """Give the reasons, after the line that they are about unless the selection has only one."""
    if not reasons:
        return [f"nothing matches {line_name(part)}"]
    if len(selection) == 1:
        return reasons
    return [f"nothing matches {line_name(part)}: {reason}" for reason in reasons]


def _silent(db: Transaction, selection: Selection, held: _Held) -> set[Source]:
    """Find the selected channels that give nothing, though their data reach the window. Logs come only now and then."""
    streams = [stream for stream, _ in selected_streams(db, selection) if stream.source not in held]
    extents = stream_extents(db, [stream.id for stream in streams], APART)
    return {stream.source for stream in streams if any(extent.rate for extent in extents[stream.id])}
