"""Record the ETag of each object in a bucket. Files on disks have none, which NULL stands for."""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column("files", sa.Column("etag", sa.Text))
