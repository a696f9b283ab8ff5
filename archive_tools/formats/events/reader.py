"""Events from a file, whichever of the two formats it is in."""

from archive_tools.formats.events.fdsn_text import read_event_text
from archive_tools.formats.text import decode_text
from archive_tools.model.events import Event


def read_events(data: bytes, notes: set[str] | None = None) -> list[Event]:
    """Return the events in the file's order, or raise a FormatError with the line at fault.

    `notes` is told of each event that is left out, as retracted or for lack of an origin.
    """
    text = decode_text(data).lstrip("\ufeff")
    if not text.lstrip().startswith("<"):
        return read_event_text(text)
    from archive_tools.formats.events.quakeml import read_quakeml  # lxml is slow to import

    return read_quakeml(data, set() if notes is None else notes)
