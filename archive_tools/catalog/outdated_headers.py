"""Finds and updates the full SEED volumes whose control headers a migration wants read again."""

import json
from collections.abc import Mapping
from dataclasses import asdict

import sqlalchemy as sa

from archive_tools.catalog.archives import Archive, files_under
from archive_tools.catalog.columns import batches, insert
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.tables import outdated_headers
from archive_tools.catalog.tables import files, problems
from archive_tools.model.files import Contents
from archive_tools.model.problems import printable


def files_with_outdated_headers(db: Transaction, archive: Archive, under: str, after: str, limit: int) -> list[str]:
    """List the first `limit` such files at or below `under` whose paths come after `after`."""
    if not db.scalar(sa.select(sa.exists().select_from(outdated_headers))):  # spares a pass over all the files
        return []
    is_marked = files.c.id.in_(sa.select(outdated_headers.c.file_id))
    query = sa.select(files.c.path).where(*files_under(archive, under, after), is_marked)
    return list(db.scalars(query.order_by(files.c.path).limit(limit)))


def replace_headers(db: Transaction, found: Mapping[int, Contents]) -> None:
    """Store the metadata of these files, by their ids, and leave their spans as they are."""
    from archive_tools.catalog.metadata.store import replace_metadata  # late: building its codecs takes time

    for ids in batches(found):
        db.execute(problems.delete().where(problems.c.file_id.in_(ids), problems.c.kind == "metadata"))
        db.execute(outdated_headers.delete().where(outdated_headers.c.file_id.in_(ids)))
    for file_id, contents in found.items():
        volume = json.dumps(contents.volume) if contents.volume else None
        db.execute(files.update().where(files.c.id == file_id).values(volume=volume))
        faults = [each for each in contents.problems if each.kind == "metadata"]
        rows = [asdict(each) | {"file_id": file_id, "message": printable(each.message)} for each in faults]
        insert(db, problems, rows)
    replace_metadata(db, {file_id: contents.metadata for file_id, contents in found.items()})
