"""Records the volumes that jobs wrote or failed to write, and their files."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple

import sqlalchemy as sa

from archive_tools.catalog.columns import batches
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.ledger.tables import job_files, job_volumes
from archive_tools.catalog.metadata.tables import described_stations
from archive_tools.catalog.patterns import may_match
from archive_tools.catalog.tables import files as archive_files
from archive_tools.model.files import Stamp
from archive_tools.model.output import OutputFormat
from archive_tools.model.selection import Selection
from archive_tools.model.source import Source
from archive_tools.model.windows import Window

# `building` outlasts a kill. An `orphaned` volume is kept although the catalog no longer has all that it holds.
VolumeState = Literal["building", "written", "failed", "orphaned"]


class Volume(NamedTuple):
    """Holds a volume's row. `job_volumes` describes the fields."""

    path: str
    name: str
    job: str
    day: date | None
    codes: tuple[str, ...]
    state: VolumeState = "building"
    inputs: str = ""
    content: str = ""
    error: str | None = None
    public_error: str | None = None


class VolumeFile(NamedTuple):
    """Holds the row of one of a volume's files. `job_files` describes the fields."""

    path: str
    name: str
    format: OutputFormat
    stamp: Stamp
    sha256: str
    manifest_sha256: str
    completeness: float | None
    windows: dict[Source, list[Window]]  # empty for metadata
    manifest_tree: str | None = None  # None if its manifest is beside it

    @property
    def id(self) -> str:
        return file_id(self.path)


class Basis(NamedTuple):
    """Holds what a volume was made from and where it was put, by which a later run tells what became of them."""

    files: Mapping[str, str] = {}  # checksums, or what stands in for that of a growing file, by path in the archive
    epochs: Mapping[Source, list[Window]] = {}  # that a metadata volume holds
    folder: int | None = None  # the inode of its folder
    rot: Mapping[Source, list[Window]] = {}  # the times that were known to have rotted in those files


_VOLUMES = sa.select(*(column for column in job_volumes.c if column.name != "basis"))


def file_id(path: str) -> str:
    """Return a file's public id, which stays the same when it is rebuilt and tells nothing of where it is."""
    return hashlib.sha256(os.fsencode(path)).hexdigest()[:24]


def volume_at(db: Transaction, path: str) -> Volume | None:
    found = _volumes(db, job_volumes.c.path == path)
    return found[0] if found else None


def volumes_of_day(db: Transaction, job: str, day: date | None) -> list[Volume]:
    return _volumes(db, job_volumes.c.job == job, job_volumes.c.date == day)


def volumes_before(db: Transaction, job: str, day: date) -> list[Volume]:
    return _volumes(db, job_volumes.c.job == job, job_volumes.c.date < day)


def unfinished_volumes(db: Transaction, job: str) -> list[Volume]:
    return _volumes(db, job_volumes.c.job == job, job_volumes.c.state.in_(["building", "failed"]))


def volumes_of_other_jobs(db: Transaction, jobs: Iterable[str]) -> list[Volume]:
    return _volumes(db, job_volumes.c.job.not_in(list(jobs)))


def volumes_with_manifests_elsewhere(db: Transaction, job: str, tree: str | None) -> list[Volume]:
    """Return the job's volumes whose manifests are not in this tree, or for None, not beside their files."""
    elsewhere = sa.exists().where(
        job_files.c.volume_id == job_volumes.c.id, job_files.c.manifest_tree.is_distinct_from(tree)
    )
    return _volumes(db, job_volumes.c.job == job, elsewhere)


def set_manifest_tree(db: Transaction, files: Iterable[VolumeFile], tree: str | None) -> None:
    db.execute(job_files.update().where(job_files.c.id.in_([file.id for file in files])).values(manifest_tree=tree))


def undescribed_files(db: Transaction, job: str, since: date) -> list[tuple[Volume, VolumeFile]]:
    """List the miniSEED files that lie beside a job's written full SEED volumes, from a day on."""
    where = [job_volumes.c.job == job, job_volumes.c.state == "written", job_volumes.c.date >= since]
    rows = db.execute(sa.select(job_files).join(job_volumes).where(*where, job_files.c.format != "seed")).all()
    volumes = _by_number(db, {row.volume_id for row in rows})
    return [(volumes[row.volume_id], _file(row)) for row in rows]


def basis_of(db: Transaction, volume: Volume) -> Basis:
    if not (text := db.scalar(sa.select(job_volumes.c.basis).where(job_volumes.c.path == volume.path))):
        return Basis()
    stored = json.loads(text)
    return Basis(stored["files"], _windows(stored["epochs"]), stored["folder"], _windows(stored.get("rot", ())))


def save_basis(db: Transaction, volume: Volume, basis: Basis) -> None:
    text = json.dumps({**basis._asdict(), "epochs": list(basis.epochs.items()), "rot": list(basis.rot.items())})
    db.execute(job_volumes.update().where(job_volumes.c.path == volume.path).values(basis=text))


def describing_files(db: Transaction, selection: Selection) -> set[str]:
    """Return the paths of the files that describe a station of the selection."""
    query = sa.select(archive_files.c.path, *described_stations.c["network", "station"])
    query = query.join_from(described_stations, archive_files).where(*may_match(described_stations, selection))
    lines = {line.codes for line in selection}
    return {row.path for row in db.execute(query) if any(each.matches((row.network, row.station)) for each in lines)}


