"""Checks bearer tokens (RFC 6750): JWTs that one of the `[[issuers]]` has signed. It needs the `tokens` extra.

A refusal is always in our own words, since PyJWT's may quote the token.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import jwt
from fastapi import HTTPException, Request

from app.caller import set_caller
from app.issuer_keys import ALGORITHMS, PAUSE_SECONDS, IssuerDownError, IssuerKeys
from archive_tools.config.issuers import Issuer
from archive_tools.model.caller import TokenHolder, is_address

_LEEWAY_SECONDS = 30  # for the issuer's clock
_LONGEST_TOKEN = 32_768
_CAUSES = {
    jwt.ExpiredSignatureError: "has expired; get a new one",
    jwt.ImmatureSignatureError: "is not valid yet",
    jwt.InvalidAudienceError: "is meant for another audience",
    jwt.MissingRequiredClaimError: "lacks an expiry or an audience",
    jwt.InvalidSignatureError: "has a wrong signature",
    jwt.InvalidAlgorithmError: "is not signed with the algorithm of its issuer's key",
    jwt.InvalidKeyError: "is signed with a key that is too weak",
}


class Tokens:
    """Signs in the holders of tokens from the configured issuers."""

    def __init__(self, issuers: Sequence[Issuer]) -> None:
        self._issuers = {issuer.url: (issuer, IssuerKeys(issuer.url)) for issuer in issuers}

    async def sign_in(self, request: Request) -> None:
        """Make the holder of the request's token its caller, or refuse the token. Without one, do nothing."""
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            return
        try:
            claims = await self._verified_claims(token.strip())
        except jwt.PyJWTError as error:
            raise _refusal(_CAUSES.get(type(error), "is malformed")) from None
        except IssuerDownError:
            message = "the token cannot be checked, since its issuer does not answer; try again later"
            raise HTTPException(503, message, {"Retry-After": str(PAUSE_SECONDS)}) from None
        set_caller(request.scope, _holder(claims))

    async def _verified_claims(self, token: str) -> dict[str, Any]:
        if len(token) > _LONGEST_TOKEN:
            raise _refusal("is too long")
        # What the token says of itself only picks among our issuers and their keys. No URL in it is ever fetched.
        unverified = jwt.decode_complete(token, options={"verify_signature": False})
        named = unverified["payload"].get("iss")
        if not isinstance(named, str) or named.rstrip("/") not in self._issuers:
            raise _refusal("is from an issuer that this server does not accept")
        issuer, keys = self._issuers[named.rstrip("/")]
        key = await keys.find(unverified["header"].get("kid"))
        if not key:
            raise _refusal("is signed with a key that its issuer does not list")
        return jwt.decode(
            token,
            key,
            ALGORITHMS,
            options={"require": ["exp"], "enforce_minimum_key_length": True},
            issuer=[issuer.url, f"{issuer.url}/"],
            audience=issuer.audience,
            leeway=_LEEWAY_SECONDS,
        )


def _holder(claims: Mapping[str, Any]) -> TokenHolder:
    """Read the holder's address and groups from a verified token. Refuse one without a usable address."""
    address = claims.get("email") or claims.get("mail")
    if not isinstance(address, str) or not is_address(address):
        raise _refusal("has no address in email or mail")
    if claims.get("email_verified", True) not in (True, "true"):  # some issuers write it as text
        raise _refusal("has an address that its issuer has not verified")
    groups = claims.get("memberof")
    if isinstance(groups, str):
        groups = groups.split(";")
    if not isinstance(groups, list):
        groups = []
    return TokenHolder(address, tuple(group.strip() for group in groups if isinstance(group, str)))


def _refusal(cause: str) -> HTTPException:
    message = f"the token {cause}"
    challenge = f'Bearer error="invalid_token", error_description="{message}"'
    return HTTPException(401, message, {"WWW-Authenticate": challenge})
