"""Stores and finds the events of indexed volumes.

A `value` column holds a model value as JSON, and times are integer microseconds.
"""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.columns import Code, Id, batches, insert, next_id, owner, required, schema
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.described import file_columns, metadata_file_of, with_files
from archive_tools.catalog.metadata.values import dump, load, microseconds
from archive_tools.catalog.tables import archives, files
from archive_tools.model.errors import NoDataError
from archive_tools.model.events import Event, Phase
from archive_tools.model.files import IndexedFile, Metadata
from archive_tools.model.precedence.metadata_files import newest_first
from archive_tools.model.problems import printable
from archive_tools.model.stored import stable_text
from archive_tools.model.time import to_datetime
from archive_tools.model.windows import Window

events = sa.Table(
    "events",
    schema,
    sa.Column("id", Id, primary_key=True, autoincrement=False),
    owner("file_id", "files"),
    sa.Column("name", Code, nullable=False, index=True),  # the public id, which files that share a hypocentre share
    sa.Column("time", sa.BigInteger, nullable=False, index=True),
    sa.Column("written", sa.BigInteger),  # NULL if the file does not say
    required("value", sa.Text),  # without its phases
)

phases = sa.Table(
    "phases",
    schema,
    sa.Column("id", Id, primary_key=True, autoincrement=False),
    owner("event_id", "events"),
    required("value", sa.Text),
)


def replace_events(db: Transaction, changes: Mapping[int, Metadata | None]) -> None:
    """Store each file's events, by the file's id, in place of those that it had."""
    for ids in batches(changes):
        db.execute(events.delete().where(events.c.file_id.in_(ids)))
    event_rows: list[dict[str, Any]] = []
    phase_rows: list[dict[str, Any]] = []
    first_event, first_phase = next_id(db, events), next_id(db, phases)
    for file_id, metadata in changes.items():
        if not metadata:
            continue
        file = file_columns(file_id, metadata)
        for event_id, event in enumerate(metadata.events, start=first_event + len(event_rows)):
            row = {"id": event_id, "name": public_id(event), "time": microseconds(event.time)}
            event_rows.append({**file, **row, "value": dump(replace(event, phases=()))})
            for phase_id, phase in enumerate(event.phases, start=first_phase + len(phase_rows)):
                phase_rows.append({"id": phase_id, "event_id": event_id, "value": dump(phase)})
    insert(db, events, event_rows)
    insert(db, phases, phase_rows)


def public_id(event: Event) -> str:
    """Return an event's id, such as `20200301T120000-5f3a9c`.

    It depends on the hypocentre alone, so it is the same in every catalog.
    """
    depth = None if event.depth is None else float(event.depth)
    hypocentre = stable_text((event.time, float(event.latitude), float(event.longitude), depth))
    second = to_datetime(event.time).isoformat(timespec="seconds").replace("-", "").replace(":", "")
    return f"{second}-{hashlib.sha256(hypocentre.encode()).hexdigest()[:6]}"


def find_events(db: Transaction, window: Window) -> list[tuple[str, Event]]:
    """List the events whose origin time is in the window, in time order, each after its public id."""
    found = _events(db, events.c.time.between(microseconds(window.start), microseconds(window.end)))
    return [(name, event) for name, event in found if window.start <= event.time <= window.end]


def events_of_files(db: Transaction, wanted: Collection[IndexedFile]) -> dict[tuple[str, str], list[Event]]:
    """Give the events of those of these files that have any, by each file's root and path."""
    keys = {(file.root, file.path) for file in wanted}
    query = sa.select(archives.c.root, files.c.path, events.c.name).select_from(events.join(files).join(archives))
    rows = [
        row
        for paths in batches({path for _, path in keys})
        for row in db.execute(query.where(files.c.path.in_(paths)).order_by(events.c.id))
        if (row.root, row.path) in keys
    ]
    named: dict[str, Event] = {}
    for names in batches({row.name for row in rows}):
        named.update(_events(db, events.c.name.in_(names)))
    found = defaultdict(list)
    for root, path, name in rows:
        found[root, path].append(named[name])
    return found


def event_named(db: Transaction, name: str) -> Event:
    """Return the event with this public id, or raise `NoDataError`."""
    found = _events(db, events.c.name == printable(name))
    if not found:
        raise NoDataError(f"there is no event {name!r}; `seedloft inventory events` and /api/v1/events list the ids")
    [(_, event)] = found
    return event


def _events(db: Transaction, condition: sa.ColumnElement[bool]) -> list[tuple[str, Event]]:
    """List the events that meet the condition, in time order, each after its public id.

    Where files share a hypocentre, the one written last describes it, and the phases of all are gathered.
    """
    picked = defaultdict(list)
    query = sa.select(phases.c.event_id, phases.c.value).join_from(events, phases).where(condition)
    for event_id, value in db.execute(query.order_by(phases.c.id)):
        picked[event_id].append(value)
    described: dict[str, str] = {}
    gathered: dict[str, dict[str, None]] = defaultdict(dict)
    for row in newest_first(db.execute(with_files(events).where(condition)), metadata_file_of):
        described.setdefault(row.name, row.value)
        gathered[row.name] |= dict.fromkeys(picked[row.id])
    found = {
        name: replace(load(Event, value), phases=tuple(load(Phase, phase) for phase in gathered[name]))
        for name, value in described.items()
    }
    return [(name, found[name]) for name in sorted(found, key=lambda name: (found[name].time, name))]
