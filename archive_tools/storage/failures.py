"""Turns what obstore raises into errors whose messages say what to do.

obstore gives the status and S3's error code only within its text, so they are taken from there. The text itself is
never shown: it quotes the server's response, which repeats the key's id and the session token.
"""

import re

from archive_tools.model.errors import ArchiveError, BucketError, GoneError, ReplacedError, TransientError
from archive_tools.storage.connections import Connection
from archive_tools.storage.credentials import NO_KEYS

_STATUS = re.compile(r"status code: (\d{3})")
_CODE = re.compile(r"<Code>([A-Za-z.]{1,50})</Code>")
_TRUE_REGION = re.compile(r"expecting (?:'|&apos;)([a-z]{2}(?:-[a-z]+)+-\d)")
_REQUEST = re.compile(r"Error performing (?P<method>[A-Z]+) (?P<url>\S+)")

_LAPSED = ("ExpiredToken", "TokenRefreshRequired")
_WRONG_KEYS = ("InvalidAccessKeyId", "SignatureDoesNotMatch", "InvalidToken")
_WRONG_REGION = ("PermanentRedirect", "AuthorizationHeaderMalformed", "IllegalLocationConstraintException")
REPLACED = "it has been replaced; run `seedloft index` again"
_ARCHIVED = (
    "it is in an archive tier, such as Glacier; restore it with `aws s3api restore-object`, "
    "or copy it to a storage class that can be read at once"
)


def failure_of(error: Exception, location: str, connection: Connection) -> ArchiveError:
    """Return the error to raise in place of obstore's.

    The cause of one object's failure may be stored, and shown to anyone. So it names no server, bucket or profile.
    """
    text = str(error)
    request = _REQUEST.search(text)
    credentials = connection.credentials
    # Without keys of its own, obstore first asks for those of a role. A request that names no bucket is that one.
    if credentials and not credentials.key_id and request and connection.bucket not in request["url"]:
        return BucketError.unreadable(location, f"{credentials.source} gave no keys, so {NO_KEYS}")
    code = _find(_CODE, text)
    if cause := _of_whole_bucket(code, text, connection):
        return BucketError.unreadable(location, cause)
    digits = _find(_STATUS, text)
    if digits is None:
        return _without_status(error, location, connection)

    status = int(digits)
    is_listing = "list request" in text
    answer = f"the bucket's server answers {status}"
    if code:
        answer += f" {code}"
    if code == "InvalidObjectState":
        return ArchiveError.unreadable(location, _ARCHIVED)
    if status in (412, 416):  # another ETag, or a range past the end
        return ReplacedError.unreadable(location, REPLACED)
    if status == 404 and not is_listing:
        return GoneError.unreadable(location, "there is no such object")
    if status in (401, 403):  # a policy may cover some objects and not others
        kind = BucketError if is_listing else ArchiveError
        return kind.unreadable(location, _denied(connection, code))
    if status in (408, 429) or status >= 500 or code == "RequestTimeout":
        return TransientError.unreadable(location, f"{answer}; it is busy or failing, so try again later")
    if status == 400 and request and request["method"] == "HEAD":  # whose response has no body, and so no code
        return BucketError.unreadable(location, f"{answer}; check the region, and that the keys have not expired")
    if is_listing:
        return BucketError.unreadable(location, f"{answer}; check that this is the endpoint of an S3 server")
    return ArchiveError.unreadable(location, answer)


def _find(pattern: re.Pattern[str], text: str) -> str | None:
    """Return what the pattern's group matches first in the text."""
    match = pattern.search(text)
    return match[1] if match else None


def _of_whole_bucket(code: str | None, text: str, connection: Connection) -> str | None:
    """Return the cause of a failure that every request to the bucket would meet, or None for any other."""
    source = connection.credentials.source if connection.credentials else "nowhere"
    if code in _LAPSED:
        return (
            f"the keys from {source} have expired; renew them. "
            "A running server or worker takes new keys from a profile by itself, and from variables once restarted"
        )
    if code in _WRONG_KEYS:
        return f"{connection.server} refuses the keys from {source} ({code}); check them, and that they are for it"
    if code == "RequestTimeTooSkewed":
        return "this machine's clock is too far from the server's for a signature to hold; set the clock"
    if code == "NoSuchBucket":
        return f"{connection.server} has no bucket {connection.bucket}; check its name and the endpoint"
    if code in _WRONG_REGION or "Received redirect without LOCATION" in text:
        true_region = _find(_TRUE_REGION, text)
        place = f"in {true_region}, not" if true_region else "not"
        return (
            f"the bucket is {place} in the region {connection.region}; set its `region` in [[buckets]], or AWS_REGION"
        )
    return None


def _without_status(error: Exception, location: str, connection: Connection) -> ArchiveError:
    """Return the error for a failure in which no error response came."""
    text = str(error)
    if isinstance(error, FileNotFoundError):
        return GoneError.unreadable(location, "there is no such object")
    if type(error).__name__ == "InvalidPathError":
        cause = "a key has `//`, `.` or `..` as a part, or a control character, which cannot be read; rename the object"
        return ArchiveError.unreadable(location, cause)
    if "InvalidCertificate" in text:
        cause = f"the certificate of {connection.server} is not trusted; name its authority's file in SSL_CERT_FILE"
        return BucketError.unreadable(location, cause)
    if "error sending request" in text:
        what = "does not answer in time" if "TimedOut" in text else "cannot be reached"
        cause = f"the bucket's server {what}; check the endpoint and the network"
        return TransientError(f"{location} cannot be read at {connection.server}: {cause}", cause=cause)
    if "HTTP error" in text:
        return TransientError.unreadable(location, "the response of the bucket's server broke off; try again")
    return ArchiveError.unreadable(location, "the bucket's server does not respond as S3 does; check the endpoint")


def _denied(connection: Connection, code: str | None) -> str:
    if not connection.credentials:
        return "access is denied to unsigned requests; if the bucket is not public, turn `unsigned` off and give keys"
    check = "are right and " if code is None else ""
    return (
        f"access is denied; check that the keys {check}allow s3:ListBucket and s3:GetObject here. "
        "If the bucket is public, give it `unsigned = true` in [[buckets]]"
    )
