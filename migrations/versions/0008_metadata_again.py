"""Have the next run of the indexer read all metadata again, since the release dropped or misread some.

Until then the catalog serves what it has. No station has a digest yet, so each is then stored and resolved anew.
Of a full SEED volume only the control headers are read, which lie between its spans. If some of its records are in
no span, that does not hold, and it is scanned whole.
"""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("described_stations", sa.Column("digest", sa.BigInteger()))
    op.create_table(
        "outdated_headers",
        sa.Column("file_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), autoincrement=False, nullable=False),
        sa.PrimaryKeyConstraint("file_id", name="pk_outdated_headers"),
        sa.ForeignKeyConstraint(["file_id"], ["files.id"], name="fk_outdated_headers_file_id", ondelete="CASCADE"),
    )
    op.execute(
        """UPDATE files SET outdated = true WHERE kind IN ('dataless', 'stationxml', 'resp')
            OR kind = 'seed' AND id IN (SELECT file_id FROM problems WHERE kind IN ('damaged', 'encoding'))"""
    )
    op.execute("INSERT INTO outdated_headers SELECT id FROM files WHERE kind = 'seed' AND outdated IS NULL")
