"""Defines the ledger's tables: what the jobs wrote, from which inputs, and how their runs ended.

Times are integer nanoseconds.
"""

import sqlalchemy as sa

from archive_tools.catalog.columns import Code, FilePath, Id, owner, required, schema

job_runs = sa.Table(
    "job_runs",
    schema,
    sa.Column("id", Id, primary_key=True),
    required("job", Code),
    sa.Column("night", sa.Date),  # set if the schedule started it
    required("first_date", sa.Date),
    required("last_date", sa.Date),
    required("started", sa.BigInteger),
    required("seen", sa.BigInteger),  # when it was last known to be alive
    required("state", sa.Text),
    required("counts", sa.Text),  # JSON: volumes by outcome
    sa.Column("error", sa.Text),  # why it could not go through its volumes
    sa.Column("public_error", sa.Text),  # the same without the server's paths
    sa.Index(None, "job", "id"),
)

job_volumes = sa.Table(
    "job_volumes",
    schema,
    sa.Column("id", Id, primary_key=True),
    sa.Column("path", FilePath, nullable=False, unique=True),  # absolute, with the folders' links resolved
    required("name", FilePath),  # the path as it is shown
    required("job", Code),
    sa.Column("date", sa.Date),  # NULL for current metadata
    required("codes", sa.Text),  # JSON: those by which the job splits
    required("state", sa.Text),
    required("inputs", sa.Text),  # fingerprint of what the catalog said
    required("content", sa.Text),  # fingerprint of what was written; empty while its files are being replaced
    sa.Column("error", sa.Text),
    sa.Column("public_error", sa.Text),
    sa.Column("basis", sa.Text),  # JSON: `ledger.Basis`
    sa.Index(None, "job", "date"),
)

# A volume is one file, or several parts, and perhaps a miniSEED file with the rest. Each file has a manifest.
job_files = sa.Table(
    "job_files",
    schema,
    sa.Column("id", Code, primary_key=True),  # public, and made from the path
    owner("volume_id", "job_volumes"),
    required("path", FilePath),
    required("name", FilePath),
    required("format", sa.Text),
    required("size", sa.BigInteger),
    required("modified", sa.BigInteger),
    required("sha256", sa.Text),
    required("manifest_sha256", sa.Text),
    sa.Column("completeness", sa.Double),
    required("windows", sa.Text),  # JSON: each channel's codes, and the times of which the file has samples
    sa.Column("manifest_tree", FilePath),  # the folder that holds its manifest; NULL if that is beside the file
)
