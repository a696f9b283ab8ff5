"""Reads `[[restricted]]`, which names samples that only some users get.

A pattern that could be read two ways hides more.
"""

import re
from datetime import date
from functools import cached_property
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, ModelWrapValidatorHandler, model_validator

from archive_tools.config.fields import SelectingSection
from archive_tools.model.caller import Caller, names_token_holders
from archive_tools.model.errors import RequestError
from archive_tools.model.selection import ANY, Codes, Selector
from archive_tools.model.source import plain_code
from archive_tools.model.time import is_bare_date, parse_time
from archive_tools.model.windows import Window


def checked_user(name: str) -> str:
    """Return the user name, or raise RequestError unless every Digest client can send it."""
    if not re.fullmatch(r"\w[\w.@+-]{0,63}", name, re.ASCII):
        raise RequestError(f"{name[:80]!r} is not a user name; use up to 64 ASCII letters, digits and . @ + - _")
    return name


def _checked_grantee(name: str) -> str:
    if names_token_holders(name):
        return name
    try:
        return checked_user(name)
    except RequestError as error:
        raise ValueError(f"{error}, or name the holders of tokens by an address, @domain or group:NAME") from None


def _time_text(value: object) -> str:
    return value.isoformat() if isinstance(value, date) else str(value)


_Time = Annotated[int, BeforeValidator(lambda value: parse_time(_time_text(value)))]
_Users = Annotated[
    tuple[Annotated[str, AfterValidator(_checked_grantee)], ...],
    BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
]


class Restriction(SelectingSection):
    """A restriction hides some channels and times from all but its `users`."""

    start: _Time | None = None
    end: _Time | None = None
    users: _Users = ()
    _ends_at_bare_date: bool = False

    @property
    def ends_at_bare_date(self) -> bool:
        """Say whether `end` was written with no time of day, perhaps in the belief that it covers that day."""
        return self._ends_at_bare_date

    @cached_property
    def window(self) -> Window:
        return Window.of(self.start, self.end)

    @cached_property
    def selection(self) -> list[Selector]:
        return [Selector(Codes(*map(_spellings, codes)), self.window) for codes in self.codes]

    def names(self, codes: tuple[str, ...]) -> bool:
        """Tell whether the rule selects a `Source`, or just its first codes."""
        plain = [plain_code(code) for code in codes]
        return any(line.codes.matches(plain) for line in self.selection)

    def admits(self, caller: Caller | None) -> bool:
        return caller is not None and caller.is_among(self.users)

    @model_validator(mode="wrap")
    @classmethod
    def _note_bare_date(cls, written: object, validate: ModelWrapValidatorHandler[Self]) -> Self:
        rule = validate(written)
        if isinstance(written, dict):
            rule._ends_at_bare_date = is_bare_date(_time_text(written.get("end")))
        return rule

    @model_validator(mode="after")
    def _hides_something(self) -> Self:
        Selector.between(Codes(), self.start, self.end)
        for pattern in self.select:
            if stray := re.search(r"[^\w\s.,*?-]", pattern, re.ASCII):
                raise ValueError(
                    f"{pattern!r} has {stray[0]!r}, which is in no code, and would hide nothing; "
                    "the only wildcards are * and ?, and a list is written like XX.S1,S2.*.*"
                )
            _, station, _, channel = pattern.split(".")
            if not station.strip() or not channel.strip():
                raise ValueError(f"{pattern!r} leaves a code empty, and would hide nothing; write * for any code")
        return self


def _spellings(patterns: tuple[str, ...]) -> tuple[str, ...]:
    """Add what a pattern names in the files. A last `?` may be SEED's padding, and `-*` a blank written as dashes."""
    if patterns == ANY:
        return ANY
    found = set(patterns)
    for pattern in patterns:
        while pattern.endswith("?"):
            pattern = pattern.removesuffix("?")
            found.add(pattern)
    if any("-" in pattern and not pattern.strip("-?*") for pattern in patterns):
        found.add("")
    return tuple(sorted(found))


def _listed(rules: object) -> object:
    if isinstance(rules, dict):
        raise ValueError("write [[restricted]], with two brackets, above each rule")
    return rules


Restrictions = Annotated[tuple[Restriction, ...], BeforeValidator(_listed)]
