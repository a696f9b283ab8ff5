"""A payload in USNSN compression, built from the tables of Appendix B."""

import struct

import numpy as np

# By key value, from the table in Appendix B: how many differences, of how many bits.
PACKINGS = [(4, 4), (8, 4), (12, 4), (4, 6), (8, 6), (4, 8), (8, 8), (4, 10), (8, 10)]
PACKINGS += [(4, width) for width in (12, 14, 16, 20, 24, 28, 32)]


def usnsn_series():
    """Every key value once, in eight frames and so two blocks, with the trailer that ends a series."""
    differences, frames = [], []
    for first in range(0, 16, 2):
        frame = bytes([first << 4 | first + 1])
        for count, width in PACKINGS[first : first + 2]:
            section = [(-1) ** n * (2 ** (width - 2) + n // 4) for n in range(count)]
            frame += int("".join(f"{each % 2**width:0{width}b}" for each in section), 2).to_bytes(count * width // 8)
            differences += section
        frames.append(frame)
    samples = np.cumsum([-77, *differences]).tolist()
    blocks = b"".join(block + bytes([len(block) + 1]) for block in (b"".join(frames[:7]), frames[7]))
    payload = struct.pack(">iH", samples[0], len(differences)) + blocks + bytes([8])
    return payload.ljust(252, b"\0") + struct.pack(">i", samples[-1]), samples
