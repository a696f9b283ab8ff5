"""Keeps a volume's abbreviation dictionary: looks keys up when reading, and makes them when writing."""

from dataclasses import replace
from typing import TypeVar

from archive_tools.formats.miniseed.encodings import STEIM2
from archive_tools.formats.seed.blockettes import (
    UNKNOWN,
    Abbreviation,
    BeamEntry,
    CitationEntry,
    CommentEntry,
    FormatEntry,
    UnitsEntry,
)
from archive_tools.formats.seed.blockettes_response import ResponseEntry, StageBlockette
from archive_tools.formats.seed.complaints import Complaints
from archive_tools.formats.seed.data_formats import encoding_of, format_of
from archive_tools.formats.seed.fields import plain_text
from archive_tools.formats.seed.layout import Blockette
from archive_tools.model.errors import TooLargeError
from archive_tools.model.events import Citation
from archive_tools.model.inventory import Comment, DataFormat
from archive_tools.model.response.stages import Units
from archive_tools.model.response.units import to_seed
from archive_tools.model.spans import Beam

_Entry = FormatEntry | CommentEntry | CitationEntry | Abbreviation | UnitsEntry
_E = TypeVar("_E", bound=_Entry)
# Non-ASCII text, and blockettes only. Their records say encoding 0, but they must not be renamed as ASCII text.
_FAMILIES_WITHOUT_OWN_ENCODING = (81, 91)
_CONTENTS = {
    30: "data formats",
    31: "comments",
    32: "cited sources",
    33: "sensor and network descriptions",
    34: "units",
}


def stated(text: str) -> str:
    """Return the text of a required field, or an empty string if it only holds the stand-in "Unknown"."""
    return "" if text.upper() == UNKNOWN.upper() else text


class Dictionary:
    """Holds the entries read from one logical volume. A missing key goes to `complaints`; key 0 means no entry."""

    def __init__(self) -> None:
        self._entries: dict[tuple[type, int], Blockette] = {}
        self._responses: dict[int, list[ResponseEntry]] = {}
        self._beams: dict[int, Beam] = {}
        self._last: Blockette | None = None

    def __bool__(self) -> bool:
        return self._last is not None

    def add(self, entry: Blockette) -> None:
        """Add an entry. A response or beam with the same key as the entry just before it continues that entry."""
        if isinstance(entry, ResponseEntry):
            if not (isinstance(self._last, ResponseEntry) and self._last.key == entry.key):
                self._responses[entry.key] = []
            self._responses[entry.key].append(entry)
        elif isinstance(entry, BeamEntry):
            is_continued = isinstance(self._last, BeamEntry) and self._last.key == entry.key
            self._beams[entry.key] = (self._beams[entry.key] if is_continued else ()) + entry.components
        elif isinstance(entry, _Entry):
            self._entries[type(entry), entry.key] = entry
        self._last = entry

    def find(self, kind: type[_E], key: int, complaints: Complaints) -> _E | None:
        if isinstance(entry := self._entries.get((kind, key)), kind):
            return entry
        if key:
            entries = f"{_CONTENTS[kind.number]} (blockette {kind.number})"
            complaints.missing_key(f"key {key} is not among the dictionary's {entries}")
        return None

    def text(self, key: int, complaints: Complaints) -> str:
        return stated(entry.text) if (entry := self.find(Abbreviation, key, complaints)) else ""

    def units(self, key: int, complaints: Complaints) -> Units | None:
        return Units(entry.name, entry.description) if (entry := self.find(UnitsEntry, key, complaints)) else None

    def data_format(self, key: int, complaints: Complaints) -> DataFormat | None:
        entry = self.find(FormatEntry, key, complaints)
        return DataFormat(entry.name, entry.family, entry.decoder_keys) if entry else None

    def citation(self, key: int, complaints: Complaints) -> Citation | None:
        entry = self.find(CitationEntry, key, complaints)
        parts = [stated(part) for part in (entry.author, entry.catalog, entry.publisher)] if entry else []
        return Citation(*parts) if any(parts) else None

    def beam(self, key: int) -> Beam:
        return self._beams.get(key, ())

    def response(self, key: int, stage: int, complaints: Complaints) -> list[StageBlockette]:
        """Return what blockette 60 means by this key: one blockette, or several if it is continued."""
        if key not in self._responses:
            complaints.missing_key(f"stage {stage} refers to response {key}, which is not in the dictionary")
        return [entry.at_stage(stage) for entry in self._responses.get(key, ())]


class NewDictionary:
    """Gives each distinct entry the next key of its kind. Entries that would be written alike share one."""

    def __init__(self) -> None:
        self._entries: dict[int, dict[str, _Entry]] = {number: {} for number in _CONTENTS}
        self._units: dict[Units, int] = {}

    def __len__(self) -> int:
        return sum(map(len, self._entries.values()))

    def blockettes(self) -> list[_Entry]:
        return [entry for entries in self._entries.values() for entry in entries.values()]

    def _key(self, entry: _Entry, identity: str | None = None) -> int:
        """Return the key of an entry, which is added if it is new. Entries with the same `identity` share a key."""
        entries = self._entries[entry.number]
        identity = identity or entry.write()
        if identity not in entries:
            most = 10 ** entry.layout["key"].width - 1
            if len(entries) == most:
                raise TooLargeError(
                    f"one SEED volume can name {most} different {_CONTENTS[entry.number]}, and this one has more; "
                    "split the request by network, station or time"
                )
            entries[identity] = replace(entry, key=len(entries) + 1)
        return entries[identity].key

    def text(self, text: str) -> int:
        return self._key(Abbreviation(0, text))

    def units(self, units: Units | None) -> int:
        """Return the key of a unit. The manual wants each unit once, so of several descriptions the first is kept."""
        units = units or Units("")
        if units not in self._units:
            entry = UnitsEntry(0, plain_text(to_seed(units.name)).upper() or UNKNOWN.upper(), units.description)
            self._units[units] = self._key(entry, entry.name)
            known = self._entries[entry.number][entry.name]
            if isinstance(known, UnitsEntry) and not known.description:
                self._entries[entry.number][entry.name] = replace(known, description=units.description)
        return self._units[units]

    def optional_units(self, units: Units | None) -> int:
        return self.units(units) if units else 0

    def data_format(self, data_format: DataFormat | None) -> int:
        """Return the key of a format. One that has an encoding number gets the name by which old readers know it."""
        data_format = data_format or format_of(STEIM2)
        encoding = encoding_of(data_format)
        if encoding is not None and data_format.family not in _FAMILIES_WITHOUT_OWN_ENCODING:
            data_format = format_of(encoding)
        return self._key(FormatEntry(data_format.name, 0, data_format.family, data_format.keys))

    def comment(self, comment: Comment, usual_category: str) -> int:
        category = plain_text(comment.category)[:1].upper() or usual_category
        return self._key(CommentEntry(0, category, comment.text, self.optional_units(comment.level_units)))

    def citation(self, citation: Citation | None) -> int:
        citation = citation or Citation("")
        return self._key(CitationEntry(0, citation.author, citation.catalog, citation.publisher))
