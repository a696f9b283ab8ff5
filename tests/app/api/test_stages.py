"""The list of a response's stages, against ObsPy's reading of the same file."""

import io

import obspy
import pytest


def test_the_stages_are_those_that_obspy_reads(loft):
    inventory = obspy.read_inventory().select(station="RJOB", channel="EHZ", time=obspy.UTCDateTime("2010-01-01"))
    inventory.write(written := io.BytesIO(), format="STATIONXML")
    loft.add("metadata", written.getvalue())
    loft.index()
    rows = loft.client().get("/api/v1/response/stages?sta=RJOB").json()["stages"]
    stages = inventory[0][0][0].response.response_stages
    assert [row["type"] for row in rows] == ["poles_zeros", "coefficients", "fir", "fir"]
    for row, stage in zip(rows, stages, strict=True):
        assert (row["input_units"], row["output_units"]) == (stage.input_units, stage.output_units)
        assert (row["gain"], row["gain_frequency"]) == (stage.stage_gain, stage.stage_gain_frequency)
        assert row["input_rate"] == stage.decimation_input_sample_rate
        assert row["decimation_factor"] == stage.decimation_factor
    assert [complex(*pole) for pole in rows[0]["poles"]] == pytest.approx(stages[0].poles)
    assert [complex(*zero) for zero in rows[0]["zeros"]] == pytest.approx(stages[0].zeros)
    halves = {"EVEN": 2, "NONE": 1}
    assert [row["terms"] for row in rows[2:]] == [len(each.coefficients) * halves[each.symmetry] for each in stages[2:]]
    assert rows[-1]["output_rate"] == inventory[0][0][0].sample_rate
