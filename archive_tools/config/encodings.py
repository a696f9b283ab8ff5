"""Reads `[[encodings]]`, in which the operator names the encoding of records that have no blockette 1000."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import AfterValidator

from archive_tools.config.fields import SelectingSection
from archive_tools.formats.miniseed.encodings import NAMES, NamedEncoding

_NUMBERS = {name: number for number, name in NAMES.items()}


def known_encoding(name: str) -> str:
    """Return an encoding's name in lower case, or raise ValueError if there is no such encoding."""
    if name.lower() not in _NUMBERS:
        raise ValueError(f"{name!r} is not one of {', '.join(_NUMBERS)}")
    return name.lower()


class EncodingRule(SelectingSection):
    encoding: Annotated[str, AfterValidator(known_encoding)]

    @property
    def number(self) -> int:
        return _NUMBERS[self.encoding]


def named_encodings(rules: Iterable[EncodingRule]) -> list[NamedEncoding]:
    """Turn the rules into the form that the readers of records take."""
    return [NamedEncoding(codes, rule.number) for rule in rules for codes in rule.codes]
