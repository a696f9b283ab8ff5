import re
from xml.etree import ElementTree

import numpy as np
import pytest

from app.api.bode import bode_svg
from archive_tools.model.errors import RequestError


def curves(svg):
    return [path.get("d") for path in ElementTree.fromstring(svg).findall("{*}path") if path.get("stroke-width")]


def points(curve):
    return np.array(re.findall(r"[ML]([\d.]+) ([\d.]+)", curve), dtype=float)


def test_a_differentiator_is_a_rising_line_at_90_degrees():
    hertz = np.array([10, 0.1, 1])
    svg = bode_svg(hertz, 2j * hertz, title="", units="")
    amplitude, phase = map(points, curves(svg))
    steps = np.diff(amplitude, axis=0)
    assert steps[0] == pytest.approx(steps[1], abs=0.11)
    assert steps[0, 0] > 0 > steps[0, 1]
    label = next(text for text in ElementTree.fromstring(svg).findall("{*}text") if text.text == "90°")
    assert phase[:, 1] == pytest.approx(float(label.get("y")), abs=5)


def test_the_pen_lifts_where_the_phase_wraps():
    amplitude, phase = curves(bode_svg([1, 2, 3], np.exp(1j * np.radians([160, 175, 190])), title="", units=""))
    assert (amplitude.count("M"), phase.count("M")) == (1, 2)


def test_text_stays_text():
    root = ElementTree.fromstring(bode_svg([1], [1], title="</title><script>&\0", units='"<b>'))
    assert root.find("{*}title").text == "</title><script>&\ufffd"
    assert 'Amplitude ("<b>)' in root.itertext()
    assert {element.tag.partition("}")[2] for element in root.iter()} == {"svg", "title", "text", "path"}


def test_points_that_a_log_axis_cannot_show_are_left_out():
    svg = bode_svg([0, 1e-300, 1, 2, 3, 1e300], [1, 1e-300, 0, np.nan, np.inf, 1e300], title="", units="")
    assert [len(points(curve)) for curve in curves(svg)] == [2, 2]
    with pytest.raises(RequestError, match="nothing to plot"):
        bode_svg([0, 1], [1, 0], title="", units="")
