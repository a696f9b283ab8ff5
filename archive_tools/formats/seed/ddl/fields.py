"""Splits a decoder key into its fields. A field is a letter, then numbers with punctuation between them."""

import re
from typing import NamedTuple

from archive_tools.model.errors import FormatError

_FIELD = re.compile(r"([A-Z])([^A-Z]*)")
_NUMBER = re.compile(r"(?P<sign>[-+]?)(?:(?P<plain>[0-9]{1,15})|#(?P<twos>[1-4]?[0-9]|5[0-3])|%(?P<tens>1[0-5]|[0-9]))")
_SPAN = re.compile(r"([0-9]{1,5})(?:-([0-9]{1,5}))?")


class KeyField(NamedTuple):
    """Holds one field of a key: `D0-11` has the letter `D` and the text `0-11`."""

    letter: str
    text: str

    def fault(self, cause: str) -> FormatError:
        return FormatError(f"field {(self.letter + self.text)[:40]!r} {cause}")

    def number(self, text: str) -> int:
        """Read a number. `#n` is 2 to the n, and `%n` is 10 to the n."""
        if not (match := _NUMBER.fullmatch(text)):
            raise self.fault(f"has {text[:20]!r} where a number should be")
        if match["plain"]:
            size = int(match["plain"])
        else:
            size = 2 ** int(match["twos"]) if match["twos"] else 10 ** int(match["tens"])
        return -size if match["sign"] == "-" else size

    def numbers(self, *defaults: int | None, separator: str = ",") -> list[int]:
        """Read one number for each default; None marks one that must be given."""
        given = [self.number(part) for part in self.text.split(separator)] if self.text else []
        rest = [default for default in defaults[len(given) :] if default is not None]
        if len(given) + len(rest) != len(defaults):
            raise self.fault("has the wrong count of numbers")
        return given + rest

    def within(self, lowest: int, highest: int, text: str | None = None) -> int:
        """Read the field's number, or the one in `text`, and raise FormatError if it is out of range."""
        number = self.number(self.text if text is None else text)
        if not lowest <= number <= highest:
            raise self.fault(f"needs a number from {lowest} to {highest}")
        return number

    def span(self, text: str, width: int) -> tuple[int, int]:
        """Return the lowest and highest bit of `n-m` or `n`, in a buffer of `width` bits."""
        if not (match := _SPAN.fullmatch(text)):
            raise self.fault(f"has {text[:20]!r} where bit numbers should be")
        first, last = match.groups()
        low, high = sorted((int(first), int(last or first)))
        if high >= width:
            raise self.fault(f"reaches beyond the {width} bits of the working buffer")
        return low, high


def split_key(key: str) -> list[KeyField]:
    """Return a key's fields.

    Spaces and a last comma within a field are forgiven: the manual's own examples have them.
    """
    key = key.strip()
    if key and not "A" <= key[0] <= "Z":
        raise FormatError(f"key {key[:40]!r} does not start with a field's letter")
    return [
        KeyField(letter, ",".join(part.strip() for part in text.split(",")).removesuffix(","))
        for letter, text in _FIELD.findall(key)
    ]
