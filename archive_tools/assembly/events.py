"""Plans event volumes: the time around each event, at all selected stations or at those near it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from archive_tools.assembly.answer import Answer, OutputSeries
from archive_tools.assembly.limits import check_lines, check_selection
from archive_tools.assembly.plan import plan
from archive_tools.assembly.policy import Policy
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.events import event_named
from archive_tools.catalog.metadata.queries import find_stations
from archive_tools.formats.events.reader import read_events
from archive_tools.model.errors import INDEX_METADATA, FormatError, NoDataError, RequestError
from archive_tools.model.events import Event
from archive_tools.model.inventory import Station
from archive_tools.model.parameters import Parameter, number
from archive_tools.model.reference.regions import region_name, seismic_region
from archive_tools.model.request import EventSpan, Request
from archive_tools.model.selection import Selection, Selector
from archive_tools.model.station_filters import Ring, StationFilters
from archive_tools.model.time import MICROSECOND, format_time
from archive_tools.model.windows import Window, clip, touching, union

_MOST_NAMED = 10


@dataclass(frozen=True)
class Reach:
    """Says how far around an event a volume goes, in time and in distance."""

    before: float = 60  # seconds
    after: float = 600
    radius: float | None = None  # degrees

    def window(self, event: Event) -> Window:
        before, after = (round(seconds * 1e6) * MICROSECOND for seconds in (self.before, self.after))
        return Window(event.time - before, event.time + after)


REACH = (
    Parameter("before", number(0, 1e7), "Seconds before each origin time.", str(Reach.before)),
    Parameter("after", number(0, 1e7), "Seconds after each origin time.", str(Reach.after)),
    Parameter("radius", number(0, 180), "Only stations within this many degrees of each epicentre."),
)


def parse_events(data: bytes, name: str, notes: set[str] | None = None) -> list[Event]:
    """Read an event file, which an error calls `name`. `notes` is told of the events that are left out."""
    try:
        return read_events(data, notes)
    except FormatError as error:
        place = f"{name}, line {error.line}" if error.line else name
        raise RequestError(f"{place}: {error}") from None


def load_events(path: Path, name: str, notes: set[str] | None = None) -> list[Event]:
    try:
        return parse_events(path.read_bytes(), name, notes)
    except OSError as error:
        raise RequestError(f"{name}: the events cannot be read: {error.strerror}") from None


def indexed_events(catalog: Catalog, ids: str) -> list[Event]:
    """Look up events in the catalog. `ids` is a comma-separated list."""
    with catalog.reading() as db:
        return [event_named(db, name.strip()) for name in ids.split(",")]


def plan_events(
    catalog: Catalog,
    request: Request,
    events: Sequence[Event],
    reach: Reach,
    policy: Policy | None = None,
    *,
    metadata_advice: str = INDEX_METADATA,
) -> Answer:
    """Plan one answer that holds the time around each of the events.

    Under a policy, the events and the selection that they make are limited as the lines of a POST are.
    """
    if not events:
        raise NoDataError("the event file lists no event, or none that has an origin and is not retracted")
    if policy:
        check_lines(len(events), policy.limits)
    with catalog.reading() as db:
        narrowed, notes = around_events(db, request, events, reach)
        if not narrowed.selection:
            near = "" if reach.radius is None else f"within {reach.radius:g} degrees of an event, or none is "
            raise NoDataError(f"no station is {near}selected at the time of an event")
        if policy:
            check_selection(db, narrowed.selection, policy.limits)
    answer = plan(catalog, narrowed, policy, metadata_advice=metadata_advice)
    answer.notes |= notes | unheld_events(narrowed, events, answer.series)
    return answer


def around_events(db: Transaction, request: Request, events: Sequence[Event], reach: Reach) -> tuple[Request, set[str]]:
    """Return the request cut down to the events' windows, and notes on what SEED cannot say of them.

    Overlapping windows make one time span. Its selection is empty if nothing is selected at any event.
    """
    stations = None
    if reach.radius is not None:
        stations = list(find_stations(db, request.selection, StationFilters(placed_only=True), level="station"))
    selection: list[Selector] = []
    covered: dict[Event, list[Window]] = {}
    for event in sorted(events, key=lambda event: event.time):
        if lines := list(_lines(request.selection, event, reach, stations)):
            selection += lines
            covered[_as_written(event, request)] = [line.window for line in lines]
    extents = {event: Window(min(lines).start, max(line.end for line in lines)) for event, lines in covered.items()}
    members: dict[Window, list[Event]] = {window: [] for window in union(extents.values())}
    joined = list(members)
    for event, extent in extents.items():
        members[touching(joined, *extent)[0]].append(event)
    spans = tuple(EventSpan(window, tuple(within)) for window, within in members.items())
    unfit = {phase.source for event in events for phase in event.phases if not phase.source.fits_seed}
    notes = {f"picks at {source} are left out: its codes are too long for SEED" for source in unfit}
    return replace(request, selection=selection, event_spans=spans), notes if request.format == "seed" else set()


def events_held(request: Request, series: Sequence[OutputSeries]) -> list[Event]:
    """List the events of the time spans for which there are data."""
    held = union(Window(each.start, each.end) for each in series)
    return [event for span in request.event_spans if touching(held, *span.window) for event in span.events]


def unheld_events(request: Request, events: Iterable[Event], series: Sequence[OutputSeries]) -> set[str]:
    """Make a note that names the events for which a volume of waveforms has nothing, if there are any."""
    held = set(events_held(request, series))
    lacking = sorted({event.time for event in events if _as_written(event, request) not in held})
    if not series or not lacking:
        return set()
    times = [format_time(time) for time in lacking[:_MOST_NAMED]]
    if len(lacking) > _MOST_NAMED:
        times.append("...")
    return {f"events with no data are left out: {', '.join(times)}"}


def _lines(selection: Selection, event: Event, reach: Reach, stations: Sequence[Station] | None) -> Iterator[Selector]:
    """Yield the selection's lines, cut down to the event's window and, if `stations` are given, to those near it."""
    near = None if stations is None else _near(event, reach, stations)
    for line in selection:
        for window in clip([line.window], *reach.window(event)):
            if near is None:
                yield Selector(line.codes, window)
            else:
                for codes in filter(line.codes.matches, near):
                    yield Selector(line.codes.narrowed(codes), window)


def _near(event: Event, reach: Reach, stations: Sequence[Station]) -> list[tuple[str, str]]:
    """List the codes of the stations within the radius. One that has moved counts where it stood at the time."""
    ring = Ring(event.latitude, event.longitude, 0, reach.radius or 0)
    window = reach.window(event)
    running = (each for each in stations if touching([Window.of(each.start, each.end)], *window))
    near = (each for each in running if each.position and ring.holds(each.position.latitude, each.position.longitude))
    return sorted({(each.network.code, each.code) for each in near})


def _as_written(event: Event, request: Request) -> Event:
    """Return the event with its regions filled in, and only the picks that the format can hold."""
    keeps_all_picks = request.format in ("sac", "sac.zip")
    return replace(
        event,
        region_name=event.region_name or region_name(event.geographic_region) or "",
        seismic_region=event.seismic_region or seismic_region(event.geographic_region) or 0,
        phases=tuple(phase for phase in event.phases if keeps_all_picks or phase.source.fits_seed),
    )
