"""Give the catalog a table for facts about itself, and an id of its own."""

import secrets

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    state = op.create_table(
        "catalog_state",
        sa.Column("name", sa.Text().with_variant(sa.Text(collation="C"), "postgresql"), nullable=False),
        sa.Column("value", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("name", name="pk_catalog_state"),
    )
    op.bulk_insert(state, [{"name": "id", "value": secrets.token_hex(16)}])
