"""Makes the files of the sample archive, with the accidents that real archives have."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

from pymseed import MS3Record, nslc2sourceid

from archive_tools.assembly.plan import plan
from archive_tools.catalog.database import Catalog
from archive_tools.demo.earthquake import ORIGIN, SHAKING_START, event
from archive_tools.demo.instruments import ACCELEROMETER
from archive_tools.demo.network import (
    NETWORK,
    ORIENTATIONS,
    SENSOR_REMOVED,
    SENSOR_REPLACED,
    SITES,
    Site,
    station_of,
)
from archive_tools.demo.seismograms import CONTINUOUS, Counts, record
from archive_tools.formats.miniseed.encodings import STEIM2, TEXT
from archive_tools.formats.seed.writer import VolumeHeaders
from archive_tools.formats.stationxml.writer import write_stationxml
from archive_tools.indexer.run import Indexer
from archive_tools.model.request import EventSpan, Request
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND, format_time, parse_time, to_datetime
from archive_tools.model.windows import Window, clip, subtract

_File = tuple[str, bytes]  # a path within the archive, and its contents

EVENT_WINDOW = Window(SHAKING_START + 10 * SECOND, SHAKING_START + 160 * SECOND)
DAMAGED_FILE = "2024/XX/ASHF/SHE.D/XX.ASHF.00.SHE.D.2024.075"

_WRITTEN = parse_time("2024-03-15T09:00")
_RECORD_LENGTH, _LOG_RECORD_LENGTH = 4096, 512
_IN_STATIONXML = ("EIDR", "PUFN", "TERN")  # the others are in the dataless volume
_IN_MINISEED3 = ("TERN",)
_OUTAGES = {"EIDR": [Window(parse_time("2024-03-15T00:41:10"), parse_time("2024-03-15T00:48:30") - 1)]}
# These stations' raw data have spikes in this window, and a quality-controlled copy of it has none.
_REVISED = {"PUFN": Window(parse_time("2024-03-15T00:20"), parse_time("2024-03-15T00:40") - 1)}
_LOG = {
    CONTINUOUS.start: "GPS locked, 9 satellites; battery 12.9 V",
    SENSOR_REMOVED - 60 * SECOND: "Acquisition stops in one minute for a change of sensor",
    SENSOR_REPLACED: "Acquisition started; masses centred",
    ORIGIN + 13 * SECOND: "Detector on, channel BHZ",
    CONTINUOUS.end - 1800 * SECOND: "GPS locked, 11 satellites; battery 12.7 V",
}


def archive_files() -> Iterator[_File]:
    """Yield the path and contents of each file. The bytes are the same every time."""
    dataless = _dataless([site for site in SITES if site.code not in _IN_STATIONXML])
    yield "metadata/XX.dataless", dataless
    for site in SITES:
        if site.code in _IN_STATIONXML:
            chunks = write_stationxml([(NETWORK, [station_of(site)])], level="response", created=_WRITTEN)
            yield f"metadata/XX.{site.code}.xml", b"".join(chunks)
        for component in ORIENTATIONS:
            for name, data in _continuous_files(site, component):
                yield name, _damaged(data) if name == DAMAGED_FILE else data
        if site.keeps_log:
            yield from _log_files(site.log_source)
    yield f"events/{to_datetime(ORIGIN):%Y%m%dT%H%M%S}.seed", _event_volume(dataless)


def _dataless(sites: Sequence[Site]) -> bytes:
    return b"".join(VolumeHeaders([station_of(site) for site in sites], written=_WRITTEN).chunks())


def _continuous_files(site: Site, component: str) -> Iterator[_File]:
    """Yield one component's day files, and any reviewed copy. Across a change of sensor, both write to one file."""
    days: dict[str, list[bytes]] = {}
    version = 3 if site.code in _IN_MINISEED3 else 2
    revised = _REVISED.get(site.code)
    for sensor, installed, removed, _ in site.installations:
        if sensor is ACCELEROMETER:
            continue
        source, rate = site.source(sensor, component), sensor.rate
        start, counts = record(site, sensor, component)
        if revised:
            part = counts[_samples_in(revised, start, rate)]
            records = _records(source, revised.start, rate, part, quality="Q")
            yield f"reviewed/{_day_file(source, revised.start).rpartition('/')[2]}", _joined(records)
            part[60 * rate :: 170 * rate] += 2**16  # spikes, which only the raw data get
        running = Window(max(installed, start), (removed or CONTINUOUS.end) - 1)
        recorded = subtract([running], _OUTAGES.get(site.code, ()))
        for midnight in range(start - start % DAY, CONTINUOUS.end, DAY):
            for window in clip(recorded, midnight, midnight + DAY - 1):
                part = counts[_samples_in(window, start, rate)]
                records = _records(source, window.start, rate, part, quality="R" if revised else "D", version=version)
                days.setdefault(_day_file(source, midnight), []).extend(records)
    for name, records in days.items():
        yield name, _joined(records)


