"""Defines the field types of control headers, which are read leniently and written strictly.

Header bytes are handled as Latin-1 text, so that a position in the text is a position in the file.
"""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from anyascii import anyascii

from archive_tools.formats.dates import FIRST_TIME, LAST_TIME, parse_file_time
from archive_tools.formats.flaws import number_meant
from archive_tools.model.source import seed_network
from archive_tools.model.time import day_of_year, format_time, to_datetime

_NUMBER_PARTS = re.compile(r"[-+ .\dEeD]*|.*~.*", re.ASCII | re.DOTALL)
_LONGEST_FLAWED_TIME = 32
_NOT_PRINTABLE = re.compile(r"[^ -}]+")
_BLANK = " \0\r\n\t"


class FieldError(ValueError):
    """A field cannot be read, or a value does not fit it. Callers add whose field it is."""


class FlawedField(NamedTuple):
    """Describes a field that was not as the manual has it, in a blockette that was read all the same."""

    cause: str
    guess: str = ""  # what it was read as; empty if it was left without a value

    @property
    def consequence(self) -> str:
        return f"it is read as {self.guess}" if self.guess else "it is left out"


class Field(ABC):
    """Reads and writes one field of a blockette.

    `name` is the manual's. Older versions of the format end a blockette before its `late` fields.

    A blockette is of use without its `minor` fields, so a flaw in one of them costs only that field.
    """

    absent: Any = None

    def __init__(self, width: int, name: str, *, late: bool = False, minor: bool = False) -> None:
        self.width = width
        self.name = name
        self.late = late
        self.minor = minor

    def read(self, text: str, at: int, flaws: list[FlawedField]) -> tuple[Any, int]:
        """Return the value that starts at `at`, and where the next field starts. A minor flaw is added to `flaws`."""
        characters, end = self.take(text, at)
        try:
            return self.parse(characters), end
        except (ValueError, OverflowError):
            cause = f"{self.name} is {characters[:30]!r}"
        # Parts of numbers mean that the fields have shifted, and then those that can be read are wrong too.
        if not self.minor or _NUMBER_PARTS.fullmatch(characters):
            raise FieldError(cause)
        value = None if isinstance(self, Integer) else number_meant(characters.strip(_BLANK))
        if value is None:
            flaws.append(FlawedField(cause))
            return self.parse(""), end
        flaws.append(FlawedField(cause, str(value)))
        return value, end

    def take(self, text: str, at: int) -> tuple[str, int]:
        """Return the characters of the field that starts at `at`, and where the next field starts."""
        if (end := at + self.width) > len(text):
            raise FieldError(f"it ends before {self.name}")
        return text[at:end], end

    @abstractmethod
    def parse(self, characters: str) -> Any: ...

    @abstractmethod
    def write(self, value: Any) -> str: ...

    def misfit(self, value: object) -> FieldError:
        """Return the error for a value that is too wide for this field."""
        return FieldError(f"{self.name} {value!r} does not fit the {self.width} characters that SEED has for it")


class Integer(Field):
    """Reads and writes the manual's type D without a point. Blanks read as 0, and None is written as blanks."""

    absent = 0

    def parse(self, characters: str) -> int:
        try:
            return int(characters)
        except ValueError:
            return int(_number(characters) or 0)

    def write(self, value: int | None) -> str:
        text = " " * self.width if value is None else f"{value:0{self.width}d}"
        if len(text) > self.width:
            raise self.misfit(value)
        return text


class Decimal(Field):
    """Reads and writes the manual's type D with a point, given by its mask.

    A large number gives up decimals to fit, and blanks are None.
    """

    def __init__(self, mask: str, name: str) -> None:
        super().__init__(len(mask), name, minor=True)
        self.decimals = len(mask.partition(".")[2])
        self.signs = ("+", "-") if mask.startswith("-") else ("-",)

    def parse(self, characters: str) -> float | None:
        return _number(characters)

    def write(self, value: float | None) -> str:
        if value is None:
            return " " * self.width
        for decimals in range(self.decimals, -1, -1):
            for sign in self.signs:
                text = f"{value:{sign}z0{self.width}.{decimals}f}"
                if len(text) == self.width and math.isfinite(value):
                    return text
        raise self.misfit(value)


class Exponent(Field):
    """Reads and writes the manual's type F. Only a field of 10 characters has no place for a sign. Blanks read as 0."""

    def parse(self, characters: str) -> float:
        return _number(characters) or 0.0

    def write(self, value: float) -> str:
        sign, decimals = ("-", 4) if self.width == 10 else ("+", self.width - 7)
        for fewer in range(3):  # a minus or a third digit of the exponent takes a decimal's place
            text = f"{value:{sign}z.{decimals - fewer}E}"
            if len(text) == self.width and math.isfinite(float(text)):
                return text
        raise self.misfit(value)


class Code(Field):
    """Reads and writes the manual's type A.

    A code is never cut or respelled, since it would then name something else.
    """

    def take(self, text: str, at: int) -> tuple[str, int]:
        # Some writers trim the blanks off a code that ends its blockette.
        return text[at : at + self.width], min(at + self.width, len(text))

    def parse(self, characters: str) -> str:
        return characters.strip(_BLANK)

    def write(self, value: str) -> str:
        if _NOT_PRINTABLE.search(value):
            raise FieldError(f"{self.name} {value!r} has characters that SEED does not allow")
        if len(value) > self.width:
            raise self.misfit(value)
        return value.ljust(self.width)


class NetworkCode(Code):
    """Reads and writes a network's code.

    A temporary network's is written without its year, for which SEED has the dates.
    """

    def write(self, value: str) -> str:
        return super().write(seed_network(value))


