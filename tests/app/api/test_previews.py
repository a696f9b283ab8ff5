"""The preview against brute force, and the size against the download."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from app.api import previews
from tests.support.live import Loft
from tests.support.records import FLOAT32, INT32, MIDNIGHT, SECOND, iso, log_record, pack, series, stationxml

BEFORE, AFTER = series(30_000), series(20_000, MIDNIGHT + 400 * SECOND, seed=1)
DRIFTING = [series(100, MIDNIGHT + number * (SECOND + 3_000_000), seed=number) for number in range(200)]
TRUTH = {
    "GAP": np.concatenate([BEFORE, AFTER]),
    "THREE": series(20_000, MIDNIGHT + 123, rate=40),
    "MIXED": series(40_000),
    "DRIFT": np.concatenate(DRIFTING),  # each record is 0.3 periods late, which adds up to 60 samples
    "TWICE": np.concatenate([BEFORE, series(9000, MIDNIGHT + 100 * SECOND, seed=2)]),
    "SLOW": series(60, rate=0.1),
}
ALL_DAY = {"start": "2020-03-01", "end": "2020-03-02"}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("previews"))
    loft.add("gap", pack("XX.GAP..HHZ", BEFORE), pack("XX.GAP..HHZ", AFTER))
    loft.add("three", pack("XX.THREE..HHZ", TRUTH["THREE"], rate=40, version=3))
    loft.add("mixed2", pack("XX.MIXED..HHZ", TRUTH["MIXED"][:25_000], encoding=FLOAT32))
    loft.add("mixed3", pack("XX.MIXED..HHZ", TRUTH["MIXED"][25_000:], version=3))
    loft.add("drift", *(pack("XX.DRIFT..HHZ", rows, encoding=INT32) for rows in DRIFTING))
    loft.add("twice", pack("XX.TWICE..HHZ", BEFORE), pack("XX.TWICE..HHZ", TRUTH["TWICE"][len(BEFORE) :]))
    loft.add("slow", pack("XX.SLOW..HHZ", TRUTH["SLOW"], rate=0.1))
    loft.add("log", log_record("XX.DIARY..LOG", MIDNIGHT, b"mass centred"))
    loft.add("closed", *(pack(f"XX.{name}..HHZ", BEFORE) for name in ("SHUT", "AJAR")))
    loft.add("metadata", stationxml("XX.GAP..HHZ"))
    loft.configure(
        '[[restricted]]\nselect = ["XX.SHUT.*.*"]\n'
        '[[restricted]]\nselect = ["XX.AJAR.*.*"]\nstart = "2020-03-01T00:01:00"\nend = "2020-03-01T00:02:00"\n'
    )
    loft.index()
    return loft.client()


def preview(client, station, start, end, points=1000):
    asked = {"sta": station, "start": iso(start), "end": iso(end), "points": points}
    return client.get("/api/v1/preview", params=asked)


def points_of(answer):
    """Rows of (offset in ns, least, greatest)."""
    rows = (zip(trace["offsets"], trace["minima"], trace["maxima"], strict=True) for trace in answer["traces"])
    return sorted((round(offset * SECOND), least, most) for each in rows for offset, least, most in each)


def brute_force(rows, start, end, step):
    steps = {}
    inside = [(time - start, value) for time, value in rows.tolist() if start <= time <= end]
    if step is None:
        return sorted((offset, value, value) for offset, value in inside)
    for offset, value in inside:
        steps.setdefault(offset // step * step, []).append(value)
    return sorted((offset, min(values), max(values)) for offset, values in steps.items())


@pytest.mark.slow
@pytest.mark.parametrize("station", TRUTH)
@settings(max_examples=8)
@example(0, 10_000, 999, False)
@example(10, 10_000, 999, True)
@given(st.integers(-20_000, 190_000), st.integers(10_000, 700_000), st.sampled_from([1, 7, 999, 10_000]), st.booleans())
def test_the_preview_is_what_brute_force_gives(client, station, first, length, points, steps_meet_samples):
    start = MIDNIGHT + first // 10 * 10_000_000
    end = start + (points * 50_000_000 - 1 if steps_meet_samples else length * 1_000_000)
    rows, answer = TRUTH[station], preview(client, station, start, end, points)
    count = ((rows[:, 0] >= start) & (rows[:, 0] <= end)).sum()
    assert answer.status_code == (200 if count else 404)
    if count:
        found = answer.json()
        assert found["samples"] == count
        assert points_of(found) == brute_force(rows, start, end, found["step"] and round(found["step"] * SECOND))
        assert len(points_of(found)) <= points
        assert (found["step"] is None) == (count <= points)


@pytest.mark.parametrize(("start", "end", "points"), [(0, 600, 600), (0, 600, 2), (299, 401, 1000)])
def test_a_gap_splits_the_traces_even_if_no_step_is_empty(client, start, end, points):
    found = preview(client, "GAP", MIDNIGHT + start * SECOND, MIDNIGHT + end * SECOND, points).json()
    assert len(found["traces"]) == 2


def test_a_change_of_file_or_format_splits_nothing(client):
    assert len(preview(client, "MIXED", MIDNIGHT, MIDNIGHT + 400 * SECOND).json()["traces"]) == 1
    assert len(preview(client, "MIXED", MIDNIGHT + 249 * SECOND, MIDNIGHT + 251 * SECOND).json()["traces"]) == 1


def test_a_record_that_cannot_be_decoded_is_counted_and_not_drawn(loft):
    records = [bytearray(record) for record in pack("XX.ALP..HHZ", BEFORE)]
    records[20][128:512] = b"\xff" * 384
    loft.add("data", list(map(bytes, records)))
    loft.index()
    counts = np.cumsum([int.from_bytes(record[30:32]) for record in records])
    sound = np.delete(BEFORE, slice(counts[19], counts[20]), axis=0)
    found = preview(loft.client(), "ALP", MIDNIGHT, MIDNIGHT + 300 * SECOND - 1).json()
    assert (found["undecoded"], found["samples"], len(found["traces"])) == (1, len(sound), 2)
    assert points_of(found) == brute_force(sound, MIDNIGHT, MIDNIGHT + 300 * SECOND, 300_000_000)


def test_values_that_are_not_numbers_are_left_out(loft):
    rows = np.array([[MIDNIGHT, 1.5], [0, np.nan], [0, np.inf], [0, -2.5]])
    loft.add("data", pack("XX.ALP..HHZ", rows, encoding=FLOAT32))
    loft.index()
    client = loft.client()
    assert points_of(preview(client, "ALP", MIDNIGHT, MIDNIGHT + SECOND, 1).json()) == [(0, -2.5, 1.5)]
    assert points_of(preview(client, "ALP", MIDNIGHT, MIDNIGHT + SECOND).json()) == [(0, 1.5, 1.5), (3e7, -2.5, -2.5)]


@pytest.mark.parametrize(
    ("query", "status", "reason"),
    [
        ({"sta": "GAP", "start": "2020-03-01"}, 400, "give both starttime and endtime"),
        ({"sta": "GAP,SLOW", **ALL_DAY}, 400, "2 channels match"),
        ({"sta": "GAP", "points": 10_001, **ALL_DAY}, 400, "points: '10001'"),
        ({"sta": "GAP", "start": "2019-01-01", "end": "2021-01-01"}, 413, "366 days at most"),
        ({"sta": "NONE", **ALL_DAY}, 404, "no data"),
        ({"sta": "GAP", "start": "3000-01-01", "end": "3000-01-02"}, 404, "no data"),
        ({"sta": "DIARY", **ALL_DAY}, 404, "no samples to draw"),
        ({"sta": "SHUT", **ALL_DAY}, 403, "restricted"),
    ],
)
def test_a_preview_that_cannot_be_made_says_why(client, query, status, reason):
    answer = client.get("/api/v1/preview", params=query)
    assert answer.status_code == status
    assert reason in answer.json()["detail"]


def test_too_many_samples_are_refused(client, monkeypatch):
    monkeypatch.setattr("archive_tools.assembly.preview._MOST_SAMPLES", 49_999)
    answer = client.get("/api/v1/preview", params={"sta": "GAP", **ALL_DAY})
    assert answer.status_code == 413
    assert "50,000 samples" in answer.json()["detail"]


@pytest.mark.parametrize("points", [3, 10_000])
def test_restricted_times_are_named_and_have_no_part_in_the_preview(client, points):
    start, end = MIDNIGHT + 50 * SECOND, MIDNIGHT + 130 * SECOND
    found = preview(client, "AJAR", start, end, points).json()
    allowed = np.delete(BEFORE, slice(6000, 12_001), axis=0)
    assert points_of(found) == brute_force(allowed, start, end, found["step"] and round(found["step"] * SECOND))
    assert found["restricted"] == [{"start": "2020-03-01T00:01:00Z", "end": "2020-03-01T00:02:00Z"}]


@pytest.mark.parametrize("format", ["miniseed", "miniseed3", "seed", "dataless", "stationxml", "resp", "sacpz"])
def test_an_exact_size_is_that_of_the_download(client, format):
    asked = {"sta": "GAP", "start": "2020-03-01T00:00:07.5", "format": format}
    service = "dataselect" if "seed" in format else "station"
    level = {"level": "response"} if format == "stationxml" else {}
    download = client.get(f"/fdsnws/{service}/1/query", params=asked | level)
    found = client.get("/api/v1/size", params=asked).json()
    assert (found["size"], found["accuracy"]) == (len(download.content), "exact")


def test_a_size_that_is_costly_to_learn_is_marked(client, monkeypatch):
    monkeypatch.setattr(previews, "_MOST_COUNTED", 100)
    asked = {"sta": "GAP", "format": "miniseed3"}
    found = client.get("/api/v1/size", params=asked).json()
    assert found["accuracy"] == "estimate"
    assert found["size"] == pytest.approx(len(client.get("/fdsnws/dataselect/1/query", params=asked).content), rel=0.1)
    assert client.get("/api/v1/size", params={"format": "resp"}).json()["accuracy"] == "minimum"


def test_the_size_tells_of_refusals_and_of_what_is_left_out(client):
    refused = client.get("/api/v1/size?sta=GAP,SLOW&format=seed")
    assert refused.status_code == 400
    assert "XX.SLOW..HHZ has no metadata" in refused.json()["detail"]
    found = client.get("/api/v1/size?sta=GAP,SLOW,SHUT&format=seed&nometadata=skip").json()
    reasons = {row["station"]: row["reason"] for row in found["omitted"]}
    assert reasons == {"SHUT": "has restricted data", "SLOW": "has no metadata"}
    assert (found["channels"], found["restricted"]) == (1, True)
    assert client.get("/api/v1/size?sta=SHUT").status_code == 403
    assert client.get("/api/v1/size?sta=NONE").status_code == 404


def test_a_channel_code_is_explained(client):
    found = client.get("/api/v1/channel-code?code=BHZ").json()
    assert (found["band"], found["orientation"], found["standard"]) == ("broadband", "vertical", True)
    assert client.get("/api/v1/channel-code?code=<b>").status_code == 400
    assert client.get("/api/v1/channel-code").status_code == 400
