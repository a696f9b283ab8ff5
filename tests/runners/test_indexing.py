"""What `seedloft index` prints of its problems, which it keeps out of memory."""

import json

import pytest

from archive_tools.config.settings import load_settings
from archive_tools.runners.indexing import index_once
from tests.support.records import pack, series

RECORD = pack("XX.STA..HHZ", series(10))[0]


@pytest.mark.parametrize("count", [0, 30])
def test_problems_are_spooled_and_all_are_counted_and_listed(loft, count):
    loft.add("sound", RECORD)
    paths = [str(loft.add(f"[] {number:02}", RECORD, b"junk" * 32, RECORD)) for number in range(count)]
    run = index_once(load_settings(None, catalog=loft.catalog), [loft.archive])
    assert (len(run.problems), run.report.problems) == (count, [])

    printed = loft.run("index", loft.archive, "--json").stdout
    assert [each["path"] for each in json.loads(printed)["problems"]] == paths
    assert printed == json.dumps(json.loads(printed), indent=2) + "\n"
    said = loft.run("index", loft.archive, "--strict", status=1 if count else 0).stderr
    assert [path for path in paths if path in said] == paths[:25]
    assert ("... and 5 more" in said) == bool(count)
