"""Reads event lists, which have one event to a line: FDSN text, the USGS's and ISC's CSV, and spreadsheets of them."""

from collections.abc import Iterator

from archive_tools.formats.events.columns import MAGNITUDE_SCALES
from archive_tools.formats.events.lines import Row, event_rows
from archive_tools.formats.events.spelling import Spelling
from archive_tools.formats.events.values import Cell, with_region
from archive_tools.model.errors import FormatError
from archive_tools.model.events import Citation, Event, Magnitude
from archive_tools.model.time import format_time

_RETRACTED = {"EventType": "not existing", "Status": "deleted"}  # how the FDSN and the USGS mark a false event


def read_event_list(text: str, is_unicode: bool, notes: set[str]) -> list[Event]:
    """Return the events of a list, except retracted ones, which are named in `notes`.

    `is_unicode` is false if the file had bytes of some code page, which `text` has as Latin-1.
    """
    rows = list(event_rows(text, notes))
    spelling = Spelling((_cell(row, name).text for row in rows for name in ("Date", "Time")), is_unicode, notes)
    events = []
    for row in rows:
        event = _event(row, spelling)
        marks = [word for name, word in _RETRACTED.items() if _cell(row, name).text.lower() == word]
        if marks:
            notes.add(f"the event of {format_time(event.time)} is left out: it is marked {marks[0]!r}")
        else:
            events.append(event)
    return events


def _cell(row: Row, name: str) -> Cell:
    """Return a row's cell in the named column. It is empty if the list or the row has no such column."""
    names = row.columns.names
    at = names.index(name.lower()) if name.lower() in names else len(row.cells)
    return Cell(name, row.cells[at] if at < len(row.cells) else "", row.line)


def _event(row: Row, spelling: Spelling) -> Event:
    credits = [spelling.text(_cell(row, name)) for name in ("Author", "Catalog", "Contributor")]
    event = Event(
        time=spelling.time(_origin_time(row)),
        latitude=spelling.number(_cell(row, "Latitude")).latitude(),
        longitude=spelling.number(_cell(row, "Longitude")).longitude(),
        depth=spelling.number(_cell(row, "Depth")).optional_number(),
        magnitudes=tuple(_magnitudes(row, spelling)),
        citation=Citation(*credits) if any(credits) else None,
        identifier=spelling.text(_cell(row, "EventID")),
    )
    return with_region(event, [spelling.text(_cell(row, "EventLocationName"))])


def _origin_time(row: Row) -> Cell:
    """Join a date to its time of day. Either column may also hold both."""
    date, time = _cell(row, "Date"), _cell(row, "Time")
    if not date.text or any(mark in time.text[:5] for mark in "-/"):
        return time
    if ":" not in date.text + time.text:
        raise FormatError(
            f"{date.text[:40]!r} has no time of day; give it like 12:30:05 in a column Time", line=row.line
        )
    return time._replace(text=f"{date.text} {time.text}".strip())


def _magnitudes(row: Row, spelling: Spelling) -> Iterator[Magnitude]:
    """Yield a row's magnitudes: that of the Magnitude column, those of columns such as `Mw`, then the ISC's list."""
    stated = [(_cell(row, "MagAuthor"), _cell(row, "MagType").text, _cell(row, "Magnitude"))]
    nobody = Cell("MagAuthor", "", row.line)
    stated += [
        (nobody, MAGNITUDE_SCALES[name], _cell(row, name)) for name in row.columns.names if name in MAGNITUDE_SCALES
    ]
    listed = row.cells[len(row.columns.names) :] if row.columns.has_magnitude_list else []
    in_whole_triples = len(listed) - len(listed) % 3
    if any(listed[in_whole_triples:]):
        raise FormatError("the line ends within a magnitude, which needs an author, a type and a value", line=row.line)
    for author, scale, size in zip(listed[::3], listed[1::3], listed[2::3], strict=False):
        stated.append((nobody._replace(text=author), scale, Cell("Magnitude", size, row.line)))
    for author_cell, scale, size_cell in stated:
        if (value := spelling.number(size_cell).optional_number()) is not None:
            author = spelling.text(author_cell)
            yield Magnitude(value, scale, Citation(author) if author else None)
