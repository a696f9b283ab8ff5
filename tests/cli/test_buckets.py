"""Every command reads a bucket as it reads a disk, and writes to none."""

import base64
import gzip
import json
import re
from itertools import pairwise
from pathlib import Path

import numpy as np
import obspy
import pytest
import redis
import requests

import seedloft
from archive_tools.model.errors import RequestError
from tests.support import network, nightly
from tests.support.buckets import KEY_ID, SECRET, TOKEN, Bucket
from tests.support.judges import assert_samples
from tests.support.live import eventually
from tests.support.records import MIDNIGHT, pack, series, stationxml
from tests.support.workers import broker_of, wait_for

NAME = "XX.ALP..HHZ"
ROWS = series(3000)
RECORDS = pack(NAME, ROWS)
QUERY = "/fdsnws/dataselect/1/query"


def moved_up(loft, bucket, prefix="data"):
    """Put the archive's files in the bucket instead, and forget the catalog."""
    url = bucket.upload(loft.archive, prefix)
    for file in [*loft.archive.iterdir(), *loft.home.glob("catalog.db*")]:
        file.unlink()
    return url


def only_by_settings(loft, bucket):
    """Take the keys from the environment, and return the settings without which the bucket cannot be read."""
    del loft.env["AWS_ACCESS_KEY_ID"], loft.env["AWS_SECRET_ACCESS_KEY"]
    return f'[[buckets]]\nname = "{bucket.name}"\nunsigned = true\nregion = "us-west-2"\n'


def assert_no_keys(*texts):
    for text in texts:
        data = text if isinstance(text, bytes) else text.encode()
        assert not any(secret.encode() in data for secret in (KEY_ID, SECRET, TOKEN))


def test_convert_reads_a_prefix_and_fetches_each_object_once(loft, bucket):
    truth = network.build(loft)
    loft.add("README", b"Notes on the archive\n")
    on_disk = loft.run("convert", loft.archive, "-o", "-", "--format", "seed").raw
    url = moved_up(loft, bucket)
    in_bucket = loft.run("convert", url, "-o", "-", "--format", "seed").raw
    assert_samples(in_bucket, truth)
    assert len(in_bucket) == len(on_disk)
    assert sorted(call.key for call in bucket.reads) == sorted({call.key for call in bucket.reads})
    assert {call.method for call in bucket.calls} == {"GET"}


def test_convert_takes_objects_packed_objects_patterns_and_files_together(loft, bucket):
    names = [f"XX.S{number}..HHZ" for number in range(4)]
    plain, packed, matching, local = (b"".join(pack(name, ROWS)) for name in names)
    bucket.put("days/other", RECORDS)
    bucket.put("days/one.ms", matching)
    inputs = [bucket.put("a b#1", plain), bucket.put("b.gz", gzip.compress(packed)), bucket.url("days/*.ms")]
    assert_samples(loft.run("convert", *inputs, loft.add("c", local), "-o", "-").raw, dict.fromkeys(names, ROWS))


def test_convert_names_the_object_that_it_cannot_use(loft, bucket):
    good, junk = bucket.put("good", RECORDS), bucket.put("junk", bytes(range(256)))
    assert f"nothing can be read from {junk}" in loft.run("convert", good, junk, "-o", "out", status=1).stderr
    said = loft.run("convert", good, bucket.url("none"), "-o", "out", status=1).stderr
    assert f"{bucket.url('none')} cannot be read: there is no such object" in said
    assert "no object matches it" in loft.run("convert", bucket.url("x*"), "-o", "out", status=1).stderr
    assert not (loft.home / "out").exists()


@pytest.mark.parametrize("words", [["inspect", "--records"], ["inspect", "--json"], ["verify"], ["verify", "--json"]])
def test_an_object_is_shown_and_judged_as_a_file_is(loft, bucket, words):
    parts = [*RECORDS[:3], bytes(range(256)) * 2, *RECORDS[3:]]
    file, url = loft.add("day", parts), bucket.put("data/day", parts)
    on_disk = loft.run(*words, file, status=None)
    assert str(file) in on_disk.stdout
    for given in (url, bucket.url("data"), bucket.url("data") + "/"):
        bucket.forget_calls()
        found = loft.run(*words, given, status=on_disk.status)
        assert found.stdout == on_disk.stdout.replace(str(file), url)
        assert len(bucket.reads) == 1


