"""WFCatalog sends the stored figures, valid against ObsPy's schema, and only those that are current and open."""

import json
import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import jsonschema
import obspy
import pytest
from lxml import etree

from archive_tools.catalog.database import Catalog
from archive_tools.catalog.quality.days import due_days, store_failure
from archive_tools.model.quality import FLAGS, Segment
from archive_tools.model.selection import EVERYTHING
from archive_tools.model.time import DAY, SECOND
from tests.support.access import add_user, get_as, limits, rule
from tests.support.figures import STATISTICS, figures_of, fill
from tests.support.growing import append
from tests.support.live import Loft
from tests.support.records import MIDNIGHT, pack, series, stationxml

QUERY = "/eidaws/wfcatalog/1/query"
MARCH = "start=2020-03-01&end=2020-04-01"
SCHEMA = json.loads((Path(obspy.__file__).parent / "signal/data/wf_metadata_schema.json").read_text())


def made_up(day):
    """The first day is whole, the second is torn, and the third has neither statistics nor timing quality."""
    number = (day.start - MIDNIGHT) // DAY
    if number == 1:
        times = [(0, 100), (200, 1200), (2000, 2500)]
        segments = [Segment(day.start + a * SECOND, day.start + b * SECOND, 0.1, 10, STATISTICS) for a, b in times]
        flags = dict.fromkeys(FLAGS, 0.0) | {"event_in_progress": 1.5, "long_record_read": 0.5}
        gaps = {"num_gaps": 3, "max_gap": 83_900.0, "sum_gaps": 84_800.0, "percent_availability": 1.85}
        lists = {"encoding": ("INT32", "STEIM1"), "sample_rate": (0.10000000149011612,), "record_length": (256, 4096)}
        return figures_of(day, segments=segments, flags=flags, **gaps, **lists)
    if number == 2:
        whole = figures_of(day, samples=None, timing_quality=None)
        return replace(whole, segments=[whole.segments[0]._replace(samples=None)])
    return figures_of(day)


def with_data(loft):
    for name in ("XX.ONE..VHZ", "XX.TWO.00.VHZ"):
        loft.add(name, pack(name, series(3 * 864, rate=0.01), rate=0.01))
    loft.index()
    return loft


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = with_data(Loft(tmp_path_factory.mktemp("wfcatalog")))
    fill(loft.catalog, made_up)
    return loft.client()


def documents(response):
    assert response.status_code in (200, 204), response.text
    return response.json() if response.content else []


def days(response):
    return [f"{each['station']} {each['start_time'][9]}" for each in documents(response)]


@pytest.mark.parametrize("include", ["default", "sample", "header", "all"])
def test_documents_pass_the_schema_and_hold_what_is_included(client, include):
    found = documents(client.get(f"{QUERY}?{MARCH}&sta=ONE&include={include}&csegments={include == 'all'}"))
    assert len(found) == 3
    for document in found:
        jsonschema.Draft4Validator(SCHEMA).validate(document)
        assert ("sample_rms" in document) == (include in ("sample", "all"))
        assert ("miniseed_header_percentages" in document) == (include in ("header", "all"))
        assert ("c_segments" in document) == (include == "all")


def test_a_document_has_the_stored_values(client):
    [torn] = documents(client.get(f"{QUERY}?sta=TWO&start=2020-03-02&end=2020-03-03&include=all"))
    expected = {
        "network": "XX",
        "location": "00",
        "quality": "D",
        "start_time": "2020-03-02T00:00:00.000Z",
        "end_time": "2020-03-03T00:00:00.000Z",
        "format": "miniSEED",
        "encoding": ["INT32", "STEIM1"],
        "num_gaps": 3,
        "max_overlap": None,
        "sample_lower_quartile": 1,
        "sample_stdev": 1.5,
    }
    assert {name: torn[name] for name in expected} == expected
    header = torn["miniseed_header_percentages"]
    assert header["activity_flags"]["event_in_progress"] == 1.5
    assert header["io_and_clock_flags"]["long_record_read"] == 0.5
    assert header["timing_quality_median"] == 95


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        ("start=2020-03-01&end=2020-03-02", "1"),
        ("start=2020-03-01T23:00&end=2020-03-02T00:00:01", "12"),
        ("start=2020-03-03T12:00&end=2020-03-03T12:00", "3"),
        ("start=2020-03-02&end=2020-03-02", ""),
        ("start=0001-01-01&end=9999-12-31", "123"),
    ],
)
def test_times_are_widened_to_whole_days(client, times, expected):
    assert days(client.get(f"{QUERY}?loc=--&{times}")) == [f"ONE {number}" for number in expected]


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ("num_gaps=3", "2"),
        ("num_gaps_eq=0", "13"),
        ("NUM_GAPS_NE=0", "2"),
        ("percent_availability_ge=100", "13"),
        ("percent_availability_gt=1&percent_availability_lt=100", "2"),
        ("max_gap_le=1e6", "2"),
        ("max_gap_ne=83900", "13"),
        ("sample_min_lt=-1", "12"),
        ("timing_quality_mean_gt=90", "12"),
        ("event_in_progress_gt=0", "2"),
        ("encoding=steim1,FLOAT32", "2"),
        ("sample_rate=0.1", "2"),
        ("record_length=512,1024&num_records=200", "13"),
        ("quality=D&granularity=day&format=json", "123"),
        ("quality=Q", ""),
    ],
)
def test_filters(client, filters, expected):
    assert days(client.get(f"{QUERY}?{MARCH}&sta=ONE&{filters}")) == [f"ONE {number}" for number in expected]


