from dataclasses import replace

import pytest

from archive_tools.checks.findings import Findings
from archive_tools.checks.rules import Rule
from archive_tools.checks.stations import check_metadata
from archive_tools.model.files import Metadata
from archive_tools.model.response.stages import (
    Units,
)
from archive_tools.model.time import DAY
from tests.support.sound import SENSOR, START, channel, station
from tests.support.spoiled import SOUND, SPOILED, staged


def broken(*stations, kind="stationxml"):
    findings = Findings()
    check_metadata("file", kind, Metadata(list(stations)), findings)
    return {str(rule) for _, rule in findings.counts}


@pytest.mark.parametrize(("rules", "spoiled"), SPOILED, ids=[rules for rules, _ in SPOILED])
def test_a_fault_breaks_its_rules_and_no_others(rules, spoiled):
    assert broken(spoiled) == set(rules.split())


@pytest.mark.parametrize("name", SOUND)
def test_sound_metadata_breaks_no_rule(name):
    assert broken(SOUND[name]) == set()


def test_station_epochs_may_not_overlap():
    later = station(channel("XX.ONE.10.HHZ", start=START + DAY), start=START + DAY)
    assert broken(station(), later) == {"epoch-overlap"}


def test_seed_writes_units_in_upper_case():
    assert broken(staged(1, input_units=Units("M/S")), kind="dataless") == set()


def test_resp_is_not_asked_for_what_it_cannot_hold():
    bare = station(channel(position=None, azimuth=None, dip=None, sensor="", sample_rate=None), start=None)
    assert broken(bare, kind="resp") == set()


def test_the_right_a0_is_suggested():
    findings = Findings()
    check_metadata("file", "resp", Metadata([staged(1, filter=replace(SENSOR, normalization_factor=8))]), findings)
    [finding] = findings.listed["file", Rule.NORMALISATION]
    assert finding.message.endswith("gives 8 at 5 Hz, not 1; it should be 1")
    assert (finding.place.codes, finding.place.start) == ("XX.ONE..HHZ", START)
