"""Hidden samples reach no stranger, by any route or option."""

import numpy as np
import pytest

from archive_tools.config.settings import Settings
from archive_tools.model.source import Source
from tests.support import nightly, old_records
from tests.support.access import QUERY, add_user, authorization, get_as, nonce_of, rule
from tests.support.judges import assert_samples, data_records, samples
from tests.support.records import MIDNIGHT, SECOND, cut, handmade, iso, log_record, pack, series, stationxml

OPEN, SHUT = "BW.FURT..EHZ", "BW.ZUGS..EHZ"
FROM, UNTIL = MIDNIGHT + 10 * SECOND, MIDNIGHT + 45 * SECOND
EMBARGO = {"start": iso(FROM), "end": iso(UNTIL)}
EVENT = f"one|{iso(MIDNIGHT + 20 * SECOND)}|48|11|10|a|c|c|1|ML|3|a|Here\n"


def fill(loft, xml=None):
    truth = {name: series(6000, seed=name) for name in (OPEN, SHUT)}
    for name, rows in truth.items():
        loft.add(name, pack(name, rows))
    loft.add("stations.xml", xml or stationxml(*truth))
    loft.index()
    return truth


def stations_listed(availability):
    return [line.split()[1] for line in availability.text.splitlines()[1:]]


def outside(rows, start=FROM, end=UNTIL):
    return rows[(rows[:, 0] < start) | (rows[:, 0] > end)]


@pytest.mark.parametrize("format", ["miniseed", "miniseed3", "seed"])
def test_a_stranger_gets_exactly_the_open_samples(loft, format):
    truth = fill(loft)
    loft.configure(rule("BW.ZUGS.*.*", **EMBARGO))
    client, expected = loft.client(), {OPEN: truth[OPEN], SHUT: outside(truth[SHUT])}
    for trim in ("sample", "record"):
        assert_samples(client.get(f"{QUERY}?format={format}&trim={trim}").content, expected)
        assert_samples(client.post(QUERY, content=f"format={format}\ntrim={trim}\n* * * *").content, expected)
    assert_samples(client.post(f"/api/v1/events/volume?format={format}", content=EVENT).content, expected)
    assert_samples(loft.get(format=format), truth)


def test_a_window_beside_the_hidden_time_gets_no_whole_record_from_it(loft):
    truth = fill(loft)
    loft.configure(rule("BW.*.*.*", **EMBARGO))
    start, end = FROM - SECOND // 5, FROM - SECOND // 10
    assert samples(loft.get(station="ZUGS", start=iso(start), end=iso(end), trim="record"))[SHUT][-1, 0] > FROM
    answer = loft.client().get(f"{QUERY}?sta=ZUGS&trim=record&start={iso(start)}&end={iso(end)}")
    assert_samples(answer.content, cut({SHUT: truth[SHUT]}, start, end))


def test_the_longest_series_is_the_longest_open_one(loft):
    truth = fill(loft)
    loft.configure(rule("BW.ZUGS.*.*", **EMBARGO))
    answer = loft.client().get(f"{QUERY}?sta=ZUGS&longestonly=true")
    assert_samples(answer.content, cut({SHUT: truth[SHUT]}, UNTIL + 1, 2 * UNTIL))
    assert loft.client().get(f"{QUERY}?sta=ZUGS&minimumlength=20").status_code == 204


def test_only_hidden_data_give_403_and_no_data_204(any_loft):
    fill(any_loft)
    any_loft.configure(rule("BW.ZUGS.*.*"))
    client = any_loft.client()
    refused = client.get(f"{QUERY}?sta=ZUGS")
    assert (refused.status_code, "queryauth" in refused.text) == (403, True)
    assert client.get(f"{QUERY}?sta=ZUGS&start=2021-01-01").status_code == 204
    assert client.post("/api/v1/events/volume?sta=ZUGS", content=EVENT).status_code == 403
    assert client.head(f"{QUERY}?sta=ZUGS").status_code == 403
    assert client.get(f"{QUERY}?sta=ZUGS", headers={"Range": "bytes=0-511"}).status_code == 403


def test_previews_and_sizes_go_by_the_open_samples(loft):
    fill(loft)
    loft.configure(rule("BW.ZUGS.*.*"))
    client, times = loft.client(), f"start={iso(FROM)}&end={iso(UNTIL)}"
    for route in ("preview", "size"):
        statuses = [client.get(f"/api/v1/{route}?sta={code}&{times}").status_code for code in ("FURT", "ZUGS")]
        assert statuses == [200, 403]