def files_of(db: Transaction, volume: Volume) -> list[VolumeFile]:
    query = sa.select(job_files).join(job_volumes).where(job_volumes.c.path == volume.path)
    return [_file(row) for row in db.execute(query.order_by(job_files.c.name))]


def find_file(db: Transaction, public_id: str) -> tuple[Volume, VolumeFile] | None:
    row = db.execute(sa.select(job_files).where(job_files.c.id == public_id)).first()
    if row is None:
        return None
    [volume] = _volumes(db, job_volumes.c.id == row.volume_id)
    return volume, _file(row)


def has_files(db: Transaction) -> bool:
    return db.scalar(sa.select(job_files.c.id).limit(1)) is not None


def written_sizes(db: Transaction, paths: Iterable[str]) -> dict[str, int | None]:
    """Return the size of each of these paths that a job wrote, or None for one that is being replaced."""
    query = sa.select(job_files.c.path, job_files.c.size, job_volumes.c.content).join(job_volumes)
    return {
        path: size if content else None
        for ids in batches(map(file_id, paths))
        for path, size, content in db.execute(query.where(job_files.c.id.in_(ids)))
    }


def save_volume(db: Transaction, volume: Volume, files: Sequence[VolumeFile] | None = None) -> None:
    """Add or update a volume. `files`, if given, replace those that it had."""
    values = {**volume._asdict(), "codes": json.dumps(volume.codes)}
    values["date"] = values.pop("day")
    number = db.scalar(sa.select(job_volumes.c.id).where(job_volumes.c.path == volume.path))
    if number is None:
        key = db.execute(job_volumes.insert().values(values)).inserted_primary_key
        assert key
        number = key[0]
    else:
        db.execute(job_volumes.update().where(job_volumes.c.id == number).values(values))
    if files is not None:
        db.execute(job_files.delete().where(job_files.c.volume_id == number))
    if files:
        db.execute(job_files.insert(), [{"volume_id": number, **_file_values(file)} for file in files])


def rename_job(db: Transaction, volumes: Iterable[Volume], job: str) -> None:
    for paths in batches(volume.path for volume in volumes):
        db.execute(job_volumes.update().where(job_volumes.c.path.in_(paths)).values(job=job))


def forget_volume(db: Transaction, volume: Volume) -> None:
    db.execute(job_volumes.delete().where(job_volumes.c.path == volume.path))


def search_files(
    db: Transaction, *, job: str | None, state: str | None, days: tuple[date, date], offset: int, limit: int | None
) -> tuple[list[tuple[Volume, VolumeFile | None]], int]:
    """Return a page of files, newest day first, and how many there are. A volume with no file appears once."""
    day = job_volumes.c.date
    where: list[sa.ColumnElement[bool]] = []
    if job is not None:
        where.append(job_volumes.c.job == job)
    if state is not None:
        where.append(job_volumes.c.state == state)
    if days != (date.min, date.max):  # otherwise the volumes that have no day are listed too
        where.append(day.between(*days))
    joined = job_volumes.outerjoin(job_files)
    total = db.scalar(sa.select(sa.func.count()).select_from(joined).where(*where)) or 0
    query = sa.select(job_volumes.c.id.label("volume"), job_files).select_from(joined).where(*where)
    query = query.order_by(day.desc().nulls_first(), job_volumes.c.name, job_volumes.c.id, job_files.c.name)
    rows = db.execute(query.offset(offset).limit(limit)).all()
    volumes = _by_number(db, {row.volume for row in rows})
    return [(volumes[row.volume], _file(row) if row.id else None) for row in rows], total


def _by_number(db: Transaction, numbers: Iterable[int]) -> dict[int, Volume]:
    rows = (row for batch in batches(numbers) for row in db.execute(_VOLUMES.where(job_volumes.c.id.in_(batch))))
    return {row.id: _volume(row) for row in rows}


def _volumes(db: Transaction, *where: sa.ColumnElement[bool]) -> list[Volume]:
    return [_volume(row) for row in db.execute(_VOLUMES.where(*where).order_by(job_volumes.c.path))]


def _volume(row: sa.Row[Any]) -> Volume:
    values = (getattr(row, "date" if name == "day" else name) for name in Volume._fields)
    return Volume(*values)._replace(codes=tuple(json.loads(row.codes)))


def _file(row: sa.Row[Any]) -> VolumeFile:
    stamp = Stamp(row.size, row.modified)
    windows = _windows(json.loads(row.windows))
    checksums = row.sha256, row.manifest_sha256
    return VolumeFile(row.path, row.name, row.format, stamp, *checksums, row.completeness, windows, row.manifest_tree)


def _windows(stored: Any) -> dict[Source, list[Window]]:
    return {Source(*codes): [Window(*each) for each in times] for codes, times in stored}


def _file_values(file: VolumeFile) -> dict[str, Any]:
    values = {**file._asdict(), "size": file.stamp.size, "modified": file.stamp.modified}
    values["windows"] = json.dumps(list(file.windows.items()))
    del values["stamp"]
    return {"id": file.id, **values}
