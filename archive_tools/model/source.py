"""Defines the four codes that name a stream of samples, and how they are spelled."""

import re
import string
from typing import NamedTuple

_PLAIN_LETTERS = str.maketrans(string.ascii_lowercase, string.ascii_uppercase, " ")
_TEMPORARY_NETWORK = re.compile(r"[XYZ\d][A-Z\d](19|20)\d\d", re.ASCII | re.IGNORECASE)


def plain_code(code: str) -> str:
    """Give a code the one spelling that it has in the catalog, whether it comes from a record, metadata or a request.

    A NUL ends it, blanks are dropped and ASCII letters become capitals. A code of dashes alone, such as `--`, is blank.
    """
    plain = code.partition("\0")[0].strip().translate(_PLAIN_LETTERS)
    return plain if plain.strip("-") else ""


def is_respelled(code: str) -> bool:
    """Tell whether the catalog's spelling differs from this one in more than padding, or dashes for a blank."""
    return plain_code(code) not in ("", code.partition("\0")[0].strip())


def seed_network(code: str) -> str:
    """Give a network's code in SEED, where a temporary network loses its start year: `XA2002` is `XA`."""
    return code[:2] if _TEMPORARY_NETWORK.fullmatch(code) else code


class Source(NamedTuple):
    """A source is the four codes of a stream, spelled as `plain_code` gives them. A blank location is the empty string.

    A miniSEED 3 channel whose parts are not one letter each keeps its underscores, as in `B_HH_Z`.
    """

    network: str
    station: str
    location: str
    channel: str

    def __str__(self) -> str:
        return ".".join(self)

    @property
    def in_seed(self) -> "Source":
        """Return the codes as SEED and miniSEED 2 write them."""
        return self._replace(network=seed_network(self.network)) if len(self.network) > 2 else self

    @property
    def fits_seed(self) -> bool:
        return all(len(code) <= width for code, width in zip(self.in_seed, (2, 5, 2, 3), strict=True))

    @classmethod
    def plain(cls, network: str, station: str, location: str, channel: str) -> "Source":
        """Make a source from codes as a file or a person spells them."""
        return cls(*map(plain_code, (network, station, location, channel)))

    @classmethod
    def from_identifier(cls, identifier: str) -> "Source":
        """Read a miniSEED 3 source identifier. One that is not the FDSN's becomes a station code on its own."""
        prefix, _, rest = identifier.partition(":")
        parts = rest.split("_")
        if prefix not in ("FDSN", "XFDSN") or len(parts) != 6:
            return cls("", identifier, "", "")
        channel = parts[3:]
        joint = "" if all(len(part) == 1 for part in channel) or not any(channel) else "_"
        return cls(parts[0], parts[1], parts[2], joint.join(channel))
