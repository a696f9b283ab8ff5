"""Cuts a listing into pages."""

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
    """Asks for at most `limit` rows, after the first `offset`."""

    offset: int = 0
    limit: int | None = None

    @property
    def stop(self) -> int | None:
        return None if self.limit is None else self.offset + self.limit

    def part(self, values: Sequence[T]) -> Sequence[T]:
        return values[self.offset : self.stop]

    def take(self, values: Iterable[T]) -> tuple[list[T], int | None]:
        """Return this page's values, reading one more at most, and the total if they ran out."""
        remaining = iter(values)
        skipped = sum(1 for _ in islice(remaining, self.offset))
        taken = list(islice(remaining, self.limit))
        has_more = any(True for _ in remaining)
        return taken, None if has_more else skipped + len(taken)

    def after(self, count: int) -> "Paging":
        """Return the paging for a list that follows one of `count` rows.

        A page of rows 8 to 12, after a list of 10, takes rows 0 to 2 of the next list.
        """
        offset = max(self.offset - count, 0)
        if self.stop is None:
            return Paging(offset)
        return Paging(offset, max(self.stop - count, 0) - offset)

    def page(self, items: list[R], total: int | None) -> Page[R]:
        stop = self.offset + len(items)
        return Page(items=items, total=total, next=stop if total is None or stop < total else None)


WHOLE = Paging()
