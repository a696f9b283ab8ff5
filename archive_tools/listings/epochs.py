"""Lists the epochs of stations and channels with the data held in each, and the data that no epoch describes."""

import time
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.future import horizon
from archive_tools.catalog.metadata.queries import find_stations
from archive_tools.catalog.metadata.reasons import find_reasons
from archive_tools.catalog.metadata.values import loaded_window, stored_window
from archive_tools.listings.pages import WHOLE, Page, Paging
from archive_tools.listings.rows import ChannelRow, StationRow
from archive_tools.listings.stream_extents import StreamExtents, extents_by_stream
from archive_tools.model.epochs import window_of
from archive_tools.model.inventory import Channel, Station
from archive_tools.model.problems import valid_text
from archive_tools.model.selection import Codes, Selector
from archive_tools.model.source import Source
from archive_tools.model.windows import Window, hull, touching

_StationCode = tuple[str, str]


def list_stations(db: Transaction, selector: Selector, paging: Paging = WHOLE) -> Page[StationRow]:
    """List the station epochs, with one more row for a station that has data outside them."""
    held: dict[_StationCode, list[StreamExtents]] = defaultdict(list)
    for stream_extents in extents_by_stream(db, Selector(selector.codes)):
        source = stream_extents.stream.source
        held[source.network, source.station].append(stream_extents)
    of_stations = Selector(Codes(selector.codes.network, selector.codes.station))
    every = list(find_stations(db, [of_stations], level="station"))
    selected = every if selector == of_stations else find_stations(db, [selector], level="station")
    chosen = {(_code(station), station.start) for station in selected}

    entries: list[tuple[_StationCode, Window, Station | None]] = []
    epochs = defaultdict(list)
    for station in every:
        code = _code(station)
        epoch = window_of(station)
        epochs[code].append(epoch)
        # A channel filter also finds a station by data that its metadata do not mention.
        if (code, station.start) in chosen or (
            touching([epoch], *selector.window) and _data_in(db, held.get(code, []), epoch)
        ):
            entries.append((code, epoch, station))
    for code, own in held.items():
        if data := _hull(stretch for each in own for stretch in each.outside(db, epochs[code], selector.window)):
            entries.append((code, data, None))

    entries.sort(key=_codes_and_times)

    rows = []
    for code, window, described in paging.part(entries):
        network, station_code = code
        fields = _data_fields(db, held.get(code, []), window)
        if described:
            fields |= _epoch_fields(described) | {"site": described.site}
        rows.append(StationRow(network=network, station=station_code, has_metadata=described is not None, **fields))
    return paging.page(rows, len(entries))


def list_channels(db: Transaction, selector: Selector, paging: Paging = WHOLE) -> Page[ChannelRow]:
    """List the channel epochs, with one more row for each stretch of data outside them."""
    held = {each.stream.source: each for each in extents_by_stream(db, Selector(selector.codes))}
    entries: list[tuple[Source, Window, Channel | None]] = []
    epochs = defaultdict(list)
    for station in find_stations(db, [Selector(selector.codes)], level="channel"):
        for channel in station.channels:
            epoch = window_of(channel)
            epochs[channel.source].append(epoch)
            if touching([epoch], *selector.window):
                entries.append((channel.source, epoch, channel))
    for source, stream_extents in held.items():
        entries += [(source, data, None) for data in stream_extents.outside(db, epochs[source], selector.window)]

    entries.sort(key=_codes_and_times)
    shown = paging.part(entries)
    reasons = find_reasons(db, {source.station for source, _, described in shown if described})
    rows = []
    for source, window, described in shown:
        if described:
            fields = _channel_fields(described)
            as_stored = loaded_window(**stored_window(window))
            if reason := reasons.get((source, as_stored)):
                fields |= {"file": valid_text(reason.path), "reason": reason.text}
        else:
            fields = {"sample_rate": _only_rate(held[source], window)}
        fields |= _data_fields(db, [held[source]] if source in held else [], window)
        rows.append(ChannelRow(**source._asdict(), has_metadata=described is not None, **fields))
    return paging.page(rows, len(entries))


def recorded(db: Transaction, held: Iterable[StreamExtents], window: Window) -> Window | None:
    """Give the first and last sample of these streams in the window, leaving out those dated in the future."""
    limit = horizon()
    found = []
    for each in held:
        data = each.within(db, window)
        if data and data.end > limit:
            now = time.time_ns()
            data = each.within(db, Window(data.start, now)) if data.start <= now else None
        found.append(data)
    return _hull(found)


def _codes_and_times(entry: tuple[tuple[str, ...], Window, object]) -> tuple[tuple[str, ...], Window]:
    codes, window, _ = entry
    return codes, window


def _code(station: Station) -> _StationCode:
    return station.network.code, station.code


def _hull(windows: Iterable[Window | None]) -> Window | None:
    found = [window for window in windows if window]
    return hull(found) if found else None


def _data_in(db: Transaction, held: Sequence[StreamExtents], epoch: Window) -> Window | None:
    return _hull(each.within(db, epoch) for each in held)


def _only_rate(stream_extents: StreamExtents, window: Window) -> float | None:
    """Return the stream's sample rate in the window, or None if it has several."""
    rates = {extent.rate for extent in stream_extents.extents if touching([window], extent.start, extent.end)}
    return rates.pop() if len(rates) == 1 else None


def _data_fields(db: Transaction, held: Sequence[StreamExtents], window: Window) -> dict[str, Any]:
    data = recorded(db, held, window)
    return {"earliest": data.start, "latest": data.end} if data else {}


def _epoch_fields(epoch: Station | Channel) -> dict[str, Any]:
    return {"start": epoch.start, "end": epoch.end, **(asdict(epoch.position) if epoch.position else {})}


def _channel_fields(channel: Channel) -> dict[str, Any]:
    overall = channel.sensitivity
    gain = overall.gain if overall else None
    units = overall.input_units if overall and overall.input_units else channel.signal_units
    return _epoch_fields(channel) | {
        **{name: getattr(channel, name) for name in ("sample_rate", "depth", "azimuth", "dip", "sensor")},
        "sensitivity": gain.value if gain else None,
        "sensitivity_frequency": gain.frequency if gain else None,
        "units": units.name if units else None,
    }