def test_verify_goes_on_past_an_object_that_cannot_be_read(loft, bucket):
    cold = bucket.put("data/cold", RECORDS)
    bucket.put("data/warm", RECORDS)
    bucket.fail("InvalidObjectState", key="data/cold")
    said = loft.run("verify", bucket.url("data"), status=1).stdout
    assert cold in said and "archive tier" in said and "2 files" in said


def test_the_audit_tells_sound_gone_and_replaced_objects_apart(loft, bucket):
    for key in ("sound", "gone", "replaced"):
        bucket.put(key, pack(f"XX.{key[:3].upper()}..HHZ", ROWS))
    loft.run("index", bucket.url())
    assert "3 files" in loft.run("verify").stdout
    bucket.delete("gone")
    bucket.put("replaced", pack("XX.NEW..HHZ", ROWS))
    said = loft.run("verify", status=1).stdout
    assert f"{bucket.url('gone')}" in said and "the file is gone" in said
    assert f"{bucket.url('replaced')}" in said and "written to after it was indexed" in said
    assert bucket.url("sound") not in said and "mounted" not in said


def test_the_audit_gives_up_a_bucket_that_cannot_be_read_and_condemns_nothing(loft, bucket):
    for number, record in enumerate(RECORDS):
        bucket.put(str(number), record)
    loft.run("index", bucket.url())
    bucket.forget_calls()
    bucket.fail("ExpiredToken")
    assert "have expired" in loft.run("verify", status=1).stdout
    assert len(bucket.calls) == 1
    bucket.stop_failing()
    assert_samples(loft.get(), {NAME: ROWS})


def test_the_audit_goes_on_past_one_object_that_keeps_failing(loft, bucket):
    for key in ("a", "b"):
        bucket.put(key, RECORDS)
    loft.run("index", bucket.url())
    bucket.fail("drop", key="a")
    bucket.forget_calls()
    said = loft.run("verify", status=1).stdout
    assert bucket.url("a") in said and "given up" not in said
    assert bucket.reads[-1].key == "b"


def test_a_bucket_is_listed_searched_and_forgotten(loft, bucket):
    bucket.put("data/2020/one", RECORDS[:2])
    bucket.put("data/2021/two", RECORDS[2:])
    loft.run("index", bucket.url("data"))
    assert loft.run("archive", "list").stdout.startswith(f"{bucket.url('data')}: 2 files")
    found = json.loads(loft.run("inventory", "files", "--path", "2021", "--json").stdout)["items"]
    assert [row["path"] for row in found] == [bucket.url("data/2021/two")]
    bucket.fail("ExpiredToken")
    assert "(cannot be read: the keys" in loft.run("archive", "list").stdout
    assert json.loads(loft.run("archive", "list", "--json").stdout)["items"][0]["present"] is False
    assert loft.run("archive", "remove", bucket.url("data/2021") + "/").stdout == "Forgot 1 file.\n"
    assert loft.run("archive", "remove", bucket.url()).stdout == "Forgot 1 file.\n"
    assert loft.run("archive", "list").stdout == ""


def test_an_archive_moves_to_a_bucket_to_another_and_back_without_a_scan_or_a_new_volume(any_loft, bucket):
    loft, other = any_loft, Bucket(bucket.endpoint)
    truth = nightly.fill(loft)
    nightly.run(loft)
    written = nightly.on_disk(loft)
    places = [loft.archive, bucket.upload(loft.archive, "a"), other.upload(loft.archive), loft.home / "back"]
    loft.archive.rename(places[-1])
    for old, new in pairwise(places):
        assert "Changed" not in loft.run("archive", "move", old, new).stdout
        assert not other.reads, "equal ETags vouch for a copy"
        assert loft.run("archive", "list").stdout.startswith(f"{new}: 4 files")
        bucket.forget_calls()
        assert json.loads(loft.run("index", new, "--json").stdout)["unchanged"] == 4
        nightly.run(loft)
        assert nightly.on_disk(loft) == written
        assert not bucket.reads and not other.reads
        assert_samples(loft.get(), truth)
        other.forget_calls()


