"""Keeps secrets out of the log and the error pages. No route takes one in its URL, but people try."""

import re

_SECRET_WORDS = ("pass", "pwd", "token", "secret", "key", "auth")
_SECRET = re.compile(rf"((?:{'|'.join(_SECRET_WORDS)})\w{{0,40}}=)[^&]*", re.IGNORECASE)
_TOKEN_START = "eyJ"  # how the `{"` that begins a JWT reads in Base64
_TOKEN = re.compile(rf"{_TOKEN_START}[\w.-]{{16,}}")


def without_tokens(text: str) -> str:
    """Replace whatever looks like a JWT, or the start of one, with dots."""
    return _TOKEN.sub("...", text)


def without_secrets(url: str) -> str:
    """Replace tokens in a URL or its query with dots, and so the values of parameters such as `password`."""
    return without_tokens(_SECRET.sub(r"\1...", url))
