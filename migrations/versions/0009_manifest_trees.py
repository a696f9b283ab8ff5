"""Record where each manifest is. Those that exist are beside their files, which NULL stands for."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    path = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
    op.add_column("job_files", sa.Column("manifest_tree", path))
