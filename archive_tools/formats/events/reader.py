"""Reads events from a file, whether it is QuakeML or a list."""

from archive_tools.formats.events.event_list import read_event_list
from archive_tools.formats.files.detect import packing_of
from archive_tools.formats.text import decode_text
from archive_tools.model.errors import FormatError
from archive_tools.model.events import Event


def read_events(data: bytes, notes: set[str] | None = None) -> list[Event]:
    """Return the events in the file's order, or raise a FormatError with the line at fault.

    `notes` is told of each event and column that is left out, and of a code page that is assumed.
    """
    notes = set() if notes is None else notes
    if packing := packing_of(data):
        raise FormatError(f"the file is packed with {packing}; unpack it or, if it is a workbook, save it as CSV")
    text = decode_text(data).lstrip("\ufeff")
    if not text.lstrip().startswith("<"):
        return read_event_list(text, _is_unicode(data), notes)
    from archive_tools.formats.events.quakeml import read_quakeml  # lxml is slow to import

    return read_quakeml(data, notes)


def _is_unicode(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return b"\0" in data  # UTF-16 or UTF-32
    return True
