"""Reads blockettes 71 and 72 as events and their phases."""

from archive_tools.formats.seed.blockettes import (
    EventPhase,
    Hypocenter,
)
from archive_tools.formats.seed.complaints import Complaints
from archive_tools.formats.seed.dictionary import Dictionary, stated
from archive_tools.model.events import Event, Magnitude, Phase
from archive_tools.model.reference.regions import region_name
from archive_tools.model.source import Source


def read_event(b: Hypocenter, dictionary: Dictionary, complaints: Complaints) -> Event | None:
    """Return the event of a blockette 71 without its phases, or None if it lacks a time or coordinates."""
    if b.time is None or b.latitude is None or b.longitude is None:
        complaints.fault("it has no time or no coordinates, and is left out")
        return None
    magnitudes = tuple(
        Magnitude(value, stated(kind), dictionary.citation(key, complaints))
        for value, kind, key in b.magnitudes
        if value is not None
    )
    name = stated(b.region_name) or region_name(b.geographic_region) or ""
    region = name, b.seismic_region, b.geographic_region
    citation = dictionary.citation(b.citation, complaints)
    return Event(b.time, b.latitude, b.longitude, b.depth, magnitudes, *region, citation)


def read_phase(b: EventPhase, source: Source, dictionary: Dictionary, complaints: Complaints) -> Phase | None:
    """Return the phase of a blockette 72, or None if it has no time."""
    if b.time is None:
        return None
    citation = dictionary.citation(b.citation, complaints)
    return Phase(source, b.time, stated(b.name), b.amplitude, b.period, b.signal_to_noise, citation)
