"""Puts together all that `inspect` prints."""

from collections.abc import Iterable, Iterator, Sequence

from archive_tools.formats.files.unpacking import InputFile
from archive_tools.formats.miniseed.encodings import NamedEncoding
from archive_tools.inspection.details import Details, read_details
from archive_tools.inspection.json_lines import enclose, file_object
from archive_tools.inspection.summary import summarise
from archive_tools.inspection.text_lines import detail_lines, summary_lines
from archive_tools.model.files import Contents


def listing(
    files: Iterable[tuple[InputFile, Contents]], wanted: Details, encodings: Sequence[NamedEncoding], *, as_json: bool
) -> Iterator[str]:
    """Yield the lines for these files, as text or as JSON."""
    if as_json:
        yield from enclose("[", (_json(file, contents, wanted, encodings) for file, contents in files), "]")
        return
    for number, (file, contents) in enumerate(files):
        if number:
            yield ""
        yield from summary_lines(summarise(file.name, contents))
        if any(wanted) and _has_records(contents):
            yield from detail_lines(read_details(file.path, wanted, encodings), wanted)
        elif any(wanted):
            yield from ("", "  The file has no blockettes or records to list.")


def _json(file: InputFile, contents: Contents, wanted: Details, encodings: Sequence[NamedEncoding]) -> Iterator[str]:
    """Yield the lines of one file's JSON object.

    Control blockettes and data records are two lists, so the file is read once for each rather than held.
    """
    lists = {}
    if wanted.blockettes:
        has_headers = contents.kind in ("seed", "dataless")
        found = read_details(file.path, Details(blockettes=True), encodings) if has_headers else ()
        lists["blockettes"] = (values for record, values in found if not record)
    if any(wanted):
        found = read_details(file.path, wanted, encodings) if contents.spans else ()
        lists["records"] = (values for record, values in found if record)
    return file_object(summarise(file.name, contents), lists)


def _has_records(contents: Contents) -> bool:
    return bool(contents.spans) or contents.kind == "dataless"
