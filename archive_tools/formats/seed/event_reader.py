"""Blockettes 71 and 72 as events and their phases."""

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
    """Without its phases."""
    if b.time is None or b.latitude is None or b.longitude is None:
        complaints.fault("it has no time or no coordinates, and is left out")
        return None
    magnitudes = tuple(
        Magnitude(value, stated(kind), dictionary.citation(key, complaints))
        for value, kind, key in b.magnitudes
        if value is not None
    )
    region = stated(b.region_name) or region_name(b.geographic_region) or "", b.seismic_region, b.geographic_region
    citation = dictionary.citation(b.citation, complaints)
    return Event(b.time, b.latitude, b.longitude, b.depth, magnitudes, *region, citation)


def read_phase(b: EventPhase, source: Source, dictionary: Dictionary, complaints: Complaints) -> Phase | None:
    if b.time is None:
        return None
    citation = dictionary.citation(b.citation, complaints)
    return Phase(source, b.time, stated(b.name), b.amplitude, b.period, b.signal_to_noise, citation)
