"""Puts numbers into words, and prints messages. They go to standard error, which keeps standard output for results."""

import logging
import sys
import time

from archive_tools.model.problems import printable


def say(message: str) -> None:
    """Print a message to standard error, with its control characters spelled out."""
    for line in message.split("\n"):
        print(printable(line), file=sys.stderr)


def counted(number: int, noun: str) -> str:
    """Write a count with its noun, as in `1 file` and `1,200 files`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def size_text(size: float) -> str:
    """Write a number of bytes in decimal units, as in `512 bytes` and `1.5 MB`."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 1000:
            return f"{size:.{0 if unit == 'bytes' else 1}f} {unit}"
        size /= 1000
    return f"{size:.1f} TB"


def start_logging() -> None:
    logging.Formatter.converter = time.gmtime
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", datefmt="%Y-%m-%dT%H:%M:%SZ")
    logging.getLogger("seedloft").setLevel(logging.INFO)
