"""Writes an answer where the user asked, and says what it holds and what it lacks."""

import os
import sys
from pathlib import Path

from archive_tools.assembly.answer import Answer
from archive_tools.assembly.saving import save_answer
from archive_tools.assembly.waveforms.request_planner import describe_omissions
from archive_tools.catalog.database import Catalog
from archive_tools.model.errors import RequestError, SeedloftError
from archive_tools.model.output import FORMATS
from archive_tools.model.time import format_time
from archive_tools.runners.messages import counted, say, size_text


def deliver(answer: Answer, output: Path, catalog: Catalog) -> None:
    if str(output) == "-":
        _to_standard_output(answer)
    else:
        size = save_answer(answer, output, catalog)
        say(f"Wrote {output}: {size_text(size)} of {answer.format}{_contents(answer)}")
        if named := _format_named_by(output, answer):
            say(f"Note: the name suggests {named}; for that, pass --format {named}")
    if answer.omissions:
        say(f"Left out:\n{describe_omissions(answer.omissions)}")
    for note in sorted(answer.notes):
        say(f"Note: {note}")


def _format_named_by(output: Path, answer: Answer) -> str | None:
    """Another format, if the file's ending is that format's."""
    named = next((name for name, kind in FORMATS.items() if output.suffix.lower() == f".{kind.extension}"), None)
    return None if named in (answer.format, FORMATS[answer.format].stands_in_for) else named


def _to_standard_output(answer: Answer) -> None:
    format = FORMATS[answer.format]
    if sys.stdout.isatty() and format.has_waveforms and not format.is_text:  # dataless SEED is all ASCII
        raise RequestError(f"{answer.format} is binary; give -o a file name, or redirect the output")
    try:
        sys.stdout.buffer.writelines(answer.chunks())
        sys.stdout.buffer.flush()
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python tries again as it exits
        raise SeedloftError(f"standard output cannot be written: {error.strerror}") from None


def _contents(answer: Answer) -> str:
    if not answer.series:
        return ""
    channels = counted(len({each.source for each in answer.series}), "channel")
    start, end = min(each.start for each in answer.series), max(each.end for each in answer.series)
    return f", {channels} from {format_time(start)} to {format_time(end)}"
