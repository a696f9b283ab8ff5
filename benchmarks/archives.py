"""Generates the archives, once each. They stay in the work folder for the next run."""

import shutil
from collections.abc import Callable, Iterator
from functools import cache, wraps
from itertools import zip_longest
from pathlib import Path

import numpy as np
from pymseed import MS3Record, nslc2sourceid, timestr2nstime

from benchmarks.programs import WORK, say

RATE = 200
SECOND = 10**9
DAY = 86_400 * SECOND
START = timestr2nstime("2020-01-01T00:00:00Z")
DAYS = 6
COMPONENTS = ("HHE", "HHN", "HHZ")
STATIONS = {512: ("S1", "S2"), 4096: ("L1", "L2")}  # by record length


def generated(make: Callable[..., None]) -> Callable[..., Path]:
    """Turn a function that fills a folder into one that returns the folder, and fills it only the first time."""

    @wraps(make)
    def folder_of(*sizes: int) -> Path:
        folder = WORK / "archives" / "-".join([make.__name__, *map(str, sizes)])
        if not folder.exists():
            say(f"generating {folder.name}")
            unfinished = folder.with_suffix(".unfinished")
            shutil.rmtree(unfinished, ignore_errors=True)
            unfinished.mkdir(parents=True)
            make(unfinished, *sizes)
            unfinished.rename(folder)
        return folder

    return folder_of


@cache
def _noise() -> np.ndarray:
    """Return samples whose differences have about ten bits, as a broadband channel's do on a windy day."""
    return np.random.default_rng(1).normal(0, 110, 86_400 * RATE + 10_000).astype(np.int32)


