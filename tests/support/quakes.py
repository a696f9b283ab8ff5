"""A line of stations south of an earthquake, some of which cannot be shown."""

import io

from obspy import UTCDateTime
from obspy.core import event as quake

from tests.support.records import MIDNIGHT, SECOND, pack, series, stationxml

ORIGIN = UTCDateTime("2020-03-01T00:00:05")
EPICENTRE = (48.5, 11.0)
LATITUDES = {"FAR": 46.0, "NEAR": 48.0, "MID": 47.0, "SHUT": 47.5, "AJAR": 46.5}
PICK_SECONDS = 8.25


def build(loft):
    """Index the stations, and return their samples. SHUT is restricted, AJAR is at first, and BARE has no metadata."""
    truth = {}
    for station, latitude in LATITUDES.items():
        names = [f"XX.{station}..{code}" for code in (("BHZ", "BHN", "BNZ") if station == "NEAR" else ("BHZ",))]
        loft.add(f"{station}.xml", stationxml(*names, rate=20).replace(b">48.0<", f">{latitude}<".encode()))
        truth |= {name: series(6000, MIDNIGHT - 60 * SECOND, 20, name) for name in names}
    truth["XX.BARE..BHZ"] = series(6000, MIDNIGHT - 60 * SECOND, 20)
    for name, rows in truth.items():
        loft.add(name, pack(name, rows, rate=20))
    loft.configure(
        '[[restricted]]\nselect = ["XX.SHUT.*.*"]\n'
        '[[restricted]]\nselect = ["XX.AJAR.*.*"]\nend = "2020-03-01T00:00:30"'
    )
    loft.index()
    return truth


def quakeml():
    """Write the earthquake, picked on NEAR's north component, and a smaller one a year later."""
    stream = quake.WaveformStreamID(seed_string="XX.NEAR..BHN")
    pick = quake.Pick(time=ORIGIN + PICK_SECONDS, waveform_id=stream, phase_hint="Pg")
    events = [
        quake.Event(
            origins=[quake.Origin(time=time, latitude=EPICENTRE[0], longitude=EPICENTRE[1], depth=7500)],
            magnitudes=[quake.Magnitude(mag=size, magnitude_type="ML")],
            picks=picks,
        )
        for time, size, picks in ((ORIGIN, 4.2, [pick]), (ORIGIN + 365 * 86400, 2.0, []))
    ]
    out = io.BytesIO()
    quake.Catalog(events).write(out, "QUAKEML")
    return out.getvalue()
