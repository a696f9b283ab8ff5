"""Describes who has signed in, and the names by which a rule can grant them data."""

import re
import string
from collections.abc import Iterable
from dataclasses import dataclass

_DOMAIN = r"@[^\s@:,;*?]+"
_ADDRESS = re.compile(rf"[^\s@:,;*?]+{_DOMAIN}")
_DOMAIN_OR_GROUP = re.compile(rf"{_DOMAIN}|(?i:group):[^\s;]([^;]*[^\s;])?")
_ASCII_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)


@dataclass(frozen=True)
class User:
    """A user has an account in the catalog, and gave a password.

    The name is only a name, even if it looks like an address.
    """

    name: str

    def is_among(self, names: Iterable[str]) -> bool:
        return self.name in names


@dataclass(frozen=True)
class TokenHolder:
    """A token holder is someone for whose address and groups an issuer vouches. `name` is the address."""

    name: str
    groups: tuple[str, ...] = ()

    def is_among(self, names: Iterable[str]) -> bool:
        """Say whether the names have the holder's address, its `@domain`, or one of its groups, in any case."""
        own = [self.name, f"@{self.name.partition('@')[2]}", *(f"group:{group}" for group in self.groups)]
        return not set(map(_lower, own)).isdisjoint(map(_lower, names))


Caller = User | TokenHolder


def is_address(text: str) -> bool:
    return text.isprintable() and bool(_ADDRESS.fullmatch(text))


def names_token_holders(text: str) -> bool:
    """Say whether this is an address, `@domain` or `group:NAME`."""
    return is_address(text) or bool(_DOMAIN_OR_GROUP.fullmatch(text))


def _lower(text: str) -> str:
    """Lower the ASCII letters alone. `str.lower` would turn the Kelvin sign of one address into the k of another."""
    return text.translate(_ASCII_LOWER)
