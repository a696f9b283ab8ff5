"""Defines the tables of the daily quality figures. They derive from the archive, so they can be computed again."""

import secrets

import sqlalchemy as sa

from archive_tools.catalog.columns import Code, Id, owner, required, schema

# Raise this when a figure is defined anew or was computed wrongly. It makes every stored figure stale.
DEFINITIONS = 1

# A stream is tracked from the first time that its figures are asked for. The indexer does nothing for the others.
quality_streams = sa.Table(
    "quality_streams",
    schema,
    owner("stream_id", "streams", index=False),
    sa.PrimaryKeyConstraint("stream_id"),
)

# A tracked stream has a row for each day and quality that one of its spans with a sample rate touches, and no other.
quality_days = sa.Table(
    "quality_days",
    schema,
    sa.Column("id", Id, primary_key=True),
    owner("stream_id", "streams", index=False),
    required("day", sa.Integer),  # since 1970
    required("quality", Code),  # the letter
    required("token", sa.BigInteger),  # random, and new after every change to the day's data
    required("drift", sa.BigInteger),  # the sum of those changes since the last computation: see `changes`
    required("definitions", sa.Integer),  # those that the figures follow; 0 if they are yet to be computed
    required("needs_previous", sa.Boolean),  # the last sample of the day before decides whether it begins with a gap
    required("needs_next", sa.Boolean),  # the first sample of the day after decides whether it ends with one
    sa.Column("computed", sa.BigInteger),  # when that was last tried
    sa.Column("failure", sa.Text),  # why it failed then
    sa.Column("figures", sa.Text),  # JSON; NULL also if the day turned out to have no samples
    sa.UniqueConstraint("stream_id", "day", "quality"),
    sa.Index(None, "definitions", "drift", "stream_id"),
)

# Apart from the days, since a torn day has thousands, and few queries want them.
quality_segments = sa.Table(
    "quality_segments",
    schema,
    owner("day_id", "quality_days", index=False),
    required("segments", sa.Text),  # JSON
    sa.PrimaryKeyConstraint("day_id"),
)

IS_CURRENT = (quality_days.c.definitions == DEFINITIONS) & (quality_days.c.drift == 0)
IS_THE_DAY = (
    quality_days.c.stream_id == sa.bindparam("stream"),
    quality_days.c.day == sa.bindparam("number"),
    quality_days.c.quality == sa.bindparam("letter"),
)
NOT_COMPUTED = {"drift": 0, "definitions": 0, "needs_previous": True, "needs_next": True}


def new_token() -> int:
    return secrets.randbits(53)  # which any reader of JSON keeps whole
