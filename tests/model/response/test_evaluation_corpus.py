"""Our readers and our evaluation, against ObsPy's readers and its evalresp."""

import json

import numpy as np
import obspy
import pytest

from archive_tools.formats.resp.reader import read_resp
from archive_tools.formats.seed.reader import VolumeReader
from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.model.response.evaluation import evaluate, plot_frequencies
from archive_tools.model.response.stages import ResponseList
from tests.support.shared import CORPUS


def read_seed(data):
    reader = VolumeReader()
    reader.feed(data, 0)
    return reader.metadata()


def pairs(kind, read):
    """Each distinct response of each file, as we read it and as ObsPy does."""
    for entry in json.loads((CORPUS / "manifest.json").read_text()):
        # The random files have negative sample rates, and analogue coefficients that ObsPy takes as digital.
        if entry["kind"] != kind or not entry["peer_reads_metadata"] or "full_random" in entry["path"]:
            continue
        theirs = {
            (
                f"{network.code}.{station.code}.{each.location_code}.{each.code}",
                each.start_date and each.start_date.ns,
            ): each
            for network in obspy.read_inventory(str(CORPUS / entry["path"]))
            for station in network
            for each in reversed(station.channels)
        }
        channels = [
            each for station in read((CORPUS / entry["path"]).read_bytes()).stations for each in station.channels
        ]
        for channel in {(each.response, each.sensitivity): each for each in reversed(channels)}.values():
            if channel.response and channel.response.stages:
                yield f"{entry['path']} {channel.source}", channel, theirs[str(channel.source), channel.start].response


def frequencies(channel):
    """Between the points of a response list ObsPy draws splines and we draw lines, so only the points count."""
    for stage in channel.response.stages:
        if isinstance(stage.filter, ResponseList):
            return np.array([point.frequency for point in stage.filter.points])
    return plot_frequencies(channel.response, channel.sample_rate, 60)[:-1]  # many filters vanish at Nyquist


@pytest.mark.corpus
@pytest.mark.parametrize(
    ("kind", "read", "least"),
    [
        ("stationxml", read_stationxml, 140),
        ("resp", read_resp, 55),
        ("dataless", read_seed, 280),
        ("full-seed", read_seed, 20),
    ],
)
def test_agrees_with_evalresp(kind, read, least):
    errors = []
    for name, channel, theirs in pairs(kind, read):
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
