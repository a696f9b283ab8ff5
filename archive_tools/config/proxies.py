"""Reads the settings of a server behind a reverse proxy."""

import re
from ipaddress import IPv4Network, IPv6Network, ip_network
from typing import Annotated

from pydantic import AfterValidator, BeforeValidator

PREFIX = re.compile(r"(/\w[\w.~-]*)*", re.ASCII)


def networks(text: str) -> list[IPv4Network | IPv6Network]:
    """Read a list of IP addresses and networks, separated by commas or spaces."""
    return [ip_network(word, strict=False) for word in text.replace(",", " ").split()]


def _checked_networks(text: str) -> str:
    networks(text)
    return text


def _checked_prefix(text: str) -> str:
    if not PREFIX.fullmatch(prefix := text.rstrip("/")):
        raise ValueError(f"{text!r} is not a path; write it like /seismic")
    return prefix


# Text, so that a variable can hold it without JSON; the file may give a list.
Networks = Annotated[
    str,
    BeforeValidator(lambda value: ", ".join(map(str, value)) if isinstance(value, list) else value),
    AfterValidator(_checked_networks),
]
Prefix = Annotated[str, AfterValidator(_checked_prefix)]