def test_a_move_to_a_bucket_reads_little_and_the_audit_finds_what_it_missed(loft, bucket):
    rows = series(200_000)
    data = b"".join(pack(NAME, rows))
    loft.add("day", data)
    loft.index()
    url = bucket.put("day", data[:100_100], bytes([data[100_100] ^ 1]), data[100_101:])
    loft.run("archive", "move", loft.archive, bucket.url())
    assert sum(call.bytes for call in bucket.reads) == 8192
    assert "damaged" in loft.run("extract", "-o", "out", status=1).stderr
    assert url in loft.run("verify", status=1).stdout
    assert 0 < len(loft.get()) < len(data), "the rot is recorded, and left out"
    bucket.put("day", data)
    assert "is sound again" in loft.run("verify").stderr
    assert_samples(loft.get(), {NAME: rows})


def test_a_move_leaves_other_objects_of_the_same_size_for_the_indexer(loft, bucket):
    loft.add("day", RECORDS)
    loft.add("stations.xml", stationxml(NAME))
    loft.index()
    bucket.put("day", pack("XX.BAY..HHZ", ROWS))
    assert "1 of 2 files are not at" in loft.run("archive", "move", loft.archive, bucket.url(), status=1).stderr
    bucket.put("stations.xml", stationxml("XX.BAY..HHZ"))
    assert "Changed since indexing: 2 files" in loft.run("archive", "move", loft.archive, bucket.url()).stdout
    loft.run("index", bucket.url())
    assert_samples(loft.get(format="seed"), {"XX.BAY..HHZ": ROWS})


def test_part_of_an_archive_moves_into_an_indexed_bucket(loft, bucket):
    loft.add("2020/day", RECORDS[:2])
    loft.add("2021/day", RECORDS[2:4])
    bucket.put("data/2022/day", RECORDS[4:])
    loft.run("index", loft.archive, bucket.url("data"))
    loft.run("archive", "move", loft.archive / "2020", bucket.upload(loft.archive / "2020", "data/2020"))
    (loft.archive / "2020/day").unlink()
    assert json.loads(loft.run("index", loft.archive, bucket.url("data"), "--json").stdout)["unchanged"] == 3
    assert_samples(loft.get(), {NAME: ROWS})


def test_a_job_builds_from_a_bucket_and_keeps_its_volume_when_an_object_goes(loft, bucket):
    truth = nightly.fill(loft)
    loft.run("index", url := moved_up(loft, bucket))
    bucket.fail("ExpiredToken")
    assert "have expired" in nightly.run(loft, status=1).stderr
    assert bucket.name not in loft.client().get("/api/v1/jobs").text
    bucket.stop_failing()
    nightly.run(loft)
    nightly.assert_once(loft, [nightly.FURT, nightly.MANZ], nightly.of_day(truth))
    assert bucket.name not in json.dumps(nightly.manifest(loft, nightly.FURT))
    written = nightly.on_disk(loft)
    bucket.delete("data/BW.FURT..EHN")
    loft.run("index", url)
    assert "BW.FURT..EHN loses samples" in nightly.run(loft).stderr
    assert nightly.on_disk(loft) == written


