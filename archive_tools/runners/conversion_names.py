"""Carries the organization and label of a conversion's inputs over to its output."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace

from archive_tools.catalog.audit import volume_names
from archive_tools.catalog.database import Catalog
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.xml import stream_xml
from archive_tools.model.errors import FormatError
from archive_tools.model.output import DEFAULT_ORGANIZATION, FORMATS
from archive_tools.model.request import Request


def with_names_of_inputs(
    catalog: Catalog, request: Request, files: Mapping[str, tuple[str, bool]], own_organization: str, notes: set[str]
) -> Request:
    """Name the organization of the input volumes, or else that of the StationXML, or else our own.

    The request's label goes before the inputs'. `files` gives the kind of each input, by its path.
    """
    has_label = FORMATS[request.format].has_control_headers and request.volume == "network"
    if not has_label and request.format != "stationxml":
        return request
    with catalog.reading() as db:
        names = volume_names(db)
    sources = (_source_of(path) for path, (kind, _) in files.items() if kind == "stationxml")
    organizations = _stated(organization for organization, _ in names) or _stated(sources)
    request = replace(request, organization=_agreed("organization", organizations, notes) or own_organization)
    if has_label and not request.label:
        return replace(request, label=_agreed("label", {label for _, label in names if label}, notes))
    return request


def _stated(organizations: Iterable[str]) -> set[str]:
    return set(organizations) - {"", DEFAULT_ORGANIZATION}


def _agreed(name: str, values: set[str], notes: set[str]) -> str:
    """Return the one value that the inputs give, or nothing."""
    if len(values) > 1:
        one, other, *_ = sorted(values)
        notes.add(f"the inputs differ in their {name}, such as {one!r} and {other!r}, so the output has none of theirs")
    return min(values) if len(values) == 1 else ""


def _source_of(path: str) -> str:
    """Read the Source with which a StationXML file begins."""
    with ArchiveFile(path) as file, suppress(FormatError):
        first = next(stream_xml(file, "{*}Source", "{*}Station"))
        if str(first.tag).rpartition("}")[2] == "Source":
            return (first.text or "").strip()
    return ""
