"""Writes long results to standard output as they are made."""

import io
import os
import shutil
import sys
from collections.abc import Iterable

from archive_tools.model.errors import SeedloftError
from archive_tools.model.problems import printable


def terminal_width() -> int | None:
    """Return the columns of the terminal, or None if standard output is a pipe or a file."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def print_lines(lines: Iterable[str]) -> None:
    """Print lines, with control characters spelled out. A reader that stops early, as `head` does, is no failure."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        for line in lines:
            sys.stdout.write(printable(line) + "\n")
        sys.stdout.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries again as it exits
        if not isinstance(error, BrokenPipeError):
            raise SeedloftError(f"standard output cannot be written: {error.strerror}") from None