def _log_files(source: Source) -> Iterator[_File]:
    days: dict[str, list[bytes]] = {}
    for time, message in _LOG.items():
        line = f"{format_time(time, decimals=0)} {message}\r\n"
        days.setdefault(_day_file(source, time, "L"), []).extend(_packer(source, time, 0, TEXT).generate(line, "t"))
    for name, records in days.items():
        yield name, _joined(records)


def _event_volume(dataless: bytes) -> bytes:
    """Make a full SEED volume of the accelerometers' records, which no other file has, as for any other request."""
    records = []
    for site in SITES:
        if site.has_accelerometer:
            for component in ORIENTATIONS:
                start, counts = record(site, ACCELEROMETER, component)
                records += _records(site.source(ACCELEROMETER, component), start, ACCELEROMETER.rate, counts)
    request = Request([Selector(window=EVENT_WINDOW)], "seed", event_spans=(EventSpan(EVENT_WINDOW, (event(),)),))
    with TemporaryDirectory() as scratch, Catalog(str(Path(scratch, "catalog.db")), write=True) as catalog:
        Path(scratch, "dataless").write_bytes(dataless)
        Path(scratch, "records").write_bytes(_joined(records))
        Indexer(catalog, workers=1).run([scratch])
        return b"".join(plan(catalog, request).chunks())


def _damaged(data: bytes) -> bytes:
    """Damage a file as a failing disk would: overwrite a record in the middle, and cut the last one short."""
    first = len(data) // _RECORD_LENGTH // 2 * _RECORD_LENGTH
    return data[:first] + b"\xa5" * _RECORD_LENGTH + data[first + _RECORD_LENGTH : -_RECORD_LENGTH // 2]


def _day_file(source: Source, time: int, kind: str = "D") -> str:
    """Return the path of a channel's day file in the SeisComP Data Structure (SDS)."""
    day = to_datetime(time)
    return f"{day:%Y}/{source.network}/{source.station}/{source.channel}.{kind}/{source}.{kind}.{day:%Y.%j}"


def _samples_in(window: Window, start: int, rate: int) -> slice:
    """Return the slice of a recording from `start` that lies in the window, which must begin on a sample."""
    return slice((window.start - start) * rate // SECOND, (window.end - start) * rate // SECOND + 1)


def _records(
    source: Source, start: int, rate: int, counts: Counts, *, quality: str = "D", version: int = 2
) -> list[bytes]:
    packer = _packer(source, start, rate, STEIM2)
    packer.formatversion, packer.pubversion = version, " RDQM".index(quality)
    return list(packer.generate(counts, "i"))


def _packer(source: Source, start: int, rate: int, encoding: int) -> MS3Record:
    packer = MS3Record(reclen=_LOG_RECORD_LENGTH if encoding == TEXT else _RECORD_LENGTH, encoding=encoding)
    packer.sourceid, packer.starttime, packer.samprate = nslc2sourceid(*source), start, rate
    packer.formatversion, packer.pubversion = 2, 2
    return packer


def _joined(records: Iterable[bytes]) -> bytes:
    """Join records into a file, and give those of version 2 the sequence numbers that libmseed leaves at zero."""
    return b"".join(
        each if each.startswith(b"MS\x03") else b"%06d" % number + each[6:] for number, each in enumerate(records, 1)
    )
