"""Sums up the whole archive in a few figures."""

from archive_tools.catalog import listings
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.future import future_records
from archive_tools.listings.continuity import count_breaks
from archive_tools.listings.epochs import recorded
from archive_tools.listings.rows import Summary
from archive_tools.listings.stream_extents import extents_by_stream
from archive_tools.listings.undescribed import undescribed
from archive_tools.model.selection import Selector
from archive_tools.model.windows import ALWAYS


def summarise(db: Transaction) -> Summary:
    held = extents_by_stream(db, Selector())
    data = recorded(db, held, ALWAYS)
    breaks = count_breaks(db, held)
    stations, channels = listings.described_codes(db)
    channels |= {each.stream.source for each in held}
    stations |= {(network, station) for network, station, _, _ in channels}
    kinds = listings.file_totals(db)
    _, stored_problems = listings.list_problems(db, listings.FileFilter(Selector(), ""), None, 0, 0)
    return Summary(
        networks=len({network for network, _ in stations}),
        stations=len(stations),
        channels=len(channels),
        channels_with_data=len(held),
        earliest=data.start if data else None,
        latest=data.end if data else None,
        gaps=breaks.gaps,
        overlaps=breaks.overlaps,
        files=sum(count for _, count, _, _ in kinds),
        files_by_kind={kind: count for kind, count, _, _ in kinds},
        size=sum(size for _, _, size, _ in kinds),
        updated=max((indexed for _, _, _, indexed in kinds), default=None),
        events=listings.count_events(db),
        problems=stored_problems + len(future_records(db)) + sum(1 for _ in undescribed(db, held, Selector())),
    )