@pytest.mark.parametrize(
    ("option", "lengths"),
    [
        ("csegments=true", [[86_400], [100, 1000, 500]]),
        ("minlen=500", [[86_400], [1000, 500]]),
        ("longestonly=true", [[86_400], [1000]]),
        ("longestonly=true&minimumlength=1001", [[86_400], []]),
    ],
)
def test_segments(client, option, lengths):
    found = documents(client.get(f"{QUERY}?start=2020-03-01&end=2020-03-03&sta=ONE&{option}"))
    assert [[segment["segment_length"] for segment in each["c_segments"]] for each in found] == lengths


def test_a_post_gives_each_day_once(client):
    lines = ["XX TWO * * 2020-03-03 2020-03-09", "XX * * VHZ 2020-03-01 2020-03-03T01:00", "num_gaps_lt=1"]
    assert days(client.post(QUERY, content="\n".join(lines))) == ["ONE 1", "ONE 3", "TWO 1", "TWO 3"]


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("start=2020-03-01", "both required"),
        (f"{MARCH}&num_gaps_gt=many", "num_gaps_gt: 'many' is not a number"),
        (f"{MARCH}&num_gaps_gt=nan", "num_gaps_gt: 'nan' is out of range"),
        (f"{MARCH}&num_gaps_gt=1&num_gaps_gt=2", "num_gaps_gt is given more than once"),
        (f"{MARCH}&include_ge=all", "unknown parameter 'include_ge'"),
        (f"{MARCH}&gran=hour", "gran: 'hour' is not one of day"),
    ],
)
def test_a_bad_query_is_told_its_fault(client, query, cause):
    response = client.get(f"{QUERY}?{query}")
    assert response.status_code == 400 and cause in response.text


@pytest.mark.parametrize(
    ("query", "reason"),
    [
        ("num_gaps_gt=9", "no day's figures pass the filters num_gaps_gt"),
        ("sta=NONE", "the archive has no samples for these codes and days"),
        ("quality=M", "look at quality"),
    ],
)
def test_a_404_gives_its_reason(client, query, reason):
    response = client.get(f"{QUERY}?{MARCH}&nodata=404&{query}")
    assert response.status_code == 404 and reason in response.text


def test_the_wadl_lists_a_metric_once_and_routing_leads_here(client):
    wadl = etree.fromstring(client.get("/eidaws/wfcatalog/1/application.wadl").content)
    parameters = {each.get("name"): each for each in wadl.iterfind(".//{*}method[@id='query']//{*}param")}
    assert [name for name in parameters if name.startswith("num_gaps")] == ["num_gaps"]
    assert "_ge" in parameters["num_gaps"][0].get("title")
    assert [name for name, each in parameters.items() if each.get("required")] == ["starttime", "endtime"]
    assert QUERY in client.get("/eidaws/routing/1/query?service=wfcatalog&format=post").text