def _records(
    station: str, channel: str, start: int, count: int, length: int, version: int = 2, rate: int = RATE
) -> Iterator[bytes]:
    packer = MS3Record(reclen=length, encoding=11)
    packer.sourceid, packer.samprate, packer.starttime = nslc2sourceid("XX", station, "", channel), rate, start
    packer.formatversion, packer.pubversion = version, 2
    packer.extra = '{"FDSN":{"Time":{"Quality":100}}}'  # blockette 1001, as dataloggers write it
    shift = (sum(f"{station}{channel}".encode()) + start // DAY) % 10_000
    return packer.generate(_noise()[shift : shift + count], "i")


def _day(station: str, channel: str, day: int, length: int, version: int = 2) -> Iterator[bytes]:
    return _records(station, channel, START + day * DAY, 86_400 * RATE, length, version)


def _day_files(folder: Path, length: int, version: int = 2) -> None:
    folder.mkdir(exist_ok=True)
    for station in STATIONS[length]:
        for channel in COMPONENTS:
            for day in range(DAYS):
                with (folder / f"XX.{station}..{channel}.D.2020.{day + 1:03d}").open("wb") as file:
                    file.writelines(_day(station, channel, day, length, version))


@generated
def large(folder: Path) -> None:
    """Write six days of 200 Hz day files: two stations in 512-byte records, and two in 4096-byte records."""
    for length in STATIONS:
        _day_files(folder / str(length), length)


@generated
def version3(folder: Path) -> None:
    """Write the samples of `large/512` as miniSEED 3."""
    _day_files(folder, 512, version=3)


@generated
def multiplexed(folder: Path) -> None:
    """Write the records of `large/512`, with a station's three channels interleaved in each day file."""
    for station in STATIONS[512]:
        for day in range(DAYS):
            turns = zip_longest(*(_day(station, channel, day, 512) for channel in COMPONENTS), fillvalue=b"")
            with (folder / f"XX.{station}.2020.{day + 1:03d}").open("wb") as file:
                file.writelines(map(b"".join, turns))


@generated
def station_day(folder: Path) -> None:
    """Write one file of about 50 MB, in which the records of six channels follow one another as they were recorded."""
    timed = []
    for band, rate in (("HH", 100), ("BH", 20)):
        for component in "ENZ":
            records = list(_records("DAY", band + component, START, 86_400 * rate, 512, rate=rate))
            timed += [(number / len(records), record) for number, record in enumerate(records, start=1)]
    (folder / "DAY.XX.2020.001").write_bytes(b"".join(record for _, record in sorted(timed)))


@generated
def channel_days(folder: Path) -> None:
    for day in range(3):
        (folder / f"XX.LONG..HHZ.D.2020.{day + 1:03d}").write_bytes(b"".join(_day("LONG", "HHZ", day, 512)))


@generated
def network_hour(folder: Path) -> None:
    """Write the hour before a midnight for 100 channels of 100 Hz, a file each, and the next hour for the first."""
    hours = [(f"N{number}", START - 3600 * SECOND) for number in range(100)]
    for station, start in [*hours, ("N0", START)]:
        records = _records(station, "HHZ", start, 3600 * 100, 512, rate=100)
        (folder / f"XX.{station}..HHZ.{start // SECOND}").write_bytes(b"".join(records))


@generated
def tiny_files(folder: Path, count: int) -> None:
    """Write `count` files of about 5 kB each, from 100 channels."""
    for number in range(count):
        station, start = f"T{number % 100}", START + number // 100 * 3600 * SECOND
        (folder / station).mkdir(exist_ok=True)
        (folder / station / str(number)).write_bytes(b"".join(_records(station, "HHZ", start, 2900, 512)))


@generated
def gappy(folder: Path, spans: int) -> None:
    """Write one file with this many short spans."""
    with (folder / "triggered").open("wb") as file:
        for number in range(spans):
            file.writelines(_records("G1", "HHZ", START + number * 10 * SECOND, 500, 512))


@generated
def one_file(folder: Path) -> None:
    """Write over 4 GB of one channel: one day's records, dated again and again."""
    records = np.frombuffer(bytearray(b"".join(_day("S1", "HHZ", 0, 512))), np.uint8).reshape(-1, 512)
    with (folder / "XX.S1..HHZ").open("wb") as file:
        for day in range(1, 4 * 10**9 // records.nbytes + 2):
            records[:, 22:24] = divmod(day, 256)
            file.write(records.data)


_POSITION = "<Latitude>{latitude}</Latitude><Longitude>11</Longitude><Elevation>500</Elevation>"
_UNITS = "<InputUnits><Name>m/s</Name></InputUnits><OutputUnits><Name>count</Name></OutputUnits>"
_GAIN = "<Value>{gain}</Value><Frequency>10</Frequency>"
_CHANNEL = f"""<Channel code="{{code}}" locationCode="" startDate="2010-01-01T00:00:00Z">{_POSITION}
<Depth>0</Depth><Azimuth>0</Azimuth><Dip>-90</Dip><SampleRate>{RATE}</SampleRate>
<Sensor><Description>Broadband sensor</Description></Sensor>
<Response><InstrumentSensitivity>{_GAIN}{_UNITS}</InstrumentSensitivity><Stage number="1"><PolesZeros>{_UNITS}
<PzTransferFunctionType>LAPLACE (RADIANS/SECOND)</PzTransferFunctionType>
<NormalizationFactor>1</NormalizationFactor><NormalizationFrequency>10</NormalizationFrequency>
<Zero><Real>0</Real><Imaginary>0</Imaginary></Zero><Pole><Real>-0.05</Real><Imaginary>0</Imaginary></Pole>
</PolesZeros><StageGain>{_GAIN}</StageGain></Stage>{{stages}}</Response></Channel>"""
_FIR = """<Stage number="2"><FIR>
<InputUnits><Name>count</Name></InputUnits><OutputUnits><Name>count</Name></OutputUnits>
<Symmetry>NONE</Symmetry>{taps}</FIR><Decimation><InputSampleRate>200</InputSampleRate><Factor>1</Factor>
<Offset>0</Offset><Delay>0</Delay><Correction>0</Correction></Decimation>
<StageGain><Value>1</Value><Frequency>10</Frequency></StageGain></Stage>"""


def write_stationxml(path: Path, stations: list[str], channels: tuple[str, ...], stages: str = "") -> None:
    """Write a StationXML file in which each station has a response of its own."""
    with path.open("w") as file:
        file.write('<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">')
        file.write('<Source>benchmark</Source><Created>2021-01-01T00:00:00Z</Created><Network code="XX">')
        for number, station in enumerate(stations):
            values = {"latitude": number % 80, "gain": 600_000 + number, "stages": stages}
            file.write(f'<Station code="{station}" startDate="2010-01-01T00:00:00Z">{_POSITION.format(**values)}')
            file.write("<Site><Name>Benchmark site</Name></Site>")
            file.writelines(_CHANNEL.format(code=code, **values) for code in channels)
            file.write("</Station>")
        file.write("</Network></FDSNStationXML>")


@generated
def large_metadata(folder: Path) -> None:
    write_stationxml(folder / "stations.xml", [code for codes in STATIONS.values() for code in codes], COMPONENTS)


@generated
def many_stations(folder: Path, count: int) -> None:
    """Write StationXML for `count` stations of four channels each."""
    write_stationxml(folder / "stations.xml", [f"M{number}" for number in range(count)], (*COMPONENTS, "HNZ"))


@generated
def long_responses(folder: Path) -> None:
    """Write about 200 MB of StationXML, most of it the coefficients of filters, as in a real network's file."""
    taps = np.sinc(np.arange(-200, 201) * 0.8) * np.hanning(401) * 0.8
    fir = _FIR.format(taps="".join(f"<NumeratorCoefficient>{tap:.8e}</NumeratorCoefficient>\n" for tap in taps))
    write_stationxml(folder / "stations.xml", [f"M{number}" for number in range(2550)], COMPONENTS, fir)


def files_in(folder: Path) -> list[Path]:
    return sorted(path for path in folder.rglob("*") if path.is_file())


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in files_in(folder))