class Text(Field):
    """Reads and writes the manual's type V: at most `width` characters and a tilde.

    `default` stands in where the manual requires some text.
    """

    absent: Any = ""

    def __init__(self, width: int, name: str, *, default: str = "", late: bool = False) -> None:
        super().__init__(width, name, late=late)
        self.default = default

    def take(self, text: str, at: int) -> tuple[str, int]:
        if at >= len(text):
            raise FieldError(f"it ends before {self.name}")
        end = text.find("~", at)
        return (text[at:], len(text)) if end < 0 else (text[at:end], end + 1)

    def parse(self, characters: str) -> Any:
        try:
            return characters.encode("latin-1").decode().replace("\0", " ").strip()
        except UnicodeDecodeError:
            return characters.replace("\0", " ").strip()

    def write(self, value: Any) -> str:
        return (plain_text(value)[: self.width].rstrip() or self.default) + "~"


class Time(Text):
    """Reads and writes the manual's TIME, rounded down to 0.0001 s. An empty one is None."""

    absent = None

    def __init__(self, name: str, *, late: bool = False) -> None:
        super().__init__(22, name, late=late)

    def read(self, text: str, at: int, flaws: list[FlawedField]) -> tuple[int | None, int]:
        characters, end = self.take(text, at)
        found = parse_file_time(characters.replace(" ", "").strip(_BLANK))
        cause = f"{self.name} is {characters[:30]!r}"
        if found is None:
            if text[end - 1] != "~" or len(characters) > _LONGEST_FLAWED_TIME:  # the fields have shifted
                raise FieldError(cause)
            flaws.append(FlawedField(cause))
            return None, end
        if found.is_guess and found.time is not None:
            flaws.append(FlawedField(cause, format_time(found.time)))
        return found.time, end

    def write(self, value: int | None) -> str:
        if value is None:
            return "~"
        moment = to_datetime(max(FIRST_TIME, min(value, LAST_TIME)))
        return f"{moment.year:04d},{day_of_year(moment):03d},{moment.time().isoformat('microseconds')[:-2]}~"


class ContinuedRows(tuple[Any, ...]):
    """Holds the rows of a blockette whose count, `total`, also covers those in the blockettes that continue it."""

    total: int


class Repeat(Field):
    """Reads and writes a count followed by that many rows of `fields`.

    `row` builds a row; without it a row is its one field's value. If `partial`, the count may include rows that are in
    the blockettes which continue this one.
    """

    def __init__(
        self, width: int, name: str, *fields: Field, row: Callable[..., Any] | None = None, partial: bool = False
    ) -> None:
        super().__init__(width, name)
        self.fields = fields
        self.row = row
        self.partial = partial
        tildes = sum(isinstance(field, Text) for field in fields)
        self.row_width = sum(field.width for field in fields) + tildes  # at most
        self._count = Integer(width, name)
        self._all_numbers = all(isinstance(field, Exponent) for field in fields)
        # Filters recur, and remembering their text saves 40% of the time to write a network's dataless.
        self._write_rows = lru_cache(256)(self._rows) if self._all_numbers else self._rows

    def parse(self, characters: str) -> int:
        if (count := self._count.parse(characters)) < 0:
            raise ValueError(characters)
        return count

    def read(self, text: str, at: int, flaws: list[FlawedField]) -> tuple[tuple[Any, ...], int]:
        count, at = super().read(text, at, flaws)
        present = (len(text) - at) // self.row_width
        if self.partial and count > present:
            rows, at = self._read_rows(text, at, present, flaws)
            part = ContinuedRows(rows)
            part.total = count
            return part, at
        return self._read_rows(text, at, count, flaws)

    def _read_rows(self, text: str, at: int, count: int, flaws: list[FlawedField]) -> tuple[tuple[Any, ...], int]:
        end = at + count * self.row_width
        if self._all_numbers and end > len(text):
            raise FieldError(f"{self.name} is {count}, but fewer follow")
        values: list[Any] | None = _numbers(text, at, end, self.fields[0].width) if self._all_numbers else None
        if values is None:
            values, end = [], at
            for _ in range(count):
                for field in self.fields:
                    value, end = field.read(text, end, flaws)
                    values.append(value)
        if self.row is None:
            return tuple(values), end
        per_row = len(self.fields)
        columns = [values[column::per_row] for column in range(per_row)]
        return tuple(map(self.row, *columns)), end

    def write(self, value: Sequence[Any]) -> str:
        return self._count.write(len(value)) + self._write_rows(tuple(value))

    def _rows(self, rows: tuple[Any, ...]) -> str:
        if self.row is None:
            return "".join(map(self.fields[0].write, rows))
        return "".join(field.write(value) for row in rows for field, value in zip(self.fields, row, strict=True))


def plain_text(text: str) -> str:
    """Return the text in printable ASCII on one line, without the tilde that would end a field."""
    return _NOT_PRINTABLE.sub(" ", (text if text.isascii() else anyascii(text)).replace("~", "")).strip()


def _number(characters: str) -> float | None:
    """Read a number, or None from blanks.

    The manual lets blanks stand between a sign and its digits, and for an exponent's sign.
    """
    if not (digits := characters.replace(" ", "").strip(_BLANK)):
        return None
    if not math.isfinite(value := float(digits.replace("D", "E"))):
        raise ValueError(characters)
    return value


def _numbers(text: str, start: int, end: int, width: int) -> list[float] | None:
    """Read a table of well-formed numbers in one go, or return None if one needs `Exponent.read`.

    Such tables are most of a volume. Reading them field by field makes a dataless 10 to 40% slower to read.
    """
    try:
        values = [float(text[at : at + width]) for at in range(start, end, width)]
    except ValueError:
        return None
    return values if math.isfinite(sum(values)) else None