def test_errors_and_omissions_tell_nothing_of_hidden_channels(loft):
    truth = fill(loft, stationxml(OPEN))
    assert f"{SHUT} has no metadata" in loft.client().get(f"{QUERY}?format=seed").text
    loft.configure(rule("BW.ZUGS.*.*"))
    for choice in ("error", "skip"):
        answer = loft.client().get(f"{QUERY}?format=seed&nometadata={choice}")
        assert_samples(answer.content, {OPEN: truth[OPEN]})
        assert "ZUGS" not in str(answer.headers) and b"ZUGS" not in answer.content


@pytest.mark.parametrize("trim", ["sample", "record"])
def test_a_record_that_cannot_be_cut_is_withheld(loft, trim):
    records = [handmade(range(100), time=(2020, 61, 0, 0, second, 0)) for second in range(3)]
    records = [each[:52] + bytes([19]) + each[53:] for each in records]  # Steim-3, which nothing decodes
    loft.add("odd", records)
    loft.index()
    last_sample = iso(MIDNIGHT + 2 * SECOND - SECOND // 100)
    assert loft.get(end=iso(MIDNIGHT + SECOND * 3 // 2))[-512:][64:] == records[1][64:]
    loft.configure(rule("XX.*.*.*", start=last_sample, end=last_sample))
    assert loft.client().get(f"{QUERY}?trim={trim}").content == records[0] + records[2]


def test_log_records_are_hidden_by_their_start(loft):
    loft.add("log", [log_record("BW.ZUGS..LOG", MIDNIGHT + at * SECOND, f"at {at}") for at in (0, 10, 45, 50)])
    loft.index()
    loft.configure(rule("BW.ZUGS.*.*", **EMBARGO))
    for trim in ("sample", "record"):
        found = data_records(loft.client().get(f"{QUERY}?trim={trim}").content)
        assert [bytes(each.datasamples) for each in found] == [b"at 0", b"at 50"]


@pytest.mark.parametrize("keys", [("M2", "W2 D0-15 C2"), ("M3", "W2 D0-15 C2")])
def test_a_hidden_sub_channel_does_not_ride_with_an_open_one(loft, keys):
    """The second record claims more samples than it holds, and `M3` lacks a name: neither can be taken apart."""
    payload = old_records.words(np.tile([1, 0x5A5A], 50), ">i2")
    records = old_records.record(payload, 100), old_records.record(payload, 30_000, 60)
    loft.add("old", old_records.described("Pairs", 0, keys, *records, channels=("BHZ", "BHN")))
    loft.index()
    assert payload[:16] in loft.client().get(f"{QUERY}?cha=BHZ").content
    loft.configure(rule("IU.ANMO.*.BHN"))
    answer = loft.client().get(f"{QUERY}?cha=BHZ")
    assert b"\x5a\x5a" not in answer.content
    assert_samples(answer.content, {old_records.BHZ: old_records.rows([1] * 50)} if keys[0] == "M2" else {})


def test_closed_channels_are_for_the_users_whom_a_rule_names(any_loft):
    xml = stationxml(OPEN, SHUT).replace(b'<Station code="ZUGS"', b'<Station restrictedStatus="closed" code="ZUGS"')
    truth = fill(any_loft, xml)
    add_user(any_loft, "ops")
    client = any_loft.client()
    assert_samples(client.get(QUERY).content, {OPEN: truth[OPEN]})
    assert get_as(client, "ops", f"{QUERY}auth?sta=ZUGS").status_code == 403
    assert stations_listed(client.get("/fdsnws/availability/1/extent")) == ["FURT"]
    any_loft.configure(rule("BW.ZUGS.*.*", users=["ops"], **EMBARGO))
    answer = get_as(any_loft.client(), "ops", f"{QUERY}auth?sta=ZUGS")
    assert_samples(answer.content, cut({SHUT: truth[SHUT]}, FROM, UNTIL))


def test_a_whole_record_does_not_reach_into_a_closed_epoch(loft):
    xml = stationxml(SHUT, start=iso(FROM)[:19]).replace(b"<Channel ", b'<Channel restrictedStatus="closed" ')
    fill(loft, xml)
    answer = loft.client().get(f"{QUERY}?sta=ZUGS&trim=record&end={iso(FROM - SECOND // 10)}")
    assert samples(answer.content)[SHUT][-1, 0] < FROM


def test_any_rule_that_lists_a_user_opens_its_part(loft):
    truth = fill(loft)
    loft.configure(rule("BW.*.*.*", users="ops") + rule("BW.ZUGS.*.*", users=["guest"]))
    for name in ("ops", "guest"):
        add_user(loft, name)
    client = loft.client()
    assert_samples(get_as(client, "ops", f"{QUERY}auth").content, truth)
    assert_samples(get_as(client, "guest", f"{QUERY}auth").content, {SHUT: truth[SHUT]})
    extents = get_as(client, "guest", "/fdsnws/availability/1/extentauth?includerestricted=true").text
    assert [line.split()[-1] for line in extents.splitlines()[1:]] == ["RESTRICTED", "OPEN"]
    assert stations_listed(get_as(client, "guest", "/fdsnws/availability/1/queryauth")) == ["ZUGS"]
    nonce = nonce_of(client.get(f"{QUERY}auth"))
    assert client.get(QUERY, headers=authorization("ops", nonce, QUERY)).status_code == 403


def test_station_leaves_out_restricted_channels_on_request(loft):
    fill(loft)
    loft.configure(rule("bw.zugs.??.*"))
    url = "/fdsnws/station/1/query?format=text&includerestricted="
    for choice, expected in (("true", ["FURT", "ZUGS"]), ("false", ["FURT"])):
        assert [row.split("|")[1] for row in loft.client().get(url + choice).text.splitlines()[1:]] == expected


@pytest.mark.slow
def test_a_job_volume_goes_whole_or_not_at_all(loft):
    nightly.fill(loft)
    nightly.run(loft)
    loft.configure(nightly.job() + rule("BW.FURT..EHN", users=["ops"], start=iso(FROM), end=iso(FROM)))
    for name in ("ops", "guest"):
        add_user(loft, name)
    client = loft.client()
    ids = {f"{each['folder']}/{each['file']}": each["id"] for each in client.get("/api/v1/volumes").json()["items"]}
    for route, suffix in (("download", ""), ("manifest", ".json")):
        url = f"/api/v1/volumes/{route}?id="
        assert client.get(url + ids[nightly.MANZ]).status_code == 200
        url += ids[nightly.FURT]
        assert client.get(url, headers={"Range": "bytes=0-99"}).status_code == 401
        assert get_as(client, "guest", url).status_code == 403
        granted = get_as(client, "ops", url)
        assert granted.content == (loft.home / (nightly.FURT + suffix)).read_bytes()
        assert granted.headers["cache-control"] == "private, no-store"


@pytest.mark.parametrize(
    ("pattern", "source", "is_named"),
    [
        ("bw.zugs.*.ehz", "BW.ZUGS..EHZ", True),
        ("BW.ZUGS.*.*", "bw.Zugs.00.ehz", True),
        ("BW.ZUGS.??.*", "BW.ZUGS..EHZ", True),
        ("BW.?????.*.*", "BW.ZUGS..EHZ", True),
        ("BW.ZUGS.--.*", "BW.ZUGS..EHZ", True),
        ("BW.ZUGS..*", "BW.ZUGS.--.EHZ", True),
        ("BW. ZUGS .  .*", "BW.ZUGS..EHZ", True),
        ("*.ZUGS.*.*", ".ZUGS..EHZ", True),
        ("BW.ZUGS..*", "BW.ZUGS.00.EHZ", False),
        ("BW.ZUGS.*.*", "BW.ZUGSP..EHZ", False),
    ],
)
def test_patterns_fail_safe(pattern, source, is_named):
    [made] = Settings(restricted=[{"select": pattern}]).restricted
    assert made.names(Source(*source.split("."))) == is_named


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (rule("BW.ZUGS.."), "would hide nothing"),
        (rule("BW.ZUGS"), "not a pattern of four codes"),
        (rule("BW.*.*.*", user=["ops"]), "there is no such key"),
        (rule("BW.*.*.*", users=["a:b"]), "is not a user name"),
        (rule("BW.*.*.*") + "start = 2021-01-01\nend = 2020-01-01T00:00:00Z", "is after the end"),
        ("[restricted]\nselect = 'BW.*.*.*'", "two brackets"),
    ],
)
def test_a_doubtful_rule_stops_the_server(loft, text, message):
    loft.configure(text)
    assert message in loft.run("serve", "--port", "0", status=2).stderr
