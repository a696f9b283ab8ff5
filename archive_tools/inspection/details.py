"""Reads the blockettes and records of a file for `inspect`, one at a time."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.files.parts import DataRecord, read_parts
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.inspection.fields import control_blockette, data_blockettes, record_header, record_samples
from archive_tools.inspection.summary import Values


class Details(NamedTuple):
    """Says which details to show besides the summary."""

    blockettes: bool = False
    records: bool = False
    samples: bool = False


class Detail(NamedTuple):
    """Holds the values to show of one data record or control blockette."""

    record: DataRecord | None  # None for a control blockette
    values: Values


def read_details(path: str, wanted: Details, encodings: Sequence[NamedEncoding] = ()) -> Iterator[Detail]:
    """Yield the file's data records in file order, and its control blockettes if blockettes are wanted."""
    with ArchiveFile(path) as file:
        for part in read_parts(file, encodings):
            if isinstance(part, DataRecord):
                values = {"Record": part.number, "Offset": part.offset} | record_header(part)
                if wanted.blockettes and part.version == 2:
                    values["Blockettes"] = data_blockettes(part)
                if wanted.samples:
                    values |= record_samples(part)
                yield Detail(part, values)
            elif wanted.blockettes:
                yield from (Detail(None, control_blockette(placed)) for placed in part.blockettes)
