"""Explains a channel code, suggests one, and judges one against a sample rate."""

import math
import re
from dataclasses import dataclass

from archive_tools.model.errors import RequestError
from archive_tools.model.reference.channel_letters import (
    BANDS,
    BROADBAND_PERIOD,
    INSTRUMENTS,
    RESERVED,
    Band,
    Instrument,
)
from archive_tools.model.reference.sensors import find_sensor

_DRIFT = 1.001  # a measured rate such as 79.9998 stands for its nominal one
_ABOUT = 2  # the factor by which a rate may differ from the manual's "about 1"
_BROADBAND_BY_KIND = {"N": True, "P": False}  # an accelerometer is flat down to 0 Hz; a geophone never is


@dataclass(frozen=True, slots=True)
class Explanation:
    """Says what a channel code means.

    A part is None where the standard gives its letter no meaning; `notes` then says so.
    """

    code: str
    band: str | None = None
    sample_rates: str | None = None
    corner_period: str | None = None
    instrument: str | None = None
    orientation: str | None = None
    units: tuple[str, ...] = ()
    reserved: str | None = None  # the meaning of a code such as LOG, whose letters say nothing one by one
    standard: bool = True
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Suggestion:
    """Holds the channel codes that suit a sensor. A code ends in `?` where the operator chooses the last letter."""

    codes: tuple[str, ...]
    notes: tuple[str, ...] = ()


def explain(code: str) -> Explanation:
    """Explain a channel code of three letters, or miniSEED 3's `B_H_Z`. The last may be left out, or be `?` for any."""
    if not (match := re.fullmatch(r"([A-Za-z0-9])_?([A-Za-z0-9])_?([A-Za-z0-9?]?)", code.strip())):
        raise RequestError(f"{code!r} is not a channel code; give three letters or digits, such as BHZ")
    first, second, third = (letter.upper() for letter in match.groups())
    code = first + second + third
    if code in RESERVED:
        return Explanation(code, reserved=RESERVED[code])
    band, instrument = BANDS.get(first), INSTRUMENTS.get(second)
    if band and first in "AO":
        return Explanation(code, band.name, _rates(band), notes=("the operator chooses the last two letters",))

    orientation = _orientation(instrument, third) if instrument else None
    faults = []
    if band is None:
        faults.append(f"{first} is not a band letter")
    if instrument is None:
        faults.append(f"{second} is not an instrument letter")
    elif orientation is None:
        faults.append(f"instrument {second} takes the orientations {' '.join(instrument.orientations)}")
    return Explanation(
        code,
        band=band.name if band else None,
        sample_rates=_rates(band) if band else None,
        corner_period=_corner(band) if band else None,
        instrument=instrument.name if instrument else None,
        orientation=orientation,
        units=instrument.units if instrument else (),
        standard=not faults,
        notes=(*faults, *_band_notes(first)),
    )


def suggest(rate: float, *, kind: str = "seismometer", corner_period: float | None = None) -> Suggestion:
    """Suggest codes for a sensor of this kind.

    A seismometer at 10 to 5000 samples per second needs its corner period.
    """
    kinds = {instrument.kind: letter for letter, instrument in INSTRUMENTS.items()}
    if (letter := kinds.get(re.sub(r"[\s_]+", "-", kind.strip().lower()))) is None:
        raise RequestError(f"{kind!r} is not a kind of sensor; choose from {', '.join(kinds)}")
    if corner_period is None:
        return _suggest(rate, letter, None if letter in "HL" else _BROADBAND_BY_KIND.get(letter, True))
    if not corner_period > 0:
        raise RequestError(f"the corner period must be above 0 seconds, not {corner_period:g}")
    return _suggest(rate, letter, _BROADBAND_BY_KIND.get(letter, corner_period >= BROADBAND_PERIOD))


def suggest_for_sensor(name: str, rate: float) -> Suggestion:
    """Suggest codes for a sensor of PASSCAL's table."""
    sensor = find_sensor(name)
    notes = [sensor.note] if sensor.note else []
    return _suggest(rate, sensor.instrument, sensor.broadband, *notes)


def bands_for_rate(rate: float) -> str:
    """Return the band letter for a rate, or two letters, the broadband one first, where the corner period decides."""
    if not 0 < rate < math.inf:
        raise RequestError(f"the sample rate must be above 0 samples per second, not {rate:g}")
    floors = {letter: band.rates[0] for letter, band in BANDS.items() if band.rates}
    floor = max(lowest for lowest in floors.values() if lowest <= rate * _DRIFT)
    return "".join(letter for letter, lowest in floors.items() if lowest == floor)


def band_suits_rate(letter: str, rate: float) -> bool:
    """Tell whether a band letter is right for a rate. A rate of 0 means no series of samples, and suits any band."""
    if (band := BANDS.get(letter)) is None:
        return False
    if band.rates is None or rate == 0:
        return True
    if band.nominal and band.nominal / _ABOUT < rate < band.nominal * _ABOUT:
        return True
    lowest, highest = band.rates
    return 0 < rate < math.inf and (letter in bands_for_rate(rate) or lowest <= rate < highest)


def _suggest(rate: float, letter: str, broadband: bool | None, *notes: str) -> Suggestion:
    bands = bands_for_rate(rate)
    if len(bands) > 1 and broadband is None:
        long_period, short_period = tuple(bands)
        raise RequestError(
            f"at {rate:g} samples per second the band is {long_period} for a corner period of {BROADBAND_PERIOD:g} s "
            f"or more, and {short_period} for a shorter one; give the corner period"
        )
    band = bands[0] if broadband else bands[-1]
    instrument = INSTRUMENTS[letter]
    if "1" in instrument.orientations and "N" in instrument.usual:
        notes += ("use 1 and 2 for horizontals that are more than 5 degrees from north and east",)
    return Suggestion(tuple(band + letter + last for last in instrument.usual or "?"), (*notes, *_band_notes(band)))


def _orientation(instrument: Instrument, letter: str) -> str | None:
    if letter in instrument.orientations:
        return instrument.orientations[letter]
    if letter in ("", "?"):
        return "any"
    return "chosen by the operator" if instrument.open_ended or not instrument.orientations else None


def _rates(band: Band) -> str:
    if band.rates is None:
        return "any"
    low, high = (f"{rate:f}".rstrip("0").rstrip(".") for rate in band.rates)
    if band.nominal:
        return f"about {band.nominal:g} per second"
    if math.inf in band.rates:
        return f"{low} per second or more"
    if low == "0":
        return f"below {high} per second"
    if low == "1.01":  # the table's way to say "more than 1"
        return f"above 1 and below {high} per second"
    return f"{low} to below {high} per second"


def _corner(band: Band) -> str | None:
    if band.broadband is None:
        return None
    return f"{BROADBAND_PERIOD:g} s or more" if band.broadband else f"below {BROADBAND_PERIOD:g} s"


def _band_notes(letter: str) -> tuple[str, ...]:
    if letter in BANDS and not BANDS[letter].in_seed:
        return (f"band {letter} comes from the FDSN's source identifiers, and is not in SEED 2.4",)
    return ()
