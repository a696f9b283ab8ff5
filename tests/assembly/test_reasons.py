"""An empty or partial answer says why."""

import pytest

from archive_tools.assembly.answer import OutputSeries
from archive_tools.assembly.plan import plan
from archive_tools.assembly.policy import Policy
from archive_tools.assembly.reasons import explained
from archive_tools.assembly.shortfalls import missing_share, unmet
from archive_tools.catalog.database import Catalog
from archive_tools.config.limits import Limits
from archive_tools.config.restricted import Restriction
from archive_tools.model.errors import NoDataError
from archive_tools.model.request import Request
from archive_tools.model.selection import Selector, parse_selection
from archive_tools.model.source import Source
from archive_tools.model.time import SECOND
from archive_tools.model.windows import ALWAYS, Window
from tests.support.live import Loft
from tests.support.records import pack, series, stationxml

T = "2020-03-01T00:00"


@pytest.fixture(scope="module")
def catalog(tmp_path_factory):
    """ALP has 0 to 10 s and 20 to 40 s, BAY has 0 to 40 s and no metadata, and COL has only metadata."""
    loft, rows = Loft(tmp_path_factory.mktemp("reasons")), series(4000)
    loft.add("data", pack("XX.ALP..HHZ", rows[:1000]), pack("XX.ALP..HHZ", rows[2000:]), pack("XX.BAY..HHZ", rows))
    loft.add("metadata.xml", stationxml("XX.ALP..HHZ", "XX.COL..HHZ"))
    loft.index()
    with Catalog(loft.catalog) as opened:
        yield opened


def request_of(text):
    options, selection = parse_selection(text)
    return Request.parse(selection, dict(options))


def refusal(catalog, text, policy=None):
    request = request_of(text)
    with pytest.raises(NoDataError) as caught, explained(catalog, request, policy):
        plan(catalog, request, policy)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        ("XX.ALB..HHZ", "request: no station ALB in XX; did you mean ALP?"),
        ("XX.ALP..HHZ 2021-01-01", f"XX.ALP..HHZ has data from {T}:00Z to {T}:39.990000Z"),
        (f"XX.ALP..HHZ {T}:12 {T}:15", f"but none between {T}:09.990000Z and {T}:20Z"),
        ("quality=M\nXX.*..HHZ", "XX has no data of quality M in the window, only of D"),
        ("minimumlength=21\nXX.ALP..HHZ", "is 20 s, and minimumlength is 21"),
        (f"XX.ALP..HHZ {T}:00.001 {T}:00.002", "between two samples of XX.ALP..HHZ"),
        ("XX.ALP..HHZ 2020-03-02 2020-03-02", "one instant, 2020-03-02T00:00:00Z"),
        ("XX.COL..HHZ", "only metadata for XX.COL..HHZ"),
        ("format=resp\nXX.BAY..HHZ", "only data for XX.BAY..HHZ"),
        ("format=stationxml\nXX.ALP..HHZ 1950-01-01 1951-01-01", "XX.ALP..HHZ has metadata from "),
        ("XX.ALB..HHZ\nXX.BAY..BHZ", "\n  XX.BAY..BHZ: no channel BHZ in XX.BAY; did you mean HHZ?"),
    ],
)
def test_an_empty_answer_names_the_filter(catalog, text, reason):
    assert reason in refusal(catalog, text)


def test_reasons_keep_restricted_data_to_themselves(catalog):
    rules = [Restriction(select=("XX.BAY.*.*",)), Restriction(select=("XX.ALP.*.*",), start=f"{T}:15")]
    policy = Policy(rules, Limits())
    assert refusal(catalog, "XX.BAX..HHZ", policy).endswith("no station BAX in XX; there is only ALP")
    assert refusal(catalog, "XX.*..HHZ 2019-01-01 2019-01-02", policy).endswith(f"from {T}:00Z to {T}:09.990000Z")
    assert "BAY" not in refusal(catalog, "format=resp\nXX.B*..HHZ", policy)


@pytest.mark.parametrize(
    ("text", "notes"),
    [
        ("XX.ALP,B*..HHZ", []),
        (
            "XX.ALP,BAX..HHZ,HHX",
            ["no channel HHX in XX.ALP; did you mean HHZ?", "no station BAX in XX; did you mean BAY?"],
        ),
        (f"XX.*..HHZ {T}:12 {T}:15", ["these channels have no data that match: XX.ALP..HHZ"]),
        (f"XX.ALP..HHZ\nXX.ALP..HHZ {T}:12 {T}:15", [f"nothing matches XX.ALP..HHZ from {T}:12Z to {T}:15Z: "]),
        ("format=resp\nXX.ALP,BAY..HHZ", ["there are only data for XX.BAY..HHZ"]),
    ],
)
def test_a_partial_answer_names_what_matched_nothing(catalog, text, notes):
    request = request_of(text)
    answer = plan(catalog, request)
    found = sorted(unmet(catalog, request, answer.series, answer.omissions))
    assert len(found) == len(notes) and all(map(str.startswith, found, notes)), found


@pytest.mark.parametrize(
    ("window", "times", "share"),
    [
        ((0, 100), [(0.5, 99.5)], ""),
        ((0, 100), [(-5, 105)], ""),
        ((0, 100), [(0, 24), (10, 19), (50, 99)], "25.0%"),
        ((0, 100), [(1, 100)], "1.0%"),
        ((0, 10_000), [(0, 10), (12, 10_000)], "less than 0.1%"),
        ((0, 0), [(0, 0)], ""),
        (None, [(0, 9), (30, 39)], "50.0%"),
    ],
)
def test_the_share_that_is_missing(window, times, share):
    asked = Window(*(each * SECOND for each in window)) if window else ALWAYS
    held = [OutputSeries(Source("XX", "A", "", "LHZ"), int(a * SECOND), int(b * SECOND), 1.0) for a, b in times]
    assert missing_share([Selector(window=asked)], held).removesuffix(" of the window is missing") == share
