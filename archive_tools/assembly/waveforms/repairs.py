"""Takes a block that fails its checksum from a sound copy."""

from collections.abc import Callable

# Each is called with a sentence about every block that was taken from a copy. The server logs and counts them.
on_repair: list[Callable[[str], None]] = []
