"""The volumes that a release wrote stay as they are until their inputs or their job change."""

import re

import pytest

from tests.support import nightly
from tests.support.records import MIDNIGHT, SECOND, pack, series, stationxml

pytestmark = pytest.mark.release


def test_a_change_after_the_upgrade_still_rebuilds_a_volume(released_loft):
    nightly.fill(released_loft)
    nightly.run(released_loft)
    today = released_loft.today()
    assert nightly.rewritten(today) == set()
    today.index()  # which reads the metadata again
    assert nightly.rewritten(today) == set()
    today.add("late", pack("BW.MANZ..EHZ", series(100, MIDNIGHT + 3600 * SECOND)))
    assert nightly.rewritten(today) == {nightly.MANZ}
    today.configure(nightly.job(select=["BW.*.*.EHZ"]))
    assert nightly.rewritten(today, "--accept-loss") == {nightly.FURT}
    today.add("stations.xml", re.sub(rb"(<Depth[^>]*>)", rb"\g<1>1", stationxml(*nightly.CHANNELS)))
    assert nightly.rewritten(today) == {nightly.FURT, nightly.MANZ}
