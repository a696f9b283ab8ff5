"""Signs users in by HTTP Digest (RFC 2617) with MD5 and `qop=auth`, the one kind that all FDSN clients speak.

A nonce is its time of issue, signed with a key from the catalog. So any worker or server accepts any other's,
and none has to write.
"""

import hashlib
import hmac
import math
import re
import secrets
import time
from collections.abc import Mapping
from urllib.parse import unquote

from fastapi import HTTPException, Request

from app.caller import caller_of, set_caller
from app.context import context_of
from archive_tools.catalog.users import REALM, digest_of, nonce_key
from archive_tools.model.caller import User

NONCE_SECONDS = 300

_FIELD = re.compile(r'(?:^|,)\s*+(\w++)\s*+=\s*+(?:"((?:[^"\\]|\\.)*+)"|([^\s,]*+))')
_LONGEST_HEADER = 8192


def sign_in(request: Request) -> None:
    """Make the user the request's caller, or raise the challenge. Users are looked up anew for each request."""
    if caller_of(request.scope):  # by a token, or before the request had to wait for its turn
        return
    fields = _fields(request.headers.get("authorization", ""))
    name, nonce = fields.get("username", ""), fields.get("nonce", "")
    with context_of(request).catalog.reading() as db:
        key = nonce_key(db) or secrets.token_bytes(32)
        stored = digest_of(db, name) if name.isprintable() else None
    # An unknown user costs the same work as a wrong password, and gets the same answer.
    expected = _response(stored or secrets.token_hex(16), request.method, fields)
    issued = nonce.partition("-")[0]
    is_right = _same(fields.get("response", "").lower(), expected)
    is_attempt = _same(nonce, _nonce(key, issued)) and _is_for(request, fields.get("uri", ""))
    if is_attempt:  # anything else is refused whatever the password, and so is no guess at it
        _count_attempt(request, name, is_right)
    if not (is_attempt and is_right):
        cause = "the user name or password is wrong" if fields else "sign in with HTTP Digest"
        raise _challenge(key, cause)
    if abs(time.time() - int(issued)) > NONCE_SECONDS:  # either way, since the servers' clocks may differ
        raise _challenge(key, "the nonce has expired; send the request again with the new one", stale=True)
    set_caller(request.scope, User(name))


def _count_attempt(request: Request, name: str, is_right: bool) -> None:
    """Refuse the attempt if the client has sent too many wrong passwords."""
    address = request.client.host if request.client else ""
    if seconds := math.ceil(context_of(request).throttle.attempt(address, name, is_right=is_right)):
        message = f"too many wrong passwords have come from your address; try again in {seconds} s"
        raise HTTPException(429, message, {"Retry-After": str(seconds)})


def _fields(header: str) -> dict[str, str]:
    """Read the fields of an Authorization header. Any scheme other than Digest has none."""
    scheme, _, rest = header[:_LONGEST_HEADER].partition(" ")
    found = _FIELD.findall(rest) if scheme.lower() == "digest" else []
    return {name.lower(): bare or re.sub(r"\\(.)", r"\1", quoted) for name, quoted, bare in found}


def _response(stored: str, method: str, fields: Mapping[str, str]) -> str:
    """Compute the `response` field that a client with the right password would send."""
    nonce, count, client_nonce, uri = (fields.get(name, "") for name in ("nonce", "nc", "cnonce", "uri"))
    return _md5(stored, nonce, count, client_nonce, "auth", _md5(method, uri))


def _is_for(request: Request, uri: str) -> bool:
    """Tell whether the URI that the client signed is that of this request.

    The client signs the URL that it sees. A proxy may since have removed a prefix from it, or escaped it differently.
    """
    path, _, query = uri.partition("?")
    route = request.scope["path"].removeprefix(request.scope.get("root_path", ""))
    return unquote(path).endswith(route) and unquote(query) == unquote(request.scope["query_string"].decode("latin-1"))


def _nonce(key: bytes, issued: str) -> str:
    return f"{issued}-{hmac.digest(key, issued.encode(), 'sha256').hex()[:32]}"


def _challenge(key: bytes, cause: str, *, stale: bool = False) -> HTTPException:
    """Make a 401 with a new nonce. `stale` tells the client that its password was right."""
    header = f'Digest realm="{REALM}", nonce="{_nonce(key, str(int(time.time())))}", qop="auth", algorithm=MD5'
    return HTTPException(401, cause, {"WWW-Authenticate": header + (", stale=true" if stale else "")})


def _md5(*parts: str) -> str:
    return hashlib.md5(":".join(parts).encode("latin-1"), usedforsecurity=False).hexdigest()  # as FIPS mode asks


def _same(one: str, other: str) -> bool:
    return hmac.compare_digest(one.encode(), other.encode())
