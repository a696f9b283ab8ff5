"""Make room for block checksums, for where each scan ended, and for rot.

The new columns stay empty until a file is next read whole, so no file is read here.
"""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

LATEST = 2**63 - 1


def upgrade() -> None:
    for name in ("identity", "end_offset", "end_checksum"):
        op.add_column("files", sa.Column(name, sa.BigInteger()))
    op.add_column("files", sa.Column("rot", sa.Text()))
    op.add_column("files", sa.Column("outdated", sa.Boolean()))
    op.add_column("spans", sa.Column("indexed", sa.BigInteger()))
    op.add_column("record_offsets", sa.Column("checksums", sa.LargeBinary()))
    op.drop_index("ix_spans_file_id", "spans")
    op.create_index("ix_spans_file_id_end", "spans", ["file_id", "end"])

    # Heads have a new form. They only save time, and are made again as their streams change.
    op.drop_table("stream_heads")
    op.create_table(
        "stream_heads",
        sa.Column("stream_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("anchor", sa.BigInteger(), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["stream_id"], ["streams.id"], name="fk_stream_heads_stream_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("stream_id", name="pk_stream_heads"),
    )

    # A deleted span still counted as its stream's longest, which slowed every request on that stream.
    op.execute(
        f"""UPDATE streams SET longest = (
            SELECT max(CASE WHEN start >= 0 THEN "end" - start WHEN "end" <= start + {LATEST} THEN "end" - start
                       ELSE {LATEST} END)
            FROM spans WHERE spans.stream_id = streams.id
        )"""
    )
    # So did one record of rate 0 with a wrong date. The next run of the indexer gives it a span of its own.
    op.execute(
        """UPDATE files SET outdated = true WHERE id IN (
            SELECT file_id FROM spans WHERE rate = 0 AND "end" / 86400000000000 - start / 86400000000000 > 31
        )"""
    )
