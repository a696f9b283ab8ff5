"""Turns a blockette's table of fields into its reader, its writer and its listing."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar, dataclass_transform, get_args

from archive_tools.formats.seed.fields import Field, FieldError, FlawedField, Repeat

HEAD = 7  # characters of type and length
LONGEST = 9999  # characters of a blockette, whose length has four digits


class Listed(NamedTuple):
    """Holds one field of a blockette with its value.

    `row` counts from 0 in each repeat that holds it, and `field.name` is the manual's.
    """

    number: int
    field: Field
    value: Any
    row: tuple[int, ...] = ()


@dataclass(frozen=True, slots=True)
class Blockette:
    """A blockette reads, writes and lists itself by its `layout`, which `@blockette` takes from its attributes."""

    number: ClassVar[int]
    title: ClassVar[str]
    layout: ClassVar[dict[str, Field]]  # by attribute, from field 3 on

    _: KW_ONLY
    flaws: tuple[tuple[str, FlawedField], ...] = ()  # each with its attribute

    @classmethod
    def read(cls, text: str) -> tuple[Self, int]:
        """Return the blockette at the start of `text`, and how many characters its fields take. Raises FieldError."""
        values = []
        at = HEAD
        flaws: list[tuple[str, FlawedField]] = []
        for name, field in cls.layout.items():
            if field.late and at >= len(text):
                values.append(field.absent)
            else:
                found: list[FlawedField] = []
                value, at = field.read(text, at, found)
                values.append(value)
                flaws += [(name, flaw) for flaw in found]
        return cls(*values, flaws=tuple(flaws)), at

    def write(self) -> str:
        """Return the blockette's text.

        Raises FieldError if a value does not fit its field, or the whole does not fit one blockette.
        """
        body = self._body()
        if HEAD + len(body) > LONGEST:
            raise FieldError(f"blockette {self.number} would be longer than {LONGEST} bytes")
        return f"{self.number:03d}{HEAD + len(body):04d}{body}"

    def _body(self) -> str:
        return "".join([field.write(getattr(self, name)) for name, field in self.layout.items()])

    def parts(self) -> Iterator[Self]:
        """Yield this blockette, or as many as its rows need: each repeats the other fields, and has its own counts."""
        left = {name: getattr(self, name) for name, field in self.layout.items() if isinstance(field, Repeat)}
        empty: dict[str, Any] = dict.fromkeys(left, ())
        fixed = HEAD + len(replace(self, **empty)._body())
        while True:
            room = LONGEST - fixed
            taken = {}
            for name, field in self.layout.items():
                if isinstance(field, Repeat):
                    count = min(room // field.row_width, 10**field.width - 1)
                    taken[name], left[name] = left[name][:count], left[name][count:]
                    room -= len(taken[name]) * field.row_width
            yield replace(self, **taken)
            if not any(left.values()):
                return

    def listing(self) -> Iterator[Listed]:
        """Yield every field from 3 on, numbered as in the manual. A repeat gives its count, then its rows."""
        return _list(list(self.layout.values()), [getattr(self, name) for name in self.layout], 3, ())


def _list(fields: Sequence[Field], values: Sequence[Any], number: int, place: tuple[int, ...]) -> Iterator[Listed]:
    for field, value in zip(fields, values, strict=True):
        if isinstance(field, Repeat):
            yield Listed(number, field, len(value), place)
            for index, row in enumerate(value):
                yield from _list(field.fields, row if field.row else [row], number + 1, (*place, index))
        else:
            yield Listed(number, field, value, place)
        number += _numbers_taken(field)


def _numbers_taken(field: Field) -> int:
    """Count the manual's field numbers that a field takes up.

    A repeat has one for its count and one for each column.
    """
    return 1 + sum(map(_numbers_taken, field.fields)) if isinstance(field, Repeat) else 1


BLOCKETTES: dict[int, type[Blockette]] = {}
_B = TypeVar("_B", bound=Blockette)


@dataclass_transform(frozen_default=True)
def blockette(number: int, title: str) -> Callable[[type[_B]], type[_B]]:
    """Declare a blockette by a class whose attributes are `Annotated[type, Field]`, in the manual's order."""

    def declare(table: type[_B]) -> type[_B]:
        declared = dataclass(frozen=True, slots=True)(table)
        declared.number, declared.title = number, title
        declared.layout = {name: get_args(hint)[1] for name, hint in table.__annotations__.items()}
        BLOCKETTES[number] = declared
        return declared

    return declare
