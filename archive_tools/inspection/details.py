"""The blockettes and records of a file, in file order, made one at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.parts import DataRecord, read_parts
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.inspection.fields import control_blockette, data_blockettes, record_header, record_samples
from archive_tools.inspection.summary import Values


class Details(NamedTuple):
    blockettes: bool = False
    records: bool = False
    samples: bool = False


class Detail(NamedTuple):
    record: DataRecord | None  # None for a control blockette
    values: Values


def read_details(path: str, wanted: Details, encodings: Sequence[NamedEncoding] = ()) -> Iterator[Detail]:
    with ArchiveFile(path) as file:
        for part in read_parts(file, encodings):
            if isinstance(part, DataRecord):
                values = {"Record": part.number, "Offset": part.offset} | record_header(part)
                values |= {"Blockettes": data_blockettes(part)} if wanted.blockettes and part.version == 2 else {}
                yield Detail(part, values | (record_samples(part) if wanted.samples else {}))
            elif wanted.blockettes:
                yield from (Detail(None, control_blockette(placed)) for placed in part.blockettes)
