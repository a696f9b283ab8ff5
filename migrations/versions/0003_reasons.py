"""Make room for why each channel epoch is served and for what a problem concerns, and withdraw false alarms."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("channels", sa.Column("file_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite")))
    op.add_column("channels", sa.Column("reason", sa.Text()))
    op.add_column("problems", sa.Column("subject", sa.Text().with_variant(sa.Text(collation="C"), "postgresql")))
    op.add_column("problems", sa.Column("start", sa.BigInteger()))
    op.add_column("problems", sa.Column("end", sa.BigInteger()))
    op.create_index("ix_problems_subject", "problems", ["subject"])
    op.execute("UPDATE problems SET subject = station WHERE station IS NOT NULL")

    # A few blank bytes at the end of a file are no damage.
    op.execute(
        """DELETE FROM problems WHERE kind = 'damaged' AND message LIKE '% blank' AND length < 128
            AND "offset" + length = (SELECT size FROM files WHERE files.id = problems.file_id)"""
    )
    # Nor is a line end there, or a README. Only their bytes tell, so the next run of the indexer looks.
    op.execute(
        """UPDATE files SET outdated = true WHERE id IN (
            SELECT file_id FROM problems JOIN files ON files.id = file_id
            WHERE problems.kind = 'damaged' AND message LIKE '% not a record' AND length <= 3
                AND "offset" + length = size
        )"""
    )
    op.execute("UPDATE files SET outdated = true WHERE kind = 'unknown' AND lower(path) LIKE '%readme%'")