@pytest.mark.parametrize(
    "words",
    [
        ["extract", "-o", "s3://archive/out.mseed"],
        ["extract", "-o", "s3://archive/out/", "--split", "station"],
        ["convert", "archive", "-o", "s3://archive/out.mseed"],
        ["index", "archive", "--catalog", "s3://archive/catalog.db"],
        ["catalog", "backup", "s3://archive/backup.db"],
    ],
    ids=" ".join,
)
def test_nothing_is_written_to_a_bucket(loft, words):
    loft.add("day", RECORDS)
    loft.index()
    assert "cannot be in a bucket" in loft.run(*words, status=2).stderr
    assert not (loft.home / "s3:").exists()


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            nightly.job(output="s3://archive/{network}.{station}.{date}"),
            "jobs[1].output: volumes cannot be in a bucket",
        ),
        (nightly.job(manifests="s3://archive"), "manifests cannot be in a bucket"),
        ('[buckets]\nname = "a"', "with two brackets"),
        (f'buckets = ["s3://{KEY_ID}:{SECRET}@a"]', "with two brackets"),
        (f'[[buckets]]\nname = "s3://{KEY_ID}:{SECRET}@a"', "the name of the bucket alone"),
        (f'[[buckets]]\nname = "a"\nendpoint = "http://{KEY_ID}:{SECRET}@127.0.0.1"', "without a user"),
        (f'[[buckets]]\nname = "a"\nsecret_access_key = "{SECRET}"', "there is no such key"),
        ('[[buckets]]\nname = "a"\nunsigned = true\nprofile = "p"', "uses no keys"),
        ('[[buckets]]\nname = "a"\n[[buckets]]\nname = "s3://a/"', "a is listed twice"),
    ],
)
def test_a_mistake_in_the_settings_is_named_and_no_key_is_repeated(loft, text, said):
    loft.configure(text)
    found = loft.run("archive", "list", status=2).stderr
    assert said in found
    assert_no_keys(found)


@pytest.mark.parametrize(
    "words",
    [
        ["index"],
        ["inspect"],
        ["verify", "--json"],
        ["convert", "-o", "out"],
        ["archive", "remove"],
        ["archive", "move", "archive"],
    ],
    ids=" ".join,
)
def test_keys_in_a_location_are_refused_and_not_repeated(loft, words):
    loft.add("day", RECORDS)
    loft.index()
    found = loft.run(*words, f"s3://{KEY_ID}:{SECRET}@archive/data", status=2)
    assert "takes no keys" in found.stderr
    assert_no_keys(found.stdout, found.stderr)


def test_one_catalog_holds_a_public_and_a_private_bucket(loft, bucket):
    public = Bucket(bucket.endpoint)
    loft.configure(f'[[buckets]]\nname = "{public.name}"\nunsigned = true\n')
    loft.run("index", bucket.put("one", RECORDS[:2]), public.put("two", RECORDS[2:]))
    assert_samples(loft.run("extract", "-o", "-").raw, {NAME: ROWS})
    assert {call.key_id for call in bucket.calls} == {KEY_ID}
    assert {call.key_id for call in public.calls} == {None}


def test_python_reads_a_bucket_and_a_client_keeps_its_own_settings(loft, bucket):
    url = bucket.put("day", RECORDS)
    (loft.home / "own.toml").write_text(only_by_settings(loft, bucket))
    with loft.inside():
        seedloft.index(url, config="own.toml")
        assert_samples(seedloft.read(config="own.toml"), {NAME: ROWS})
        seedloft.convert(url, output="out", config="own.toml")
        client = seedloft.Client(config="own.toml")
        with pytest.raises(seedloft.SeedloftError, match="no keys were found"):
            seedloft.read()
        start = obspy.UTCDateTime(ns=MIDNIGHT)
        [trace] = client.get_waveforms(*NAME.split("."), start, start + 60)
        with pytest.raises(RequestError, match="cannot be in a bucket"):
            client.get_waveforms(*NAME.split("."), start, start + 60, filename=bucket.url("out"))
        with pytest.raises(RequestError, match="not a Path"):
            seedloft.convert(Path(url), output="out")
    np.testing.assert_array_equal(trace.data, ROWS[:, 1])
    assert_samples((loft.home / "out").read_bytes(), {NAME: ROWS})


