"""Finds the files whose records have no blockette 1000, and the channel epochs that may give their format.

Such a file has a problem of the kind `encoding`. Its column `formats` stands for what other files' headers said when
the records were last read: it is empty if they said nothing, and NULL if nobody has looked since the file was scanned.
"""

from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.tables import described_stations
from archive_tools.catalog.tables import archives, files, problems, spans, streams
from archive_tools.model.inventory import Channel, Station

_IS_BARE = problems.c.kind == "encoding"


class BareFile(NamedTuple):
    """A bare file has records with no blockette 1000."""

    id: int
    archive: Archive
    path: str
    formats: str | None
    stations: set[tuple[str, str]]  # the network and station codes of its bare records
    encodings: set[int]  # in which those are read


def bare_files(db: Transaction, *, only_new: bool) -> list[BareFile]:
    """List the files with bare records, or only those that nobody has looked at."""
    query = sa.select(files.c.id, archives.c.id, archives.c.root, files.c.path, problems.c.formats)
    query = query.select_from(problems.join(files, files.c.id == problems.c.file_id).join(archives)).where(_IS_BARE)
    rows = db.execute(query.where(problems.c.formats.is_(None)) if only_new else query).all()
    found = {
        file_id: BareFile(file_id, Archive(archive_id, root), path, formats, set(), set())
        for file_id, archive_id, root, path, formats in rows
    }
    coded = sa.select(*spans.c["file_id", "encoding"], *streams.c["network", "station"]).join_from(spans, streams)
    coded = coded.where(spans.c.coding.is_not(None)).distinct()
    for ids in batches(found):
        for file_id, encoding, network, station in db.execute(coded.where(spans.c.file_id.in_(ids))):
            found[file_id].stations.add((network, station))
            found[file_id].encodings.add(encoding)
    return list(found.values())


def note_formats(db: Transaction, file_ids: list[int], formats: str) -> None:
    """Record what other files' headers said of these files' formats."""
    for ids in batches(file_ids):
        db.execute(problems.update().where(_IS_BARE, problems.c.file_id.in_(ids)).values(formats=formats))


def channels_in_seed_headers(db: Transaction, network: str, station: str) -> list[Channel]:
    """List what SEED headers say of a station's channels: dataless files before full volumes, and the newest first.

    The epochs that are served will not do, since those from StationXML name no format.
    """
    # Imported late: most archives have no bare records, and the metadata codecs take time to import.
    from archive_tools.catalog.metadata.described import metadata_file_of, with_files
    from archive_tools.catalog.metadata.values import load

    is_own = (described_stations.c.network == network, described_stations.c.station == station)
    rows = db.execute(with_files(described_stations).where(*is_own, files.c.kind.in_(["dataless", "seed"]))).all()
    ranked = sorted(rows, key=lambda row: (row.kind == "dataless", metadata_file_of(row).written), reverse=True)
    return [channel for row in ranked for channel in load(Station, row.value).channels]
