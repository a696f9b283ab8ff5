"""Turns a request's times and filters into SQL."""

from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.metadata.tables import stations
from archive_tools.catalog.metadata.values import microseconds, microseconds_up, stored_window
from archive_tools.catalog.patterns import may_match
from archive_tools.model.selection import Selection
from archive_tools.model.station_filters import ROUNDING, Box, StationFilters
from archive_tools.model.windows import hull

Conditions = list[sa.ColumnElement[bool]]


def may_select(table: sa.Table, selection: Selection) -> Conditions:
    """Return conditions that keep every epoch which a line selects.

    With several lines they keep more, so test each row afterwards.
    """
    window = stored_window(hull(line.window for line in selection))
    return [*may_match(table, selection), table.c.start <= window["end"], table.c.end >= window["start"]]


def epoch_bounds(table: sa.Table, filters: StationFilters) -> Conditions:
    """Return the conditions on an epoch's start, end and time of update, for the table of the level asked for."""
    before = [(table.c.start, filters.start_before), (table.c.end, filters.end_before)]
    after = [
        (table.c.start, filters.start_after),
        (table.c.end, filters.end_after),
        (table.c.updated, filters.updated_after),
    ]
    return [
        *(column < microseconds_up(time) for column, time in before if time is not None),
        *(column > microseconds(time) for column, time in after if time is not None),
    ]


def region(filters: StationFilters) -> Conditions:
    """Return the conditions on a station's position. Of a ring they test only the latitudes that it reaches."""
    conditions: Conditions = [stations.c.latitude.is_not(None)] if filters.placed_only else []
    if box := filters.box:
        conditions += [stations.c.latitude.between(box.south, box.north), _longitudes(stations.c.longitude, box)]
    if ring := filters.ring:
        reach = ring.max_radius + ROUNDING
        conditions.append(stations.c.latitude.between(ring.latitude - reach, ring.latitude + reach))
    return conditions


def _longitudes(column: sa.ColumnElement[Any], box: Box) -> sa.ColumnElement[bool]:
    if box.west > box.east:
        return sa.or_(column >= box.west, column <= box.east)
    within = column.between(box.west, box.east)
    if box.west == -180 or box.east == 180:  # which are one meridian
        return sa.or_(within, column.in_([-180.0, 180.0]))
    return within
