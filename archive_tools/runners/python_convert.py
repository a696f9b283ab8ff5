"""Offers `convert` as a Python function. It lies here, as `serve` does, since it is built on the command's runner."""

import os
from collections.abc import Sequence
from typing import Unpack

from archive_tools.assembly.destination import Destination
from archive_tools.config.settings import Settings
from archive_tools.model.errors import ArchiveError, RequestError
from archive_tools.model.output import Split, read_split
from archive_tools.python_api import FilePath, RequestArguments, request_from, settings_from, warn_of
from archive_tools.runners.convert import planned_conversion
from archive_tools.runners.output import Order


def convert(
    *paths: FilePath,
    output: FilePath,
    split: Split | None = None,
    encoding: str | None = None,
    config: FilePath | None = None,
    **request: Unpack[RequestArguments],
) -> int:
    """Convert files, folders and archives with no catalog, and return the size written. Problems become warnings."""
    return convert_with(settings_from(None, config).with_encoding(encoding), paths, output, split, request)


def convert_with(
    settings: Settings, paths: Sequence[FilePath], output: FilePath, split: Split | None, request: RequestArguments
) -> int:
    """Convert for the function or for the client's method, whose caller gets the warnings."""
    if not paths:
        raise RequestError("convert needs at least one folder or file")
    asked = request_from(request)
    order = Order(asked, Destination(os.fspath(output), asked.format, read_split(split)))
    problems: list[str] = []
    try:
        with planned_conversion([os.fspath(path) for path in paths], order, settings, problems.append) as conversion:
            size = conversion.extraction.save(conversion.catalog, conversion.inputs)
    except ArchiveError as error:
        for problem in problems:  # they say why an input cannot be read
            error.add_note(problem)
        raise
    conversion.extraction.own_notes.update(problems)
    warn_of(conversion.extraction, stacklevel=4)
    return size
