"""The figures of the public files are ObsPy's, except where ObsPy is known to go wrong."""

import pytest

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.quality.days import due_days
from archive_tools.model.quality import FLAGS
from archive_tools.model.selection import EVERYTHING
from archive_tools.quality.day import compute_day
from tests.support.obspy_figures import differences, flat, obspy_figures
from tests.support.shared import corpus

_MOST_DAYS = 3
_EMPTY_RECORD = ("num_records", "sum_gaps", "num_overlaps", "sum_overlaps", "max_overlap", "timing_quality")
# The beginnings of the keys that differ. docs/quality.md explains each case.
KNOWN = {
    "mseed_data_offset_0.mseed": _EMPTY_RECORD,
    "three_records_zero_data_in_middle.mseed": _EMPTY_RECORD,
    "Int32-oneseries-mixedlengths-mixedorder.mseed": ("record_length",),
    # Leap second flags where there was none.
    "reference-sinusoid-FDSN-All.mseed3": (*FLAGS, "timing_correction"),
    "USNSN_compression.AAM.US..BHZ.1997.001.D": FLAGS,
}
UNREAD = ("detection.record.mseed", "hhz.mseed")  # ObsPy divides by the rate 0 of a record without samples


@pytest.mark.filterwarnings("ignore:.*miniSEED 2 cannot carry")
@pytest.mark.parametrize("path", corpus("mseed2", "mseed3", "full-seed", needs="peer_reads_samples"))
def test_the_figures_are_obspys(loft, path):
    loft.add("file", path.read_bytes())
    loft.index()
    with Catalog(loft.catalog) as catalog:
        days = [due.day for due in due_days(catalog, EVERYTHING)][:_MOST_DAYS]
        found = {day: compute_day(catalog, day) for day in days}
    known = KNOWN.get(path.name, ())
    for (source, quality, midnight), figures in found.items():
        if path.name in UNREAD or path.name.startswith("nan_"):
            assert figures.samples.min <= figures.samples.median <= figures.samples.max
            continue
        sent = loft.add("sent", loft.get(channel=".".join(code or "--" for code in source), quality=quality))
        differing = differences(flat(figures), obspy_figures(sent, midnight))
        assert {key: both for key, both in differing.items() if not key.startswith(known)} == {}
