"""Reads any file of an archive into spans, metadata and problems. Files are recognised by content, never by name."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from typing import TYPE_CHECKING

import numpy as np

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.control_headers import read_control_headers
from archive_tools.formats.files.damage import Damage
from archive_tools.formats.files.detect import looks_like_resp, looks_like_stationxml, packing_of
from archive_tools.formats.files.record_file import RecordFile
from archive_tools.formats.files.rot import is_rotten
from archive_tools.formats.files.scan_ends import read_seam, scan_end
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.formats.miniseed.headers import Records, version_of
from archive_tools.formats.miniseed.scan import OtherBytes
from archive_tools.formats.miniseed.spanning import build_spans
from archive_tools.model.errors import FormatError
from archive_tools.model.files import Contents, FileKind, Metadata, Rot
from archive_tools.model.problems import Problem
from archive_tools.model.spans import Span

if TYPE_CHECKING:
    from archive_tools.formats.seed.reader import VolumeReader

_HEAD = 2**16
_LARGEST_METADATA = 2**30
# Spans are made from this much at a time, which bounds memory and keeps their offsets within 32 bits.
_BATCH_RECORDS, _BATCH_BYTES = 2**18, 2**30


def read_contents(path: str | os.PathLike[str], encodings: Sequence[NamedEncoding] = ()) -> Contents:
    """Read a file's spans, metadata and problems.

    Raise ArchiveError if the file cannot be read. Whatever is wrong within it becomes a problem.
    """
    with ArchiveFile(path) as file:
        size = file.stamp.size
        if not version_of(file.read(0, min(size, 8))):
            head = file.read(0, min(size, _HEAD))
            # Deflate copies what it cannot shrink, with its own bytes in between, so records found there are not sound.
            if _is_compressed(file, head):
                return Contents(file.stamp, checksum=file.checksum(), problems=Damage(file).of_unknown_file())
            if looks_like_stationxml(head):
                return _read_text(file, Contents(file.stamp, "stationxml"))
            if looks_like_resp(head):
                return _read_text(file, Contents(file.stamp, "resp"))
        return read_records(file, encodings)


def _is_compressed(file: ArchiveFile, head: bytes) -> bool:
    """Tell whether the file is compressed. A tar is not, nor is a zip that only stores its members."""
    packing = packing_of(head)
    if packing != "zip":
        return packing not in (None, "tar")
    import zipfile  # late, since few archives hold one

    try:
        with file.as_stream() as stream, zipfile.ZipFile(stream) as members:
            return any(member.compress_type != zipfile.ZIP_STORED for member in members.infolist())
    except (zipfile.BadZipFile, NotImplementedError, ValueError):
        return True


def kind_of(spans: Iterable[Span]) -> FileKind:
    """Return the kind of a file that has these spans and no control headers."""
    return "miniseed3" if all(span.version == 3 for span in spans) else "miniseed"


def _read_text(file: ArchiveFile, contents: Contents) -> Contents:
    """Read a StationXML or RESP file into `contents`."""
    from archive_tools.formats.resp.reader import read_resp
    from archive_tools.formats.stationxml.reader import read_stationxml
    from archive_tools.formats.stationxml.restricted import salvage_closures

    if file.stamp.size > _LARGEST_METADATA:
        cause = f"the file is larger than {_LARGEST_METADATA} bytes; split it by network or station"
        return replace(contents, problems=[Problem("metadata", cause)])
    contents.checksum = file.checksum()
    try:
        if contents.kind == "resp":
            contents.metadata = read_resp(file.read(0, file.stamp.size))
        else:
            contents.metadata = read_stationxml(file)
        contents.problems += contents.metadata.problems
    except FormatError as error:
        contents.problems.append(Problem("metadata", str(error), error.line, error.offset))
        if contents.kind == "stationxml" and (closures := salvage_closures(file)):
            contents.metadata = Metadata(statuses=closures, parsed=False)
    return contents


def read_records(file: ArchiveFile, encodings: Sequence[NamedEncoding], *, rot: tuple[Rot, ...] = ()) -> Contents:
    """Read a file of data records, control headers or both. What lies in `rot` is left out, and listed as damage."""
    contents = Contents(file.stamp, rot=rot)
    parts = RecordFile(file, encodings)
    damage = Damage(file)
    records_end = 0

    def data_records() -> Iterator[Records]:
        nonlocal records_end
        for part in parts:
            if isinstance(part, Records):
                records_end = max(records_end, int(part.offset[-1] + part.length[-1]))
                sound = part[~is_rotten(rot, part.offset, part.length)] if rot else part
                if len(sound):
                    yield sound
            elif not (rot and is_rotten(rot, np.array([part.offset]), np.array([part.skipped]))[0]):
                identifier = parts.volume.identifier if parts.volume else None
                damage.examine(OtherBytes(part.offset, part.skipped), identifier.record_length if identifier else 0)

    for batch in _batches(data_records()):
        contents.spans.extend(build_spans(batch, parts.scan.stream_keys, file.read, parts.scan.foreseen))
        parts.scan.foreseen.clear()
    contents.checksum = parts.scan.checksum
    for each in rot:
        last_offset, last_length = each.places[-1]
        records_end = max(records_end, last_offset + last_length)
    if records_end:
        contents.end = scan_end(file.identity(), records_end, read_seam(file, records_end))
    if volume := parts.volume:
        contents.kind = "seed" if contents.spans else "dataless"
        _take_headers(contents, volume)
    elif contents.spans or rot:
        contents.kind = kind_of(contents.spans)
    else:
        return replace(contents, problems=damage.of_unknown_file())
    contents.problems += parts.bare.problems() + [each.problem for each in rot] + damage.problems()
    return contents


def read_headers(file: ArchiveFile, spans: Iterable[Span]) -> Contents:
    """Read only the metadata of a full SEED volume, whose data records are those of `spans`."""
    contents = Contents(file.stamp, "seed")
    if volume := read_control_headers(file, spans):
        _take_headers(contents, volume)
    return contents


def _take_headers(contents: Contents, volume: "VolumeReader") -> None:
    contents.metadata = volume.metadata()
    contents.volume = asdict(volume.identifier) if volume.identifier else None
    contents.problems += contents.metadata.problems


def _batches(blocks: Iterable[Records]) -> Iterator[Records]:
    """Join the records into batches of about `_BATCH_RECORDS`, or fewer if they lie `_BATCH_BYTES` apart."""
    waiting: list[Records] = []
    count = 0
    for records in blocks:
        if waiting and (count >= _BATCH_RECORDS or records.offset[-1] - waiting[0].offset[0] > _BATCH_BYTES):
            yield Records.join(waiting)
            waiting, count = [], 0
        waiting.append(records)
        count += len(records)
    if waiting:
        yield Records.join(waiting)
