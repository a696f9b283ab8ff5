"""Add the tables of the daily quality figures. They start empty, and no stream is tracked."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"

ID = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
CODE = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def upgrade() -> None:
    op.create_table(
        "quality_streams",
        sa.Column("stream_id", ID, nullable=False),
        sa.ForeignKeyConstraint(["stream_id"], ["streams.id"], name="fk_quality_streams_stream_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("stream_id", name="pk_quality_streams"),
    )
    op.create_table(
        "quality_days",
        sa.Column("id", ID, nullable=False),
        sa.Column("stream_id", ID, nullable=False),
        sa.Column("day", sa.Integer(), nullable=False),
        sa.Column("quality", CODE, nullable=False),
        sa.Column("token", sa.BigInteger(), nullable=False),
        sa.Column("drift", sa.BigInteger(), nullable=False),
        sa.Column("definitions", sa.Integer(), nullable=False),
        sa.Column("needs_previous", sa.Boolean(), nullable=False),
        sa.Column("needs_next", sa.Boolean(), nullable=False),
        sa.Column("computed", sa.BigInteger()),
        sa.Column("failure", sa.Text()),
        sa.Column("figures", sa.Text()),
        sa.ForeignKeyConstraint(["stream_id"], ["streams.id"], name="fk_quality_days_stream_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("id", name="pk_quality_days"),
        sa.UniqueConstraint("stream_id", "day", "quality", name="uq_quality_days_stream_id_day_quality"),
    )
    op.create_index(
        "ix_quality_days_definitions_drift_stream_id", "quality_days", ["definitions", "drift", "stream_id"]
    )
    op.create_table(
        "quality_segments",
        sa.Column("day_id", ID, nullable=False),
        sa.Column("segments", sa.Text(), nullable=False),
        sa.ForeignKeyConstraint(["day_id"], ["quality_days.id"], name="fk_quality_segments_day_id", ondelete="CASCADE"),
        sa.PrimaryKeyConstraint("day_id", name="pk_quality_segments"),
    )
