"""Defines the tables of metadata: what each file describes, and the epochs that precedence picks to serve.

`value` is a model value as JSON, comments included; the other columns repeat what SQL filters on. Times are integer
microseconds, since nanoseconds end in 2262. An open start or end is a time beyond every date, so none is NULL.
"""

from typing import Any

import sqlalchemy as sa

from archive_tools.catalog.columns import Code, Id, owner, required, schema


def _epoch() -> list[sa.Column[Any]]:
    return [
        required("start", sa.BigInteger),
        required("end", sa.BigInteger),
        required("written", sa.BigInteger),  # when the file that it comes from was
        required("updated", sa.BigInteger),  # when the catalog saw it change
        required("value", sa.Text),
    ]


described_networks = sa.Table(
    "described_networks",
    schema,
    sa.Column("id", Id, primary_key=True),
    owner("file_id", "files"),
    sa.Column("network", Code, nullable=False, index=True),
    sa.Column("written", sa.BigInteger),  # NULL if the file does not say
    sa.Column("first_start", sa.BigInteger),  # of its stations in this file; NULL if it has none
    sa.Column("last_end", sa.BigInteger),
    required("value", sa.Text),
)

described_stations = sa.Table(
    "described_stations",
    schema,
    sa.Column("id", Id, primary_key=True, autoincrement=False),
    owner("file_id", "files"),
    required("network", Code),
    required("station", Code),
    sa.Column("written", sa.BigInteger),
    required("value", sa.Text),  # with its channels, and those without their stages
    required("responses", sa.Text),  # JSON: each channel's key in `responses`, or null
    sa.Column("digest", sa.BigInteger),  # of those two; NULL has the station stored and resolved again when it is read
    sa.Index(None, "station", "network"),
)

responses = sa.Table(
    "responses",
    schema,
    sa.Column("key", Code, primary_key=True),  # a hash of the value
    required("value", sa.Text),
)

# A response is kept for as long as a file describes it.
described_responses = sa.Table(
    "described_responses",
    schema,
    sa.Column("file_id", Id, sa.ForeignKey("files.id", ondelete="CASCADE"), primary_key=True, autoincrement=False),
    sa.Column("key", Code, primary_key=True, index=True),
)

# Filled by a migration with the full SEED volumes whose control headers are to be read again, without their data.
outdated_headers = sa.Table(
    "outdated_headers",
    schema,
    sa.Column("file_id", Id, sa.ForeignKey("files.id", ondelete="CASCADE"), primary_key=True, autoincrement=False),
)

networks = sa.Table(
    "networks",
    schema,
    sa.Column("id", Id, primary_key=True),
    sa.Column("network", Code, nullable=False, index=True),
    required("childless", sa.Boolean),
    required("total_stations", sa.Integer),  # station codes with a position, in all epochs of this code
    *_epoch(),
)

stations = sa.Table(
    "stations",
    schema,
    sa.Column("id", Id, primary_key=True, autoincrement=False),
    sa.Column("network", Code, nullable=False, index=True),
    required("station", Code),
    required("network_time", sa.BigInteger),  # picks the network's epoch
    sa.Column("latitude", sa.Double),  # NULL for what only RESP files describe
    sa.Column("longitude", sa.Double),  # from -180 to 180
    required("childless", sa.Boolean),
    required("total_channels", sa.Integer),  # channel epochs with a position, in all epochs of this code
    *_epoch(),
    sa.Index(None, "station", "network"),
)

channels = sa.Table(
    "channels",
    schema,
    sa.Column("id", Id, primary_key=True, autoincrement=False),  # ascends in a station's order of channels
    owner("station_id", "stations"),
    required("location", Code),
    required("channel", Code),
    required("placed", sa.Boolean),
    sa.Column("response", Code),
    *_epoch(),
    sa.Column("file_id", Id),  # of the file that won; NULL from revision 0001, until the station is resolved again
    sa.Column("reason", sa.Text),  # why it won
)

# See `model.statuses`. Codes are in their plain spelling, and `*` is every code.
statuses = sa.Table(
    "statuses",
    schema,
    sa.Column("id", Id, primary_key=True),  # ascends in a file's order of statuses
    owner("file_id", "files"),
    *(required(name, Code) for name in ("network", "station", "location", "channel")),
    required("level", sa.Integer),
    required("said_at", sa.Integer),
    required("closed", sa.Boolean),
    required("start", sa.BigInteger),
    required("end", sa.BigInteger),
    sa.Column("written", sa.BigInteger),
    sa.Index(None, "closed", "network", "station"),
)
