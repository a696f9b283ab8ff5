"""One of each data blockette with every field set, from the manual's tables, as `handmade` takes them."""

import struct

TIME = "HHBBBxH"
WHEN = (2020, 61, 0, 0, 1, 2345)


def text(value, width):
    return value.ljust(width).encode()


def opaque(data, flags=0):
    fields = b"GPS~Vendor~"
    return (
        2000,
        f"HHIBBB{len(fields)}s{len(data)}s",
        15 + len(fields) + len(data),
        15 + len(fields),
        7,
        1,
        flags,
        2,
        fields,
        data,
    )


COUPLING = text("Resistive", 12), text("3dB@10Hz", 12)
CLOCK = text("Valid", 16), text("P273T11N16", 32), text("SNR=48,51", 128)
EVERY = {
    100: (100, "f4x", 99.5),
    200: (200, f"fffBx{TIME}24s", 80.5, 0.4, 18.25, 0b011, *WHEN, text("Threshold", 24)),
    201: (201, f"fffBx{TIME}6BBB24s", 80.5, 0.4, 18.25, 1, *WHEN, 1, 3, 2, 1, 4, 0, 2, 1, text("Z_SPWWSS", 24)),
    300: (300, f"{TIME}BBIIf3sxI12s12s", *WHEN, 12, 0b1111, 6031234, 5000001, 1345.5, b"CAL", 45, *COUPLING),
    310: (310, f"{TIME}xBIff3sxI12s12s", *WHEN, 0b101100, 6031234, 5.1, 1345.5, b"CAL", 45, *COUPLING),
    320: (320, f"{TIME}xBIf3sxI12s12s8s", *WHEN, 0b11100, 6031234, 0.1, b"CAL", 45, *COUPLING, text("White", 8)),
    390: (390, f"{TIME}xBIf3sx", *WHEN, 0b1100, 1000003, 1345.5, b"CAL"),
    395: (395, f"{TIME}2x", *WHEN),
    400: (400, "ffH2x", 135.5, 7.25, 0),
    405: (405, "4H", 10, 20, 30, 40),
    500: (500, f"f{TIME}bBI16s32s128s", 50.78, *WHEN, -17, 80, 23, *CLOCK),
    1001: (1001, "BbxB", 90, 0, 0),
    2000: opaque(bytes(range(1, 43))),
    1002: (1002, "8s", b"unknown!"),
}  # fmt: skip


def body(blockette):
    """Its bytes after type and link, big-endian."""
    return struct.pack(">" + blockette[1], *blockette[2:])


def chain(record):
    """(type, the bytes from its body to the record's end) for each blockette of a big-endian record."""
    found, at = [], int.from_bytes(record[46:48])
    while at:
        found.append((int.from_bytes(record[at : at + 2]), record[at + 4 :]))
        at = int.from_bytes(record[at + 2 : at + 4])
    return found


def holds(record, blockette):
    return any(kind == blockette[0] and rest.startswith(body(blockette)) for kind, rest in chain(record))
