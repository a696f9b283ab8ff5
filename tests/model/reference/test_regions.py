import re
from pathlib import Path

import obspy

from archive_tools.model.reference.regions import region_name, region_number, seismic_region

NUMBERS = range(1, 730)
REVISED = dict(enumerate((Path(obspy.__file__).parent / "geodetics/data/names.asc").read_text().splitlines(), 1))
# Regions whose name in the revision of 1995 shares no telling word with the manual's.
RENAMED = {158, 160, 161, 164, 198, 204, 234, 240, 261, 272, 296, 298, 306, 326, 330, 357, 383, 418, 427, 532, 556}
RENAMED |= {194, 583, 596, 622, 623, 656, 661, 684, 688, 694, 716, 724}
COMMON = {"of", "near", "off", "coast", "regio", "borde", "islan", "sea", "centr"}
COMMON |= {"north", "south", "east", "west", "easte", "weste"}


def stems(name):
    return {word[:5] for word in re.findall("[a-z]+", name.lower())}


def test_names_are_those_of_obspys_table_unless_revised():
    pairs = {number: (stems(region_name(number)), stems(REVISED[number])) for number in NUMBERS}
    assert {
        number for number, (ours, theirs) in pairs.items() if ours != theirs and not ours & theirs - COMMON
    } == RENAMED
    assert sum(region_name(number).upper() == REVISED[number] for number in NUMBERS) > 450


def test_a_revised_name_never_gives_another_regions_number():
    found = {number: region_number(name) for number, name in REVISED.items() if region_number(name) is not None}
    assert len(found) > 450
    assert list(found.values()) == list(found)


def test_names_lead_back_to_their_numbers():
    assert [number for number in NUMBERS if region_number(region_name(number)) != number] == [354, 596, 710]
    assert region_number(" near east coast of HONSHU japan") == 228
    assert region_number("Honshu") is region_number("") is None


def test_seismic_regions_are_runs_of_geographic_ones():
    regions = [seismic_region(number) for number in NUMBERS]
    assert regions == sorted(regions)
    assert set(regions) == set(range(1, 51))
    assert (seismic_region(228), seismic_region(543), seismic_region(532)) == (19, 36, 36)


def test_unknown_numbers():
    assert [(region_name(number), seismic_region(number)) for number in (-1, 0, 730)] == [(None, None)] * 3
