"""Defines the tables of files and waveforms. Times are integer nanoseconds."""

import sqlalchemy as sa

from archive_tools.catalog.columns import Code, FilePath, Id, owner, required, schema

archives = sa.Table(
    "archives",
    schema,
    sa.Column("id", Id, primary_key=True),
    sa.Column("root", FilePath, nullable=False, unique=True),
)

# Folders that were named to the indexer, for `first_index.py`.
indexed_folders = sa.Table(
    "indexed_folders",
    schema,
    sa.Column("path", FilePath, primary_key=True),  # absolute
    required("is_whole", sa.Boolean),
)

files = sa.Table(
    "files",
    schema,
    sa.Column("id", Id, primary_key=True, autoincrement=False),
    owner("archive_id", "archives", index=False),
    required("path", FilePath),  # relative to the root, so that an archive can be moved
    required("size", sa.BigInteger),  # -1 if the file could not be read
    required("modified", sa.BigInteger),
    required("indexed", sa.BigInteger),  # when its present content was first seen
    required("kind", sa.Text),
    required("checksum", sa.Text),  # empty while the file is growing
    sa.Column("volume", sa.Text),  # JSON: a SEED volume's identifier blockette
    sa.Column("identity", sa.BigInteger),  # this and the next two are its `ScanEnd`
    sa.Column("end_offset", sa.BigInteger),
    sa.Column("end_checksum", sa.BigInteger),
    sa.Column("rot", sa.Text),  # JSON: the records that failed their checksums, and that scans leave out
    sa.Column("outdated", sa.Boolean),  # set by a migration, to have the next run of the indexer read the file again
    sa.Column("etag", sa.Text),  # of an object in a bucket
    sa.UniqueConstraint("archive_id", "path"),
)

streams = sa.Table(
    "streams",
    schema,
    sa.Column("id", Id, primary_key=True, autoincrement=False),
    required("network", Code),
    required("station", Code),
    required("location", Code),
    required("channel", Code),
    required("earliest", sa.BigInteger),
    required("latest", sa.BigInteger),
    required("longest", sa.BigInteger),  # no span lasts longer, which bounds the search for a window's spans
    sa.UniqueConstraint("station", "network", "location", "channel"),
)

spans = sa.Table(
    "spans",
    schema,
    sa.Column("id", Id, primary_key=True, autoincrement=False),
    owner("stream_id", "streams", index=False),
    owner("file_id", "files", index=False),
    required("start", sa.BigInteger),
    required("end", sa.BigInteger),
    required("rate", sa.Double),
    required("quality", sa.SmallInteger),
    required("version", sa.SmallInteger),
    required("encoding", sa.SmallInteger),
    required("record_length", sa.Integer),
    required("little_endian", sa.Boolean),
    required("records", sa.Integer),
    required("samples", sa.BigInteger),
    required("size", sa.BigInteger),
    required("first_offset", sa.BigInteger),
    required("last_offset", sa.BigInteger),
    sa.Column("coding", sa.Text),  # JSON
    sa.Column("indexed", sa.BigInteger),  # when it last changed; NULL from revision 0001, where its file's time holds
    sa.Index(None, "stream_id", "start", "end"),
    sa.Index(None, "file_id", "end"),  # an append looks only at its file's last spans
)

# Apart from `spans`, so that inventory queries do not read past them. `Span` describes the packing.
record_offsets = sa.Table(
    "record_offsets",
    schema,
    sa.Column("span_id", Id, sa.ForeignKey("spans.id", ondelete="CASCADE"), primary_key=True, autoincrement=False),
    required("accelerators", sa.LargeBinary),
    sa.Column("offsets", sa.LargeBinary),
    sa.Column("lengths", sa.LargeBinary),
    sa.Column("checksums", sa.LargeBinary),
)

problems = sa.Table(
    "problems",
    schema,
    sa.Column("id", Id, primary_key=True),
    owner("file_id", "files"),
    required("kind", sa.Text),
    required("message", sa.Text),
    sa.Column("line", sa.Integer),
    sa.Column("offset", sa.BigInteger),
    sa.Column("length", sa.BigInteger),
    sa.Column("station", Code, index=True),  # `NET.STA` of a conflict, which is found anew when that station changes
    sa.Column("subject", Code, index=True),  # this and the next two say what it concerns; see `Problem`
    sa.Column("start", sa.BigInteger),
    sa.Column("end", sa.BigInteger),
    sa.Column("formats", sa.Text),  # of a problem of encoding: see `bare_files`
)
