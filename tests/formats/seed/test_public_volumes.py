"""Public volumes, read and written again, as ObsPy sees them before and after."""

import io

import obspy
import pytest

from archive_tools.formats.seed.records import looks_like_control_header
from archive_tools.formats.seed.writer import VolumeHeaders
from archive_tools.model.response.faults import response_problems
from tests.support.handmade import read
from tests.support.shared import corpus

_SITE_NUMBERS = 5


def rewritten(stations):
    stations = sorted(stations, key=lambda station: (station.network.code, station.code, station.start or 0))
    return b"".join(VolumeHeaders(stations, written=None).chunks())


def described(data, gain_for_none=0):
    found = {}
    for network in obspy.read_inventory(io.BytesIO(data), format="SEED"):
        for station in network:
            for c in station:
                stages = [
                    [s.stage_gain or gain_for_none, s.decimation_factor or 1]
                    + [
                        complex(v)
                        for name in ("zeros", "poles", "numerator", "coefficients")
                        for v in getattr(s, name, ())
                    ]
                    for s in (c.response.response_stages if c.response else ())
                ]
                key = network.code, station.code, c.location_code, c.code, str(c.start_date), str(c.end_date)
                found[key] = [c.latitude, c.longitude, c.depth, c.dip, c.sample_rate, *(v for s in stages for v in s)]
    return found


@pytest.mark.parametrize("path", corpus("dataless", "full-seed"))
def test_a_public_volume_reads_without_problems_and_is_stable_once_rewritten(path):
    data = path.read_bytes()
    metadata = read(data).metadata()
    assert looks_like_control_header(data[:64]) and metadata.problems == []
    if metadata.stations:
        once = rewritten(metadata.stations)
        assert rewritten(read(once).metadata().stations) == once


@pytest.mark.parametrize("path", corpus("dataless", "full-seed", needs="peer_reads_metadata"))
def test_obspy_finds_the_same_channels_in_the_rewritten_volume(path):
    data = path.read_bytes()
    stations = read(data).metadata().stations
    # A stage with a gain of 0 could not be evaluated. It may be given 1, but only where the indexer says so.
    is_announced = any("no gain, so it is taken to be 1" in each.message for each in response_problems(stations))
    before, after = described(data, gain_for_none=int(is_announced)), described(rewritten(stations))
    assert before and after.keys() == before.keys()
    for key, numbers in before.items():
        # ObsPy drops a response whose digital stage has no decimation, and the rewritten volume supplies one.
        compared = after[key] if len(numbers) > _SITE_NUMBERS else after[key][:_SITE_NUMBERS]
        assert compared == pytest.approx(numbers, rel=1e-5), key
