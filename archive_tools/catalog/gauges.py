"""Takes the quick measures of the catalog by which a server judges a request or reports on itself."""

import time
from collections import Counter
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.future import horizon
from archive_tools.catalog.metadata.tables import channels, stations, statuses
from archive_tools.catalog.patterns import may_match
from archive_tools.catalog.prepared import Prepared
from archive_tools.catalog.tables import files, spans, streams
from archive_tools.model.selection import Selection
from archive_tools.model.source import Source

_ANY_CLOSED = Prepared(sa.select(statuses.c.closed).where(statuses.c.closed == sa.true()).limit(1))


class Indexing(NamedTuple):
    """Tells when the file that was indexed last was modified, and when it was indexed."""

    modified: int
    indexed: int


def has_closed_channels(db: Transaction) -> bool:
    """Tell whether any file's metadata call anything closed."""
    return bool(_ANY_CLOSED.rows(db, {}))


def channels_by_station(db: Transaction, selection: Selection) -> Counter[str]:
    """Count by station code the streams or described channels that may be selected, whichever are more."""
    count = sa.func.count()
    held = sa.select(streams.c.station, count).where(*may_match(streams, selection)).group_by(streams.c.station)
    described = sa.select(stations.c.station, count).join_from(stations, channels).group_by(stations.c.station)
    described = described.where(*may_match(stations, selection), *may_match(channels, selection))
    found: Counter[str] = Counter()
    for station, number in [*db.execute(held), *db.execute(described)]:
        found[station] = max(found[station], number)
    return found


def known_sources(db: Transaction) -> set[Source]:
    """Return the codes of the streams, and of the channels that metadata describe."""
    described = sa.select(*stations.c["network", "station"], *channels.c["location", "channel"])
    query = sa.union(sa.select(*streams.c[Source._fields]), described.join_from(stations, channels))
    return set(map(Source._make, db.execute(query)))


def last_indexing(db: Transaction) -> Indexing | None:
    query = sa.select(*files.c["modified", "indexed"]).where(files.c.size >= 0)
    row = db.execute(query.order_by(files.c.indexed.desc()).limit(1)).first()
    return Indexing(*row) if row else None


def latest_sample(db: Transaction) -> int | None:
    """Give the time of the newest sample, leaving out those dated in the future."""
    now, limit = time.time_ns(), horizon()
    ends = [db.scalar(sa.select(sa.func.max(streams.c.latest)).where(streams.c.latest <= limit))]
    for stream_id in db.scalars(sa.select(streams.c.id).where(streams.c.latest > limit)).all():
        end = db.scalar(sa.select(sa.func.max(spans.c.end)).where(spans.c.stream_id == stream_id, spans.c.start <= now))
        if end is not None:
            ends.append(min(end, now))
    return max((end for end in ends if end is not None), default=None)
