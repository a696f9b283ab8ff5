"""Reads `[[issuers]]`, the OpenID providers whose bearer tokens the server accepts."""

from ipaddress import ip_address
from typing import Annotated
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field

from archive_tools.config.fields import Section


def is_loopback(url: str) -> bool:
    host = urlsplit(url).hostname or ""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_secure(url: str) -> bool:
    """Say whether keys may be fetched from this URL. Whoever could change them on the way could sign any token."""
    parts = urlsplit(url)
    return bool(parts.hostname) and (parts.scheme == "https" or (parts.scheme == "http" and is_loopback(url)))


def _checked_url(url: str) -> str:
    parts = urlsplit(url)
    if not is_secure(url) or parts.query or parts.fragment or parts.username or "/.well-known/" in url:
        raise ValueError(
            "write the issuer as its tokens do in `iss`, like https://login.example.org; http is only for this machine"
        )
    return url.rstrip("/")


class Issuer(Section):
    url: Annotated[str, AfterValidator(_checked_url)]  # without a last slash, which some issuers write and some do not
    audience: Annotated[
        tuple[Annotated[str, Field(min_length=1)], ...],
        Field(min_length=1),
        BeforeValidator(lambda value: [value] if isinstance(value, str) else value),
    ]


def _listed(issuers: object) -> object:
    if isinstance(issuers, dict):
        raise ValueError("write [[issuers]], with two brackets, above each issuer")
    return issuers


def _distinct(issuers: tuple[Issuer, ...]) -> tuple[Issuer, ...]:
    urls = [issuer.url for issuer in issuers]
    for url in urls:
        if urls.count(url) > 1:
            raise ValueError(f'{url} is listed twice; list it once, with an audience like ["eas", "fdsn"]')
    return issuers


Issuers = Annotated[tuple[Issuer, ...], BeforeValidator(_listed), AfterValidator(_distinct)]
