"""Defines Seedloft's own extra header, which holds what the FDSN's cannot say exactly of a version 2 header."""

import base64
import struct
from typing import Any, NamedTuple

from archive_tools.formats.miniseed.blockettes import DATA_ONLY, EXTENSION, LAYOUTS, SAMPLE_RATE, DataBlockette

OUR_KEY = "Seedloft"


class Carried(NamedTuple):
    """Holds the blockettes and flag bits that a record would otherwise lose in version 3."""

    blockettes: tuple[DataBlockette, ...] = ()
    activity_flags: int = 0  # only bits that have no meaning in the standard
    io_flags: int = 0

    def as_json(self) -> dict[str, Any]:
        """Return the value of the extra header. It is empty if there is nothing to carry."""
        blockettes = [{"Type": each.type, "Body": base64.b64encode(each.body).decode()} for each in self.blockettes]
        values = {"Blockettes": blockettes, "ActivityFlags": self.activity_flags, "IOFlags": self.io_flags}
        return {name: value for name, value in values.items() if value}

    @classmethod
    def from_json(cls, ours: Any) -> "Carried | None":
        """Read the value of the extra header, or return None if it is malformed."""
        try:
            listed = ours.get("Blockettes", ())
            blockettes = tuple(DataBlockette(int(each["Type"]), base64.b64decode(each["Body"])) for each in listed)
            flags = bytes([ours.get("ActivityFlags", 0), ours.get("IOFlags", 0)])
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            return None
        for kind, body in blockettes:
            too_short = len(body) < struct.calcsize(">" + LAYOUTS.get(kind, ""))
            if too_short or kind in (SAMPLE_RATE, DATA_ONLY, EXTENSION) or not 0 <= kind <= 0xFFFF:
                return None
        carried = cls(blockettes, *flags)
        return carried if carried.as_json().keys() == ours.keys() else None
