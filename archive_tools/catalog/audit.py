"""Goes through the catalog's files for an audit, and keeps what it found besides rot."""

import json
import os
from collections.abc import Iterator
from typing import NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.archives import Archive
from archive_tools.catalog.database import Catalog, Transaction
from archive_tools.catalog.files import StoredFile, stored_files
from archive_tools.catalog.metadata.tables import described_stations
from archive_tools.catalog.state import read_state, save_state
from archive_tools.catalog.tables import archives, files, problems, spans

_PAGE = 500
# The problem is known by this text, so rewording it needs a migration.
CORRUPTED = (
    "its content has changed, though its size and time have not, and what was indexed is still served; "
    "restore the file from a good copy and run `seedloft verify`"
)


class Share(NamedTuple):
    """A share is one night's part of an audit that is spread over several.

    It has the files whose ids leave the remainder `number` when divided by `nights`. A file keeps its id.
    """

    number: int = 0
    nights: int = 1


def take_share(db: Transaction, nights: int) -> Share:
    """Return the first share that is not done in this round.

    This also writes it, so that an audit which could not record its progress fails before it begins.
    """
    share = Share(int(read_state(db, _state_name(nights)) or 0), nights)
    save_state(db, _state_name(nights), str(share.number))
    return share


def finish_share(db: Transaction, share: Share) -> None:
    """Record that the next audit takes the share after this one."""
    save_state(db, _state_name(share.nights), str((share.number + 1) % share.nights))


def _state_name(nights: int) -> str:
    return f"next share of {nights} to verify"


def indexed_files(catalog: Catalog, archive: Archive, share: Share) -> Iterator[StoredFile]:
    """Yield the share's files a page at a time, since an audit can last hours and must not hold a transaction open."""
    query = sa.select(files.c.path).where(files.c.archive_id == archive.id, files.c.id % share.nights == share.number)
    after = ""
    while True:
        with catalog.reading() as db:
            paths = list(db.scalars(query.where(files.c.path > after).order_by(files.c.path).limit(_PAGE)))
            page = stored_files(db, archive, paths)
        yield from (page[path] for path in paths)
        if len(paths) < _PAGE:
            return
        after = paths[-1]


def is_marked_corrupted(db: Transaction, file: StoredFile) -> bool:
    return db.scalar(sa.select(problems.c.id).where(*_corruption_of(file))) is not None


def mark_corrupted(db: Transaction, file: StoredFile, is_corrupted: bool) -> None:
    """Add or remove the problem of a file in which bytes that are no data records have changed."""
    db.execute(problems.delete().where(*_corruption_of(file)))
    if is_corrupted:
        db.execute(problems.insert().values(file_id=file.id, kind="damaged", message=CORRUPTED))


def _corruption_of(file: StoredFile) -> list[sa.ColumnElement[bool]]:
    return [problems.c.file_id == file.id, problems.c.message == CORRUPTED]


def file_yields(db: Transaction) -> dict[str, tuple[str, bool]]:
    """Return each file's kind, and whether it gave any data or station, by the file's absolute path."""
    gave = sa.or_(*(sa.exists().where(table.c.file_id == files.c.id) for table in (spans, described_stations)))
    rows = db.execute(sa.select(archives.c.root, files.c.path, files.c.kind, gave).join_from(files, archives))
    return {os.path.join(root, path): (kind, bool(used)) for root, path, kind, used in rows}


def volume_names(db: Transaction) -> set[tuple[str, str]]:
    """Give the organization and label of each SEED volume. Either may be empty."""
    volumes = map(json.loads, db.scalars(sa.select(files.c.volume).where(files.c.volume.is_not(None))))
    return {(volume.get("organization", ""), volume.get("label", "")) for volume in volumes}
