"""Plans answers that hold only metadata: dataless SEED, StationXML, RESP, SAC poles and zeros, and station text."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import assert_never

from archive_tools.assembly.answer import SKIPPING, Answer, Omission
from archive_tools.catalog.availability.series import joined_spans
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.inventory import Inventory
from archive_tools.catalog.metadata.queries import find_stations
from archive_tools.catalog.waveforms import selected_streams
from archive_tools.formats.resp.writer import check_resp, has_resp, resp_caveats, write_resp
from archive_tools.formats.sacpz import check_sacpz, has_sacpz, sacpz_caveats, sacpz_remarks, write_sacpz
from archive_tools.formats.seed.dictionary import NewDictionary
from archive_tools.formats.seed.station_writer import station_header
from archive_tools.formats.seed.writer import VolumeHeaders
from archive_tools.formats.station_text import write_station_text
from archive_tools.formats.stationxml.writer import Availability, check_stationxml, write_stationxml
from archive_tools.model.epochs import OPEN_START
from archive_tools.model.errors import INDEX_METADATA, CannotWriteError, NoDataError, RequestError
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.output import DEFAULT_ORGANIZATION, FORMATS, MetadataFormat
from archive_tools.model.problems import printable
from archive_tools.model.request import NoMetadata
from archive_tools.model.selection import Selection
from archive_tools.model.source import Source
from archive_tools.model.station_filters import NO_FILTERS, Level, StationFilters
from archive_tools.model.time import from_day_of_year
from archive_tools.model.windows import Window, clip

_OPEN_END = from_day_of_year(2599, 365)  # as data centres write it
_MOST_NAMED = 50  # in one note
_NOTHING = "no metadata matches these codes, times and filters"
_UNPLACED = "is known only from a RESP file, which gives no position"
_NO_RESPONSE = "has no response; index metadata that gives one"


def plan_metadata(
    db: Transaction,
    selection: Selection,
    format: MetadataFormat,
    *,
    filters: StationFilters = NO_FILTERS,
    level: Level = "response",
    include_availability: bool = False,
    nometadata: NoMetadata | None = None,
    metadata_advice: str = INDEX_METADATA,
    organization: str = "",
    label: str = "",
) -> Answer:
    """Plan an answer of metadata. Formats that have no levels always hold responses, and no availability.

    A channel for which the format has nothing to write (no position, or for RESP and SAC PZ no response) is an
    omission. If there is no other, lack of a position is no data, and lack of a response an error. A channel that the
    format cannot hold is an omission too, unless `nometadata` is `error`.
    """
    organization = organization or DEFAULT_ORGANIZATION
    has_levels = FORMATS[format].has_levels
    level = level if has_levels else "response"
    with_availability = include_availability and has_levels and level != "network"
    found = find_stations(db, selection, filters, level=level, with_channels=with_availability)
    sieve = _Sieve(found, nometadata, metadata_advice)
    match format:
        case "dataless":
            return _dataless(sieve, organization, label)
        case "stationxml":
            sieve.keep_placed()
            sieve.keep_writable(partial(check_stationxml, level=level))
            inventory = sieve.result(sieve.inventory.networks())
            held = _availability(db, selection) if with_availability else None
            write = partial(
                write_stationxml,
                organization=organization,
                level=level,
                created=inventory.written,
                totals=inventory.totals,
            )
            return Answer(format, lambda: write(inventory.networks(), availability=held), omissions=sieve.omissions)
        case "resp":
            inventory = _with_responses(sieve, has_resp, check_resp)
            answer = Answer(format, partial(write_resp, inventory), omissions=sieve.omissions)
            return _with_caveats(answer, inventory, resp_caveats)
        case "sacpz":
            inventory = _with_responses(sieve, has_sacpz, check_sacpz)
            answer = Answer(format, partial(write_sacpz, inventory), omissions=sieve.omissions)
            answer.notes.update(_note(*each) for each in _channels_by_text(inventory, sacpz_remarks).items())
            return _with_caveats(answer, inventory, sacpz_caveats)
        case _:
            assert_never(format)


def plan_station_text(
    db: Transaction,
    selection: Selection,
    *,
    filters: StationFilters = NO_FILTERS,
    level: Level = "channel",
    nometadata: NoMetadata | None = None,
) -> tuple[Iterator[bytes], list[Omission]]:
    """Return the FDSN's text listing, which needs no catalog to be written, and what it leaves out."""
    if level == "response":
        raise RequestError("the text format has no level=response; ask for level=channel, or for format=xml")
    sieve = _Sieve(find_stations(db, selection, filters, level=level), nometadata)
    sieve.keep_placed()
    found = sieve.inventory
    inventory = sieve.result(
        {"network": found.networks(), "station": len(found), "channel": found.channel_count}[level]
    )
    return write_station_text(inventory.networks(), level=level, totals=inventory.totals), sieve.omissions


