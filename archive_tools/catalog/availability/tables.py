"""Defines the tables that summarise each stream's spans, so that listing an archive does not read them all."""

import sqlalchemy as sa

from archive_tools.catalog.columns import Code, owner, required, schema

# A stream has its rows in both tables or in neither. They derive from `spans`, so readers can do without them.
extents = sa.Table(
    "extents",
    schema,
    owner("stream_id", "streams", index=False),
    required("pooling", sa.SmallInteger),  # 1: qualities are merged, 2: rates are, 3: both
    required("quality", Code),  # empty if merged
    required("rate", sa.Double),  # 0 if merged
    required("earliest", sa.BigInteger),
    required("latest", sa.BigInteger),
    required("updated", sa.BigInteger),
    required("series", sa.Integer),
    required("runs", sa.Integer),  # the series left when overlapping ones are merged
    sa.PrimaryKeyConstraint("stream_id", "pooling", "quality", "rate"),
)

break_counts = sa.Table(
    "break_counts",
    schema,
    owner("stream_id", "streams", index=False),
    required("gaps", sa.Integer),
    required("overlaps", sa.Integer),
    sa.PrimaryKeyConstraint("stream_id"),
)

# The summary of a long stream up to an anchor near its end, which outlives changes to later spans.
stream_heads = sa.Table(
    "stream_heads",
    schema,
    owner("stream_id", "streams", index=False),
    required("anchor", sa.BigInteger),  # it covers the spans that start before this, and a change to one voids it
    required("state", sa.Text),  # JSON
    sa.PrimaryKeyConstraint("stream_id"),
)
