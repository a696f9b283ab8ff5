"""Defines the options with which `extract` and `convert` name, split and label their output, and choose its events."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from archive_tools.model.errors import RequestError
from archive_tools.model.output import SPLIT_CODES, read_split
from archive_tools.model.parameters import read_values

if TYPE_CHECKING:
    from archive_tools.model.request import Request
    from archive_tools.runners.output import Order

# It is text, since a Path would drop the / that marks a folder.
OutputOption = Annotated[
    str,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Where to write; - is standard output. With --split or --format sac, a pattern or a folder ending in /.",
    ),
]
SplitOption = Annotated[
    str | None, typer.Option(metavar="PART", help=f"Write a file for each part: one of {', '.join(SPLIT_CODES)}.")
]
LabelOption = Annotated[str | None, typer.Option(metavar="TEXT", help="The label of a SEED volume.")]


def read_order(
    request: "Request",
    output: str,
    split: str | None,
    events: Path | None,
    event: str | None,
    inputs: Iterable[Path | None],
    **reach: str | None,
) -> "Order":
    """Read where the output goes, and its events. `reach` has `before`, `after` and `radius`."""
    from archive_tools.assembly.destination import Destination
    from archive_tools.assembly.events import REACH, Reach
    from archive_tools.runners.output import Order

    given = [(name, text) for name, text in reach.items() if text is not None]
    if events is not None and event is not None:
        raise RequestError("--events is a file, and --event names indexed events; give one or the other")
    if given and events is None and event is None:
        name, _ = given[0]
        raise RequestError(f"--{name} needs events: add --events FILE or --event ID")
    try:
        part = read_split(split)
        around = Reach(**read_values(REACH, given))
    except RequestError as error:
        raise RequestError(f"--{error}") from None
    files = [path for path in (events, *inputs) if path]
    return Order(request, Destination(output, request.format, part), events or event, around, files)