class _Sieve:
    """Takes out of an inventory what a format cannot show, and keeps account of it."""

    def __init__(
        self, inventory: Inventory, nometadata: NoMetadata | None, metadata_advice: str = INDEX_METADATA
    ) -> None:
        self.inventory = inventory
        self.nometadata = nometadata
        self._unplaced_reason = f"{_UNPLACED}; {metadata_advice}"
        self._unplaced_count = 0  # how many of the omissions are for lack of a position
        self.omissions: list[Omission] = []

    def keep_placed(self) -> None:
        """Take out the stations and channels that have no position."""
        dropped = {}
        earlier = len(self.omissions)
        for index in self.inventory.unplaced():
            station = self.inventory[index]
            dropped[index] = self._omit(station, lambda channel: channel.position is not None, self._unplaced_reason)
            if not station.channels:
                self._record(station, self._unplaced_reason)
        self._unplaced_count += len(self.omissions) - earlier
        self.inventory = self.inventory.without(dropped)

    def keep(self, wanted: Callable[[Channel], bool], reason: str) -> None:
        places = (self._omit(station, wanted, reason) for station in self.inventory)
        self.inventory = self.inventory.without({index: each for index, each in enumerate(places) if each})

    def keep_writable(self, check: Callable[[Station], object]) -> None:
        """Take out the channels that `check` refuses, or raise its error if the request allows no omission."""
        dropped = {}
        for index, station in enumerate(self.inventory):
            if error := refusal(check, station):
                if self.nometadata == "error":
                    raise error.offering(SKIPPING)
                refused = refused_channels(check, station)
                for place, own in refused.items():
                    channel = station.channels[place]
                    self._record(channel, own.cause if own.subject == channel.source else str(own))
                if not station.channels:
                    self._record(station, str(error))
                dropped[index] = list(refused)
        self.inventory = self.inventory.without(dropped)

    def result(self, content: object) -> Inventory:
        """Return the inventory, or say why it is empty. `content` is whatever the format needs some of."""
        if content:
            return self.inventory
        if not self.omissions:
            raise NoDataError(_NOTHING)
        more = f" (and {len(self.omissions) - 1} more)" if len(self.omissions) > 1 else ""
        source, _, reason = self.omissions[0]
        message = f"nothing that was selected can be written in this format: {str(source).rstrip('.')} {reason}{more}"
        # FDSN clients poll, and to them a channel with no position is one that the service does not have.
        absent = self.nometadata == "skip" or self._unplaced_count == len(self.omissions)
        raise NoDataError(message) if absent else CannotWriteError(message)

    def _omit(self, station: Station, wanted: Callable[[Channel], bool], reason: str) -> list[int]:
        """Record the station's unwanted channels as omitted, and return their places in it."""
        unwanted = {place: channel for place, channel in enumerate(station.channels) if not wanted(channel)}
        for channel in unwanted.values():
            self._record(channel, reason)
        return list(unwanted)

    def _record(self, epoch: Station | Channel, reason: str) -> None:
        """Record an omission, which is printed as its source, its reason and two dates."""
        source = epoch.source if isinstance(epoch, Channel) else Source(epoch.network.code, epoch.code, "", "")
        window = Window(
            OPEN_START if epoch.start is None else epoch.start, _OPEN_END if epoch.end is None else epoch.end
        )
        self.omissions.append(Omission(source, window, reason))


def refused_channels(check: Callable[[Station], object], station: Station) -> dict[int, CannotWriteError]:
    """Find the channels to blame for a station's refusal: their places, each with its own error."""
    errors = (refusal(check, replace(station, channels=(channel,))) for channel in station.channels)
    return {place: error for place, error in enumerate(errors) if error}


def refusal(check: Callable[[Station], object], station: Station) -> CannotWriteError | None:
    """Return the error with which `check` refuses the station, or None."""
    try:
        check(station)
    except CannotWriteError as error:
        return error
    return None


def _with_responses(
    sieve: _Sieve, has_response: Callable[[Channel], bool], check: Callable[[Station], object]
) -> Inventory:
    sieve.keep(has_response, _NO_RESPONSE)
    sieve.keep_writable(check)
    return sieve.result(sieve.inventory.channel_count)


def _with_caveats(answer: Answer, inventory: Inventory, caveats: Callable[[Channel], Iterable[str]]) -> Answer:
    """Name the channels that are written, but not quite as their source has them. Those alike share a note."""
    for caveat, names in _channels_by_text(inventory, caveats).items():
        answer.flaws.update({f"in this format, {name}: {caveat}": name for name in names})
        answer.notes.add(_note(caveat, names))
    return answer


def _channels_by_text(inventory: Inventory, texts: Callable[[Channel], Iterable[str]]) -> dict[str, list[str]]:
    """Group the names of the channels by each text that `texts` has for them."""
    concerned: dict[str, dict[str, None]] = {}
    for channel in (channel for station in inventory for channel in station.channels):
        for text in texts(channel):
            concerned.setdefault(text, {})[printable(str(channel.source))] = None
    return {text: list(names) for text, names in concerned.items()}


def _note(text: str, names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return f"{', '.join(names[:_MOST_NAMED])}{more}: {text}"


def _check_seed(station: Station) -> None:
    station_header(station, None, NewDictionary())


def _dataless(sieve: _Sieve, organization: str, label: str) -> Answer:
    sieve.keep_placed()
    try:
        headers = _volume_headers(sieve, organization, label)
    except CannotWriteError:  # the volume checks its stations as it measures them, so only now is each one tried
        sieve.keep_writable(_check_seed)
        headers = _volume_headers(sieve, organization, label)
    return Answer("dataless", headers.chunks, headers.size, omissions=sieve.omissions)


def _volume_headers(sieve: _Sieve, organization: str, label: str) -> VolumeHeaders:
    inventory = sieve.result(len(sieve.inventory))
    return VolumeHeaders(inventory, written=inventory.written, organization=organization, label=label)


def _availability(db: Transaction, selection: Selection) -> Availability:
    """Read the continuous series within the request's windows now, so that the answer needs no catalog."""
    held = {
        stream.source: [Window(series.start, series.end) for series in joined_spans(db, stream, windows)]
        for stream, windows in selected_streams(db, selection)
    }
    return lambda source, start, end: clip(held.get(source, []), *Window.of(start, end))
