"""Shows how far long work has come: as a bar on a terminal, and elsewhere as a line every half minute."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_LINE_SECONDS = 30
_REFRESH_SECONDS = 0.05


@contextmanager
def progress(doing: str, did: str, amount: Callable[[int], str]) -> Iterator[Callable[[int, int], None]]:
    """Yield a function that shows how much is done of a total, which is 0 if unknown.

    `doing` labels the bar, and `did` begins a line. `amount` puts a number into words, such as `3 days`.
    """
    shown = time.monotonic() - _REFRESH_SECONDS

    def share(done: int, total: int) -> str:
        return f"{amount(done)} of {amount(total)}" if total else amount(done)

    def is_due(seconds: float) -> bool:
        nonlocal shown
        if time.monotonic() - shown < seconds:
            return False
        shown = time.monotonic()
        return True

    def print_line(done: int, total: int) -> None:
        if is_due(_LINE_SECONDS):
            print(f"{did} {share(done, total)}", file=sys.stderr)

    if not sys.stderr.isatty():
        yield print_line
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    # Refreshed by hand: its thread would keep the workers from being forked.
    columns = (*Progress.get_default_columns(), TextColumn("{task.fields[share]}", "progress.download"))
    with Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False) as bar:
        task = bar.add_task(doing, total=None, share="")
        yield lambda done, total: bar.update(
            task, completed=done, total=total or None, share=share(done, total), refresh=is_due(_REFRESH_SECONDS)
        )
