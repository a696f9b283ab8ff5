"""Our readers and our evaluation, against ObsPy's readers and its evalresp."""

import numpy as np
import pytest

from archive_tools.model.response.evaluation import evaluate, plot_frequencies
from archive_tools.model.response.stages import ResponseList
from tests.support.responses import public_responses


def frequencies(channel):
    """Between the points of a response list ObsPy draws splines and we draw lines, so only the points count."""
    for stage in channel.response.stages:
        if isinstance(stage.filter, ResponseList):
            return np.array([point.frequency for point in stage.filter.points])
    return plot_frequencies(channel.response, channel.sample_rate, 60)[:-1]  # many filters vanish at Nyquist


@pytest.mark.corpus
@pytest.mark.parametrize(("kind", "least"), [("stationxml", 140), ("resp", 55), ("dataless", 280), ("full-seed", 20)])
def test_agrees_with_evalresp(kind, least):
    errors = []
    for name, channel, theirs in public_responses(kind):
        units = channel.response.stages[0].input_units
        moves = units is not None and units.name.upper() in ("M", "NM", "M/S", "NM/S", "M/S**2", "NM/S**2")
        outputs = {"displacement": "DISP", "velocity": "VEL", "acceleration": "ACC"} if moves else {"native": "DEF"}
        hertz = frequencies(channel)
        try:
            expected = [theirs.get_evalresp_response_for_frequencies(hertz, output) for output in outputs.values()]
        except (AttributeError, NotImplementedError, ValueError):
            continue  # ObsPy has no response for this channel, or refuses it
        found = [evaluate(channel.response, hertz, output=each, sensitivity=channel.sensitivity) for each in outputs]
        errors.append((np.abs(np.divide(found, expected) - 1).max(), name))
    assert [(error, name) for error, name in errors if not error < 1e-5] == []
    assert len(errors) >= least