def test_a_servers_workers_indexer_and_scheduler_all_get_the_buckets_settings(loft, bucket):
    day = nightly.days_ago(1)
    rows = series(3000, nightly.noon(day))
    bucket.put("day", pack(NAME, rows))
    job = nightly.job(format="miniseed", split="none", output="volumes/{date}", at="00:00")
    loft.configure(only_by_settings(loft, bucket) + job)
    with loft.serve(bucket.url(), "--workers", "2") as url:
        for _ in range(4):
            assert_samples(requests.get(url + QUERY, {"sta": "ALP"}, timeout=60).content, {NAME: rows})
        eventually((loft.home / f"volumes/{day}").exists)
    assert_samples((loft.home / f"volumes/{day}").read_bytes(), {NAME: rows})


def test_lapsed_keys_show_in_the_log_and_health_and_new_ones_need_no_restart(loft, bucket):
    profile = "[default]\naws_access_key_id = {}\naws_secret_access_key = {}\naws_session_token = {}\n"
    (credentials := loft.home / "credentials").write_text(profile.format(KEY_ID, SECRET, TOKEN))
    del loft.env["AWS_ACCESS_KEY_ID"], loft.env["AWS_SECRET_ACCESS_KEY"]
    loft.env |= {"AWS_SHARED_CREDENTIALS_FILE": str(credentials), "SEEDLOFT_SWEEP_SECONDS": "0.2"}
    for key in ("day", "cold", "denied"):
        bucket.put(f"hidden/{key}", RECORDS)
    bucket.fail("InvalidObjectState", key="hidden/cold")
    bucket.fail("AccessDenied", key="hidden/denied")
    with loft.serve(bucket.url("hidden")) as url:
        bucket.fail("ExpiredToken")
        refused = requests.get(url + QUERY, {"sta": "ALP"}, timeout=60)
        assert refused.status_code == 503
        wait_for(loft.server, "the keys from the AWS profile 'default' have expired")
        routes = ("/health", "/metrics", "/api/v1/files", "/api/v1/spans", "/api/v1/problems", "/api/v1/summary")
        public = [refused.text, *(requests.get(url + route, timeout=60).text for route in routes)]
        assert "archive tier" in "".join(public)
        assert not any(
            private in text for text in public for private in (bucket.name, "hidden", bucket.endpoint, "AWS")
        )
        credentials.write_text(profile.format("RENEWED", SECRET, TOKEN))
        bucket.stop_failing()
        bucket.forget_calls()
        assert_samples(requests.get(url + QUERY, {"sta": "ALP"}, timeout=60).content, {NAME: ROWS})
        assert {call.key_id for call in bucket.reads} == {"RENEWED"}
    stored = [file.read_bytes() for file in loft.home.glob("catalog.db*")]
    assert_no_keys(*public, *stored, loft.server.log.read_text())


@pytest.mark.cluster
def test_workers_read_a_bucket_and_no_key_passes_through_the_broker(loft, bucket, monkeypatch):
    truth = nightly.fill(loft)
    url = moved_up(loft, bucket)
    loft.env["AWS_SESSION_TOKEN"] = TOKEN
    loft.configure(f'[[buckets]]\nname = "{bucket.name}"\nregion = "us-west-2"\n' + nightly.job())
    traffic = []  # all that the sender gives to Redis, and gets from it

    def noting(method):
        def noted(*arguments, **more):
            traffic.append(repr((arguments, response := method(*arguments, **more))))
            return response

        return noted

    for name in ("send_packed_command", "read_response"):
        monkeypatch.setattr(redis.Connection, name, noting(getattr(redis.Connection, name)))
    with broker_of(loft), loft.start("worker", "--processes", "2") as worker:
        wait_for(worker, "Working for")
        bucket.fail("ExpiredToken", on="get")
        assert "have expired" in loft.run("index", url, status=1).stderr
        bucket.stop_failing()
        loft.run("index", url)
        nightly.run(loft)
    nightly.assert_once(loft, [nightly.FURT, nightly.MANZ], nightly.of_day(truth))
    assert {call.region for call in bucket.calls} == {"us-west-2"}
    bodies = list(map(base64.b64decode, re.findall(r'"body": "([\w+/=]+)"', "".join(traffic))))
    assert any(url.encode() in body for body in bodies) and "have expired" in "".join(traffic)
    assert_no_keys(*traffic, *bodies, worker.log.read_text())