def test_days_without_current_figures_are_left_out_and_counted(any_loft):
    client = with_data(any_loft).client()
    before = client.get(f"{QUERY}?{MARCH}")
    assert (before.status_code, before.headers["seedloft-omitted-days"]) == (204, "missing=6")
    assert "6 days have not been computed" in client.get(f"{QUERY}?{MARCH}&nodata=404").text

    fill(any_loft.catalog)
    assert "seedloft-omitted-days" not in client.get(f"{QUERY}?{MARCH}").headers
    any_loft.add("late", pack("XX.ONE..VHZ", series(2 * 864, MIDNIGHT + 5 * DAY // 2, 0.01), rate=0.01))
    any_loft.index()
    with Catalog(any_loft.catalog) as catalog:
        *_, last = due_days(catalog, EVERYTHING)
        with catalog.writing() as db:
            store_failure(db, last.day, last.token, "/srv/secret cannot be read")
    after = client.get(f"{QUERY}?{MARCH}&include=all&csegments=true")
    assert days(after) == ["ONE 1", "ONE 2", "TWO 1", "TWO 2", "TWO 3"]
    assert after.headers["seedloft-omitted"] == "XX.ONE..VHZ"
    assert after.headers["seedloft-omitted-days"] == "missing=1, stale=1, failed=1"
    assert "secret" not in client.get(f"{QUERY}?start=2020-03-05&end=2020-03-06&nodata=404").text


@pytest.mark.parametrize(("change", "left"), [("rewritten", 0), ("deleted", 0), ("appended to", 2)])
def test_the_days_of_a_file_that_changed_after_indexing_are_left_out(any_loft, change, left):
    fill(with_data(any_loft).catalog)
    path = any_loft.archive / "XX.ONE..VHZ"
    if change == "deleted":
        path.unlink()
    elif change == "rewritten":
        path.write_bytes(b"".join(pack(path.name, series(2 * 864, rate=0.01, seed=1), rate=0.01)))
    else:
        append(path, b"".join(pack(path.name, series(10, MIDNIGHT + 3 * DAY, rate=0.01), rate=0.01)))
    response = any_loft.client().get(f"{QUERY}?{MARCH}")
    assert days(response) == [*["ONE 1", "ONE 2"][:left], "TWO 1", "TWO 2", "TWO 3"]
    assert response.headers["seedloft-omitted-days"] == f"unindexed={3 - left}"


def test_a_day_with_any_restricted_time_is_only_for_its_users(loft):
    fill(with_data(loft).catalog, made_up)
    loft.configure(rule(["XX.ONE.*.*"], start="2020-03-02T23:00:00", users=["ops"]))
    add_user(loft, "ops")
    add_user(loft, "guest")
    client = loft.client()
    assert days(client.get(f"{QUERY}?{MARCH}&sta=ONE")) == ["ONE 1"]
    assert days(get_as(client, "guest", f"{QUERY}auth?{MARCH}&sta=ONE")) == ["ONE 1"]
    assert days(get_as(client, "ops", f"{QUERY}auth?{MARCH}&sta=ONE")) == ["ONE 1", "ONE 2", "ONE 3"]

    # A filter that the hidden day passes and one that it fails get the same response.
    for nodata in (204, 404):
        hidden = f"{QUERY}?sta=ONE&start=2020-03-02&end=2020-03-03&nodata={nodata}"
        passing, failing = (client.get(f"{hidden}&num_gaps={count}") for count in (3, 4))
        assert (passing.status_code, passing.headers) == (nodata, failing.headers)
        assert passing.text.partition("Request:")[0] == failing.text.partition("Request:")[0]
    assert "1 day are restricted" in passing.text


def test_the_figures_of_a_closed_channel_are_hidden(loft):
    fill(with_data(loft).catalog)
    loft.add("meta.xml", stationxml("XX.ONE..VHZ").replace(b"<Channel ", b'<Channel restrictedStatus="closed" '))
    loft.index()
    response = loft.client().get(f"{QUERY}?{MARCH}")
    assert days(response) == ["TWO 1", "TWO 2", "TWO 3"]
    assert response.headers["seedloft-omitted-days"] == "restricted=3"


def test_segments_count_towards_the_limit(loft):
    fill(with_data(loft).catalog)
    loft.configure(limits(quality_rows=6))
    client = loft.client()
    assert len(days(client.get(f"{QUERY}?{MARCH}"))) == 6
    refused = client.get(f"{QUERY}?{MARCH}&csegments=true")
    assert refused.status_code == 413 and "quality_rows" in refused.text


def test_the_time_limit_holds_among_days_that_the_filters_refuse(client, monkeypatch):
    judged = []

    def refuse_slowly(figures, conditions):
        judged.append(figures.day)
        monkeypatch.setattr("archive_tools.model.deadline.time", SimpleNamespace(monotonic=lambda: math.inf))
        return False

    monkeypatch.setattr("app.eidaws.wfcatalog.meets_all", refuse_slowly)
    response = client.get(f"{QUERY}?{MARCH}&sta=ONE&num_gaps=99")
    assert (response.status_code, len(judged)) == (503, 1)
    assert "query_seconds" in response.text
