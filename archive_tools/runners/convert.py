"""Converts files by indexing them into a temporary catalog, and extracting from that."""

import os
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from archive_tools.assembly.extraction import Extraction
from archive_tools.catalog.audit import file_yields
from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.indexer.run import Indexer
from archive_tools.model.errors import ArchiveError, NoDataError
from archive_tools.model.problems import FileProblem
from archive_tools.model.request import EventSpan, Request
from archive_tools.model.windows import Window
from archive_tools.runners.conversion_losses import Selected, losses
from archive_tools.runners.conversion_names import with_names_of_inputs
from archive_tools.runners.indexing import problem_line
from archive_tools.runners.inputs import STANDARD_INPUT, Inputs, input_name, opened_inputs
from archive_tools.runners.messages import say
from archive_tools.runners.output import Order, deliver, plan_order
from archive_tools.storage.locations import in_bucket

_ADD_METADATA = "add the missing dataless or StationXML files to the inputs"  # there is no catalog to index them into


class Conversion(NamedTuple):
    """Holds a planned output, with the temporary catalog that it is read from."""

    extraction: Extraction
    catalog: Catalog
    inputs: Sequence[str | Path]  # which the output must not overwrite


def convert_files(paths: Sequence[str], order: Order, settings: Settings) -> None:
    with planned_conversion(paths, order, settings, say) as conversion:
        deliver(*conversion)


@contextmanager
def planned_conversion(
    paths: Sequence[str], order: Order, settings: Settings, tell: Callable[[str], None]
) -> Iterator[Conversion]:
    """Read the inputs and plan the output, which must be written within the block. `tell` gets the inputs' problems."""
    request = order.request
    paths = list(map(input_name, paths))
    for path in paths:
        if not (path == STANDARD_INPUT or in_bucket(path) or os.path.isfile(path) or os.path.isdir(path)):
            cause = "it is not a regular file" if os.path.exists(path) else "there is no such file"
            raise ArchiveError(f"{path} cannot be converted: {cause}")
    with (
        opened_inputs(settings, tell) as inputs,
        tempfile.TemporaryDirectory(prefix="seedloft-") as folder,
        Catalog(Path(folder, "catalog.db"), write=True) as catalog,
    ):
        places, by_name = inputs.all_at_once(paths)
        unfiltered = settings.model_copy(update={"exclude": ()})  # what is named as an input is never left out
        problems = Indexer.configured(catalog, unfiltered).run(places).problems
        with catalog.reading() as db:
            files = file_yields(db)
            selected = Selected.look_up(db, request)
        for problem in problems:
            tell(inputs.named(problem_line(problem)))
        _refuse_useless(by_name, files, problems, inputs)
        if not any(is_used for _, is_used in files.values()):
            raise NoDataError("no data match the request: the inputs hold no SEED, miniSEED or station metadata")
        notes: set[str] = set()
        request = with_names_of_inputs(catalog, request, files, settings.organization, notes)
        if order.events is None and order.destination.split != "event":
            request = _with_events(request, selected)
        order = order._replace(request=request)
        extraction = plan_order(catalog, order, _ADD_METADATA)
        extraction.own_notes |= notes | set(losses(order, selected, extraction, {kind for kind, _ in files.values()}))
        for answer in extraction.answers:  # the inputs' own flaws were printed as they were read
            answer.notes.difference_update(answer.flaws)
        yield Conversion(extraction, catalog, [*order.inputs, *inputs.packed, *files])


def _refuse_useless(
    named: Sequence[str], files: Mapping[str, tuple[str, bool]], found: Sequence[FileProblem], inputs: Inputs
) -> None:
    """Raise ArchiveError if an input gave neither data nor metadata.

    A folder may hold notes and pictures too, so a file of no seismic format counts only if it was `named` itself.
    """
    used = {path for path, (_, is_used) in files.items() if is_used}
    unknown = {path for path, (kind, _) in files.items() if kind == "unknown"}
    useless = {each.path for each in found if each.path in named or each.kind != "unrecognised"} - used
    useless |= unknown.intersection(named)  # a README has no problem on record, and so is not among `found`
    if useless:
        names = ", ".join(inputs.short_name(path) for path in sorted(useless))
        raise ArchiveError(f"nothing was written, because nothing can be read from {names}; fix it or leave it out")


def _with_events(request: Request, selected: Selected) -> Request:
    """Give a network volume the events of its inputs, in one time span that holds all the data."""
    if (request.format, request.volume) != ("seed", "network") or not (selected.events and selected.extents):
        return request
    extent = Window(min(selected.extents).start, max(each.end for each in selected.extents))
    return replace(request, event_spans=(EventSpan(extent, selected.events),))
