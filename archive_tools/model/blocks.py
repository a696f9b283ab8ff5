"""Joins small chunks of bytes into blocks, for readers to whom each piece is a cost."""

from collections.abc import Generator, Iterable

from archive_tools.model.deadline import check_time


def in_blocks(chunks: Iterable[bytes], least_bytes: int) -> Generator[bytes, None, None]:
    """Join the chunks into blocks, of which all but the last have at least `least_bytes`."""
    waiting: list[bytes] = []
    size = 0
    for chunk in chunks:
        if waiting:  # an answer of one chunk is finished, and need not queue
            check_time()
        waiting.append(chunk)
        size += len(chunk)
        if size >= least_bytes:
            yield b"".join(waiting)
            waiting, size = [], 0
    if waiting:
        yield b"".join(waiting)
