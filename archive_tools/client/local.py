"""Defines `Client`. Its methods have the arguments of `obspy.clients.fdsn.Client`, in the same order."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Unpack

from archive_tools.assembly.answer import Answer
from archive_tools.assembly.flaws import with_flaws
from archive_tools.assembly.metadata import plan_metadata, plan_station_text
from archive_tools.assembly.saving import save_files
from archive_tools.catalog.availability.series import joined_spans
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.events import find_events
from archive_tools.catalog.waveforms import selected_streams
from archive_tools.client import arguments
from archive_tools.model.errors import NoDataError, RequestError, SeedloftError
from archive_tools.model.output import Split
from archive_tools.model.request import Request
from archive_tools.model.selection import Selection
from archive_tools.model.station_parameters import station_filters
from archive_tools.python_api import (
    FilePath,
    Patterns,
    RequestArguments,
    Time,
    as_text,
    plan_explained,
    settings_from,
    warn_of,
)
from archive_tools.runners.python_convert import convert_with

if TYPE_CHECKING:
    import obspy

Target = FilePath | IO[bytes]


class Client:
    """Stands in for ObsPy's FDSN client, on a local catalog. Like the commands, it sees restricted data."""

    def __init__(self, catalog: FilePath | None = None, *, config: FilePath | None = None) -> None:
        if not find_spec("obspy"):
            raise SeedloftError(
                'Client needs ObsPy; add the `obspy` extra: in a clone of Seedloft, pip install ".[obspy]"'
            )
        self._settings = settings_from(catalog, config)
        place = self._settings.catalog
        self._catalog = place if "://" in place else os.path.abspath(place)  # a notebook may change its folder
        with self._opened():  # so that a wrong name fails now
            pass

    def get_waveforms(
        self,
        network: Patterns,
        station: Patterns,
        location: Patterns,
        channel: Patterns,
        starttime: Time,
        endtime: Time,
        quality: str | None = None,
        minimumlength: float | None = None,
        longestonly: bool | None = None,
        filename: Target | None = None,
        attach_response: bool = False,
    ) -> "obspy.Stream":
        """Return exactly the samples in the window or, with `filename`, write them as miniSEED and return None."""
        line = arguments.read_line((network, station, location, channel, starttime, endtime))
        options = {"quality": quality, "minimumlength": minimumlength, "longestonly": longestonly}
        return self._waveforms([line], {}, options, filename, attach_response)

    def get_waveforms_bulk(
        self,
        bulk: Any,
        quality: str | None = None,
        minimumlength: float | None = None,
        longestonly: bool | None = None,
        filename: Target | None = None,
        attach_response: bool = False,
    ) -> "obspy.Stream":
        """Return the samples for many lines of four codes and two times, or write them as `get_waveforms` does.

        `bulk` is a list of such lines, or the text or file of a POST request.
        """
        stated, selection = arguments.read_bulk(bulk)
        options = {"quality": quality, "minimumlength": minimumlength, "longestonly": longestonly}
        return self._waveforms(selection, stated, options, filename, attach_response)

    def get_stations(
        self,
        starttime: Time = None,
        endtime: Time = None,
        startbefore: Time = None,
        startafter: Time = None,
        endbefore: Time = None,
        endafter: Time = None,
        network: Patterns | None = None,
        station: Patterns | None = None,
        location: Patterns | None = None,
        channel: Patterns | None = None,
        minlatitude: float | None = None,
        maxlatitude: float | None = None,
        minlongitude: float | None = None,
        maxlongitude: float | None = None,
        latitude: float | None = None,
        longitude: float | None = None,
        minradius: float | None = None,
        maxradius: float | None = None,
        level: str | None = None,
        includerestricted: bool | None = None,
        includeavailability: bool | None = None,
        updatedafter: Time = None,
        matchtimeseries: bool | None = None,
        filename: Target | None = None,
        format: str | None = None,
        **aliases: object,
    ) -> "obspy.Inventory":
        """Return the epochs that fdsnws-station would or, with `filename`, write them and return None."""
        given = locals()
        named = {each.name: given[each.name] for each in arguments.STATIONS}
        values = arguments.values_of(arguments.STATIONS, named | aliases)
        from archive_tools.client.obspy_values import as_inventory

        is_text = values["format"] == "text"
        if is_text and values["includeavailability"]:
            raise RequestError('the text format has no availability; ask for format="xml"')
        with self._opened() as catalog:
            answer = self._plan_stations(catalog, values)
            data = _bytes_unless_saved(answer, filename, catalog)
        warn_of(answer)
        return None if data is None else as_inventory(data, is_text=is_text)

    def get_availability(
        self,
        network: Patterns | None = None,
        station: Patterns | None = None,
        location: Patterns | None = None,
        channel: Patterns | None = None,
        starttime: Time = None,
        endtime: Time = None,
    ) -> list[tuple[str, str, str, str, "obspy.UTCDateTime", "obspy.UTCDateTime"]]:
        """List the four codes, start and end of each continuous series, cut to the window."""
        from archive_tools.client.obspy_values import as_time

        line = arguments.read_line((network, station, location, channel, starttime, endtime))
        with self._opened() as catalog, catalog.reading() as db:
            return [
                (*stream.source, as_time(series.start), as_time(series.end))
                for stream, windows in selected_streams(db, [line])
                for series in joined_spans(db, stream, windows)
            ]

    def get_events(
        self,
        starttime: Time = None,
        endtime: Time = None,
        *,
        minmagnitude: float | None = None,
        maxmagnitude: float | None = None,
    ) -> "obspy.Catalog":
        """Return the events of the indexed volumes with their picks, the latest first."""
        given = locals()
        values = arguments.values_of(arguments.EVENTS, {each.name: given[each.name] for each in arguments.EVENTS})
        from archive_tools.client.obspy_values import as_catalog

        least, most = values["minmagnitude"], values["maxmagnitude"]
        with self._opened() as catalog, catalog.reading() as db:
            found = find_events(db, arguments.selector_of(values).window)
            if least is not None:
                found = [(name, each) for name, each in found if each.magnitudes and each.magnitudes[0].value >= least]
            if most is not None:
                found = [(name, each) for name, each in found if each.magnitudes and each.magnitudes[0].value <= most]
            if not found:
                raise NoDataError("no event of the indexed volumes matches these times and magnitudes")
        return as_catalog(reversed(found))

    def convert(
        self,
        *paths: FilePath,
        output: FilePath,
        split: Split | None = None,
        encoding: str | None = None,
        **request: Unpack[RequestArguments],
    ) -> int:
        """Do what `seedloft.convert` does, with the client's settings. The catalog plays no part."""
        self._settings.take_effect()
        return convert_with(self._settings.with_encoding(encoding), paths, output, split, request)

    @contextmanager
    def _opened(self) -> Iterator[Catalog]:
        from archive_tools.client.obspy_values import obspys_errors

        self._settings.take_effect()  # other settings may have been loaded since
        with obspys_errors(), Catalog(self._catalog) as catalog:
            yield catalog

    def _waveforms(
        self,
        selection: Selection,
        stated: Mapping[str, str],
        options: Mapping[str, object],
        filename: Target | None,
        attach_response: bool,
    ) -> Any:
        """Return the selection as a Stream, or write it to `filename`.

        `stated` are the options in the text of a bulk request, which the arguments in `options` override.
        """
        from archive_tools.client.obspy_values import as_stream, attach_responses

        given = {name: as_text(name, value) for name, value in options.items() if value is not None}
        readable = {} if filename else {"reencode": "legacy"}  # the same samples, in encodings that ObsPy knows
        request = Request.parse(selection, {**readable, **stated, **given})
        if request.format != "miniseed":
            raise RequestError(f"the client gives miniSEED; for {request.format}, call extract")
        if filename and attach_response:
            raise RequestError("a miniSEED file has no place for responses; leave out attach_response or filename")
        with self._opened() as catalog:
            answer = plan_explained(catalog, request)
            data = _bytes_unless_saved(answer, filename, catalog)
            responses = _responses(catalog, selection) if attach_response else None
        warn_of(answer, stacklevel=4)
        if data is None:
            return None
        stream = as_stream(data)
        if attach_response:
            attach_responses(stream, responses)
        return stream

    def _plan_stations(self, catalog: Catalog, values: Mapping[str, Any]) -> Answer:
        selection = [arguments.selector_of(values)]
        filters = station_filters(values, [line for rule in self._settings.restricted for line in rule.selection])
        with catalog.reading() as db:
            if values["format"] == "text":
                lines, omissions = plan_station_text(db, selection, filters=filters, level=values["level"])
                text = list(lines)
                return Answer("stationxml", lambda: iter(text), omissions=omissions)  # station text has no format name
            answer = plan_metadata(
                db,
                selection,
                "stationxml",
                filters=filters,
                level=values["level"],
                include_availability=values["includeavailability"],
                organization=self._settings.organization,
            )
        return with_flaws(catalog, selection, answer, filters)


def _responses(catalog: Catalog, selection: Selection) -> bytes | None:
    with suppress(NoDataError), catalog.reading() as db:
        return b"".join(plan_metadata(db, selection, "stationxml").chunks())
    return None


def _bytes_unless_saved(answer: Answer, filename: Target | None, catalog: Catalog) -> bytes | None:
    """Return the output or, with `filename`, write it there and return None."""
    if not filename:
        return b"".join(answer.chunks())
    if isinstance(filename, str | os.PathLike):
        save_files([(Path(filename), answer)], catalog)
    else:
        for chunk in answer.chunks():
            filename.write(chunk)
    return None
