"""Draws a Bode plot as a self-contained SVG: amplitude above, phase below, on one logarithmic frequency axis."""

import math
import re
from dataclasses import dataclass
from html import escape

import numpy as np
from numpy.typing import ArrayLike, NDArray

from archive_tools.model.errors import RequestError

_WIDTH, _HEIGHT, _LEFT, _RIGHT = 760, 560, 76, 736
_MOST_DECADES = 10  # a FIR filter's nulls would otherwise flatten the passband
_NOT_XML = re.compile("[^\t\n\x20-\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]")
# Mid tones on no background, so that the plot reads on a light page and on a dark one, with no style sheet.
_INK, _CURVE = "#767d87", "#2f81f7"


@dataclass(frozen=True, slots=True)
class _Axis:
    """Maps the values from `low` to `high` onto the pixels from `start` to `end`."""

    low: float
    high: float
    start: float  # pixels
    end: float

    def place(self, value: float) -> float:
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return round(self.start + share * (self.end - self.start), 1)

    def decades(self) -> range:
        """Return the powers of ten to label, spaced so that there are about a dozen at most."""
        return range(math.ceil(self.low), math.floor(self.high) + 1, math.ceil((self.high - self.low) / 12))


def bode_svg(frequencies: ArrayLike, values: ArrayLike, *, title: str, units: str) -> str:
    """Plot complex `values` against frequencies in Hz. Points that a logarithmic axis cannot show are left out."""
    hertz, response = np.asarray(frequencies, dtype=np.float64), np.asarray(values, dtype=np.complex128)
    shown = np.isfinite(hertz) & (hertz > 0) & np.isfinite(np.abs(response)) & (response != 0)
    if not shown.any():
        raise RequestError("nothing to plot; ask for frequencies above 0 Hz at which the response is not zero")
    order = np.argsort(hertz[shown])
    hertz, response = hertz[shown][order], response[shown][order]
    log_hertz, log_amplitude = np.log10(hertz), np.log10(np.abs(response))

    first, last = math.floor(log_hertz[0] + 1e-9), math.ceil(log_hertz[-1] - 1e-9)
    across = _Axis(first, max(last, first + 1), _LEFT, _RIGHT)
    top = math.ceil(log_amplitude.max() + 0.05)
    bottom = max(math.floor(log_amplitude.min() - 0.05), top - _MOST_DECADES)
    amplitude = _Axis(bottom, top, start=320, end=44)
    phase = _Axis(-180, 180, start=506, end=346)
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {_HEIGHT}" width="{_WIDTH}" '
            f'height="{_HEIGHT}" role="img" font-family="system-ui, sans-serif" font-size="13" fill="{_INK}">',
            f"<title>{_plain(title)}</title>",
            _text(_LEFT, 26, _plain(title), "start", 'font-size="16" font-weight="600"'),
            *_panel(across, amplitude, {n: _power(n) for n in amplitude.decades()}, f"Amplitude ({units})"),
            _curve(across, amplitude, log_hertz, log_amplitude, jump=math.inf),
            *_panel(across, phase, {n: f"{n}°" for n in range(-180, 181, 90)}, "Phase"),
            _curve(across, phase, log_hertz, np.degrees(np.angle(response)), jump=180),
            *(_text(across.place(n), phase.start + 20, _power(n)) for n in across.decades()),
            _text((_LEFT + _RIGHT) / 2, _HEIGHT - 12, "Frequency (Hz)"),
            "</svg>\n",
        ]
    )


def _panel(across: _Axis, up: _Axis, ticks: dict[int, str], label: str) -> list[str]:
    """Draw one panel's grid, frame and labels."""

    def uprights(places: list[float]) -> str:
        return "".join(f"M{across.place(place)} {up.start}V{up.end}" for place in places)

    decades = across.decades()
    minor = [n + math.log10(m) for n in decades[:-1] for m in range(2, 10)] if decades.step == 1 else []
    levels = "".join(f"M{_LEFT} {up.place(tick)}H{_RIGHT}" for tick in ticks)
    return [
        _path(uprights(minor), _INK, 'opacity="0.14"'),
        _path(uprights(list(decades)) + levels, _INK, 'opacity="0.36"'),
        _path(f"M{_LEFT} {up.start}H{_RIGHT}V{up.end}H{_LEFT}Z", _INK),
        *(_text(_LEFT - 8, up.place(tick) + 4, text, "end") for tick, text in ticks.items()),
        _text(-(up.start + up.end) / 2, 20, _plain(label), extra='transform="rotate(-90)"'),
    ]


def _curve(across: _Axis, up: _Axis, xs: NDArray[np.float64], ys: NDArray[np.float64], *, jump: float) -> str:
    """Draw a curve, broken where it changes by `jump` or more. `h0` leaves a dot, so that a lone point is seen."""
    lifted = np.abs(np.diff(ys, prepend=np.inf)) >= jump
    points = (f"{across.place(x)} {up.place(y)}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True))
    steps = "".join(f"M{point}h0" if lift else f"L{point}" for point, lift in zip(points, lifted, strict=True))
    return _path(steps, _CURVE, 'stroke-width="2" stroke-linejoin="round" stroke-linecap="round"')


def _path(steps: str, colour: str, extra: str = "") -> str:
    return f'<path d="{steps}" fill="none" stroke="{colour}" {extra}/>'


def _text(x: float, y: float, markup: str, anchor: str = "middle", extra: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}" text-anchor="{anchor}" {extra}>{markup}</text>'


def _power(exponent: int) -> str:
    return f"{10.0**exponent:g}" if abs(exponent) <= 3 else f'10<tspan dy="-5" font-size="10">{exponent}</tspan>'


def _plain(text: str) -> str:
    return escape(_NOT_XML.sub("\ufffd", text))
