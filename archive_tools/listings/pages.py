"""A listing is given a page at a time."""

from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Generic, NamedTuple, TypeVar

from pydantic import BaseModel, Field

T = TypeVar("T")
R = TypeVar("R")


class Page(BaseModel, Generic[R]):
    items: list[R]
    total: int | None = Field(description="Rows on all pages; null where counting them would mean reading them all.")
    next: int | None = Field(description="The offset of the next page; null on the last.")


class Paging(NamedTuple):
    offset: int = 0
    limit: int | None = None

    @property
    def stop(self) -> int | None:
        return None if self.limit is None else self.offset + self.limit

    def part(self, values: Sequence[T]) -> Sequence[T]:
        return values[self.offset : self.stop]

    def take(self, values: Iterable[T]) -> tuple[list[T], int | None]:
        """This page's values, reading one more at most. The total is known only if they ran out."""
        remaining = iter(values)
        skipped = sum(1 for _ in islice(remaining, self.offset))
        taken = list(islice(remaining, self.limit))
        return taken, None if any(True for _ in remaining) else skipped + len(taken)

    def after(self, count: int) -> "Paging":
        """What is left for a list that follows one of `count` rows."""
        offset = max(self.offset - count, 0)
        return Paging(offset, None if self.stop is None else max(self.stop - count, 0) - offset)

    def page(self, items: list[R], total: int | None) -> Page[R]:
        stop = self.offset + len(items)
        return Page(items=items, total=total, next=stop if total is None or stop < total else None)


WHOLE = Paging()
