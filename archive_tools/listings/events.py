"""Lists the events of the indexed volumes."""

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.events import find_events
from archive_tools.listings.pages import WHOLE, Page, Paging
from archive_tools.listings.rows import EventRow, MagnitudeRow
from archive_tools.model.events import Event
from archive_tools.model.selection import Selector


def list_events(db: Transaction, selector: Selector, paging: Paging = WHOLE) -> Page[EventRow]:
    """List the events whose origin time is in the window. Codes keep those with a phase on such a channel."""
    found = find_events(db, selector.window)
    if selector.codes != Selector().codes:
        matches = selector.codes.matches
        found = [(name, event) for name, event in found if any(matches(phase.source) for phase in event.phases)]
    return paging.page([event_row(name, event) for name, event in paging.part(found)], len(found))


def event_row(name: str, event: Event) -> EventRow:
    return EventRow(
        id=name,
        time=event.time,
        latitude=event.latitude,
        longitude=event.longitude,
        depth=event.depth,
        magnitudes=[MagnitudeRow(value=each.value, type=each.type) for each in event.magnitudes],
        region=event.region_name,
        author=event.citation.author if event.citation else "",
        phases=len(event.phases),
    )
