"""Make room for formats that come from a dataless, and have the files read again whose records are now read otherwise.

Those are the files with a leap second within a span, and those with little-endian records that lack blockette 1000.
"""

from datetime import UTC, datetime

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"

SECOND = 10**9
LEAP_YEARS_BY_MONTH = {
    1: (1972, 1973, 1974, 1975, 1976, 1977, 1978, 1979, 1980, 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017),
    7: (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015),
}


def upgrade() -> None:
    op.add_column("problems", sa.Column("formats", sa.Text()))

    leaps = [
        int(datetime(year, month, 1, tzinfo=UTC).timestamp()) * SECOND
        for month, years in LEAP_YEARS_BY_MONTH.items()
        for year in years
    ]
    holds_leap = " OR ".join(f'start < {leap} AND "end" >= {leap + SECOND}' for leap in leaps)
    op.execute(
        f"""UPDATE files SET outdated = true WHERE id IN (
            SELECT file_id FROM spans
            WHERE rate > 0 AND start < {max(leaps)} AND ({holds_leap}) OR coding LIKE '%"big_endian": false%'
        )"""
    )
