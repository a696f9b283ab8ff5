"""Makes ObsPy's objects. This module needs the `obspy` extra."""

import io
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import obspy
from obspy.clients.fdsn.header import FDSNNoDataException
from obspy.core import event as quakeml

from archive_tools.model.errors import NoDataError
from archive_tools.model.events import Event


class ClientNoDataError(NoDataError, FDSNNoDataException):  # type: ignore[misc]
    """Nothing matches. Programs written for ObsPy's client catch it as they always did."""


@contextmanager
def obspys_errors() -> Iterator[None]:
    try:
        yield
    except NoDataError as error:
        raise ClientNoDataError(str(error)) from None


def as_time(time: int) -> Any:
    return obspy.UTCDateTime(ns=time)


def as_stream(data: bytes) -> Any:
    return obspy.read(io.BytesIO(data), format="MSEED")


def as_inventory(data: bytes, *, is_text: bool = False) -> Any:
    return obspy.read_inventory(io.BytesIO(data), format="STATIONTXT" if is_text else "STATIONXML")


def attach_responses(stream: Any, stationxml: bytes | None) -> None:
    inventory = as_inventory(stationxml) if stationxml else obspy.Inventory()
    for trace in stream:
        try:
            trace.stats.response = inventory.get_response(trace.id, trace.stats.starttime)
        except Exception:  # ObsPy raises nothing narrower
            warnings.warn(f"{trace.id} has no response at {trace.stats.starttime}", stacklevel=4)


def as_catalog(events: Iterable[tuple[str, Event]]) -> Any:
    return obspy.Catalog([_as_event(name, event) for name, event in events])


def _as_event(name: str, event: Event) -> Any:
    picks = [
        quakeml.Pick(time=as_time(each.time), waveform_id=quakeml.WaveformStreamID(*each.source), phase_hint=each.name)
        for each in event.phases
    ]
    origin = quakeml.Origin(
        time=as_time(event.time),
        latitude=event.latitude,
        longitude=event.longitude,
        depth=None if event.depth is None else event.depth * 1000,
        creation_info=quakeml.CreationInfo(author=event.citation.author) if event.citation else None,
    )
    magnitudes = [quakeml.Magnitude(mag=each.value, magnitude_type=each.type or None) for each in event.magnitudes]
    return quakeml.Event(
        resource_id=f"smi:local/{name}",
        origins=[origin],
        magnitudes=magnitudes,
        picks=picks,
        preferred_origin_id=origin.resource_id,
        preferred_magnitude_id=magnitudes[0].resource_id if magnitudes else None,
        event_descriptions=[quakeml.EventDescription(event.region_name, "region name")] if event.region_name else [],
    )
