"""Reads the codes in records, and decides how the records that are sent spell them.

The catalog knows a stream by its plain codes. miniSEED keeps the lower-case letters that a record was written with,
and a location of dashes is sent as blanks. In a volume, records get exactly the codes of their headers.
"""

from functools import lru_cache

from archive_tools.model.source import Source, plain_code

_LOCATION = (13, 14)  # its bytes in a version 2 record


@lru_cache(1024)
def source_from_codes(codes: bytes) -> Source:
    """Read the twelve bytes of a version 2 header's codes."""
    return Source.plain(*spelled_in_codes(codes))


def source_from_identifier(identifier: bytes) -> Source:
    """Read the source identifier of a version 3 header."""
    return Source.plain(*spelled_in_identifier(identifier))


def spelled_in_codes(codes: bytes) -> Source:
    """Read a version 2 header's codes, and keep their case. Bytes that are not ASCII are taken as Latin-1."""
    text = codes.decode("latin-1")
    station, location, channel, network = text[:5], text[5:7], text[7:10], text[10:12]
    return Source(*map(_keeping_case, (network, station, location, channel)))


def spelled_in_identifier(identifier: bytes) -> Source:
    """Read a version 3 header's codes, and keep their case. A channel such as `B_H_` is `BH`, as in version 2."""
    source = Source.from_identifier(identifier.partition(b"\0")[0].decode(errors="replace"))
    letters = source.channel.split("_")
    if len(letters) == 3 and max(map(len, letters)) < 2:
        source = source._replace(channel="".join(letters))
    return Source(*map(_keeping_case, source))


def codes_of(source: Source) -> bytes:
    """Write the twelve bytes of a version 2 header's codes. The source must fit SEED."""
    network, station, location, channel = source.in_seed
    return f"{station:5}{location:2}{channel:3}{network:2}".encode("latin-1", "replace")


def codes_naming(source: Source, codes: bytes) -> bytes:
    """Correct a record's codes where they do not name `source`, as those of a sub-channel or an old volume may not."""
    pairs = zip(spelled_in_codes(codes), source, strict=True)
    return codes_of(Source(*(own if plain_code(own) == wanted else wanted for own, wanted in pairs)))


def without_dashes(records: bytes, length: int, source: Source) -> bytes:
    """Blank the location in these version 2 records of one length, if it is written as dashes."""
    if source.location or not any(b"-" in records[at::length] for at in _LOCATION):
        return records
    blanked = bytearray(records)
    for at in _LOCATION:
        blanked[at::length] = b" " * (len(records) // length)
    return bytes(blanked)


def _keeping_case(code: str) -> str:
    """Clean a code as `plain_code` does, but keep its lower-case letters."""
    spelled = code.partition("\0")[0].strip().replace(" ", "")
    return spelled if plain_code(spelled) else ""
