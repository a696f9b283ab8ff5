"""Indexing a bucket: what is read, what is only listed, and what is never forgotten."""

import json
import os
import signal
import subprocess
import sys

import pytest
import requests

import archive_tools
from archive_tools.catalog.database import Catalog
from archive_tools.indexer.first_index import begin_first_index
from archive_tools.indexer.targets import find_target
from archive_tools.storage import bucket as bucket_storage
from tests.support.live import eventually
from tests.support.records import pack, series, stationxml
from tests.support.watching import catalogued, indexed_paths

# Each object is a batch of its own, and there are two processes to scan them.
SMALL_BATCHES = (
    "from archive_tools.indexer import scanning\nscanning.cores, scanning._BUCKET_BATCH_BYTES = lambda: 2, 1"
)


def day(station, samples=100):
    return b"".join(pack(f"XX.{station}..HHZ", series(samples)))


def fill(bucket, *keys):
    for number, key in enumerate(keys):
        bucket.put(key, day(f"S{number}"))


def index(loft, *words):
    return json.loads(loft.run("index", "--json", *words).stdout)


def counts(report):
    return report["new"], report["changed"], report["unchanged"], report["removed"]


def keys(loft, bucket):
    return [path.removeprefix(bucket.url() + "/") for path in indexed_paths(loft)]


def roots(loft):
    return [line.split()[0].rstrip(":") for line in loft.run("archive", "list").stdout.splitlines() if "s3://" in line]


@pytest.mark.parametrize(
    ("named", "expected"),
    [("", ["a/1", "a/b/2", "ab"]), ("/", ["a/1", "a/b/2", "ab"]), ("/a", ["a/1", "a/b/2"]), ("/a/", ["a/1", "a/b/2"])],
)
def test_a_bucket_or_a_prefix_is_indexed(loft, bucket, named, expected):
    fill(bucket, "a/1", "a/b/2", "ab")
    loft.run("index", bucket.url() + named)
    assert keys(loft, bucket) == expected


def test_prefixes_nest_as_folders_do_and_mix_with_disks(any_loft, bucket):
    loft = any_loft
    fill(bucket, "a/b/1", "a/b/2", "a/c/3", "a/4")
    loft.add("day", day("DISK"))
    assert counts(index(loft, bucket.url("a/b/1"))) == (1, 0, 0, 0)
    assert counts(index(loft, bucket.url("a/b"), bucket.url("a/c"), loft.archive)) == (3, 0, 1, 0)
    assert counts(index(loft, bucket.url("a"), bucket.url("a/c"))) == (1, 0, 3, 0)
    assert roots(loft) == [bucket.url("a")]
    assert len(bucket.reads) == 4
    bucket.delete("a/b/1")
    bucket.delete("a/4")
    assert counts(index(loft, bucket.url("a/b"))) == (0, 0, 1, 1)
    assert set(catalogued(loft)) == {"DISK", "S1", "S2", "S3"}


def test_python_indexes_a_bucket(loft, bucket):
    bucket.put("data/day", day("A"))
    with loft.inside():
        report = archive_tools.index(bucket.url("data"))
    assert (report.new, report.undescribed) == (1, 1)


def test_each_object_is_fetched_once_and_gives_what_a_disk_gives(loft, bucket):
    channels = [pack(f"XX.MUX..HH{code}", series(1_000_000, seed=code)) for code in "ZNE"]
    objects = {
        "multiplexed": b"".join(record for records in zip(*channels, strict=False) for record in records),
        "reversed": b"".join(reversed(pack("XX.REV..HHZ", series(50_000)))),
        "small": day("A"),
        "stations.xml": stationxml("XX.A..HHZ"),
        "notes": b"not data",
    }
    assert len(objects["multiplexed"]) > 2**22  # more than a scan reads at a time
    for key, data in objects.items():
        bucket.put(key, data)
        loft.add(key, data)
    bucket.delay(0.1)
    report = index(loft, bucket.url())
    assert sorted((call.key, call.bytes) for call in bucket.reads) == sorted((k, len(v)) for k, v in objects.items())
    assert bucket.most_at_once > 1
    on_disk = index(loft, loft.archive, "--catalog", "disk.db")
    assert [report[name] for name in ("records", "spans", "channel_epochs")] == [
        on_disk[name] for name in ("records", "spans", "channel_epochs")
    ]
    assert loft.get(format="miniseed") == loft.get(format="miniseed", catalog="disk.db")


def test_a_rescan_only_lists(loft, bucket):
    fill(bucket, *"abcde")
    index(loft, bucket.url())
    bucket.delete("b")
    bucket.limit_pages(2)
    bucket.forget_calls()
    assert counts(index(loft, bucket.url())) == (0, 0, 4, 1)
    assert {call.operation for call in bucket.calls} == {"list"}


def test_an_object_replaced_at_once_by_one_of_its_size_is_read_again(loft, bucket, monkeypatch):
    monkeypatch.setattr("archive_tools.storage.objects.clamp", lambda time: 0)  # as if within one second
    assert len(day("OLD")) == len(day("NEW"))
    bucket.put("day", day("OLD"))
    index(loft, bucket.url())
    bucket.put("day", day("NEW"))
    bucket.forget_calls()
    assert counts(index(loft, bucket.url())) == (0, 1, 0, 0)
    assert list(catalogued(loft)) == ["NEW"]
    assert len(bucket.reads) == 1


def test_odd_keys_are_indexed_and_markers_of_folders_are_not(any_loft, bucket):
    odd = ["a b", "a#b", "a%20b", "a+b", "a..b", "a.x", "a/x", "a0", "é/ü", "日本", "\U0001f30b", "\uffee", "[x]"]
    fill(bucket, *(f"p #%+é/{key}" for key in odd))
    for marker in ("p #%+é/", "p #%+é/a/", "p #%+é/a0/", "p #%+é/empty/"):
        bucket.put(marker, b"")
    report = index(any_loft, bucket.url("p #%+é"))
    assert (counts(report), report["problems"]) == ((len(odd), 0, 0, 0), [])
    assert keys(any_loft, bucket) == sorted(f"p #%+é/{key}" for key in odd)
    assert counts(index(any_loft, bucket.url("p #%+é"))) == (0, 0, len(odd), 0)
    assert counts(index(any_loft, bucket.url("p #%+é/[[]x]"))) == (0, 0, 1, 0)


def test_the_highest_version_counts(loft, bucket):
    fill(bucket, "day", "day b", "day#1.bak", "day#2", "other#1")
    index(loft, bucket.url())
    assert keys(loft, bucket) == ["day b", "day#1.bak", "day#2", "other#1"]
    bucket.put("day#10", day("TEN"))
    assert counts(index(loft, bucket.url())) == (1, 0, 3, 1)
    assert keys(loft, bucket) == ["day b", "day#1.bak", "day#10", "other#1"]
    bucket.delete("day#10")
    assert counts(index(loft, bucket.url("da?"))) == (1, 0, 0, 1)
    assert keys(loft, bucket) == ["day b", "day#1.bak", "day#2", "other#1"]


def test_a_pattern_neither_reads_nor_forgets_what_lies_outside_it(loft, bucket):
    fill(bucket, "c/1/CIA", "c/1/CIB", "c/2/CIA", "c/2/CIB", "c/3/CIA/x")
    assert counts(index(loft, bucket.url("c/*/CIA*"))) == (3, 0, 0, 0)
    assert counts(index(loft, bucket.url("c/*/CIB"), bucket.url("c/[12]/*"), bucket.url("c/2"))) == (2, 0, 2, 0)
    assert len(bucket.reads) == 5
    bucket.delete("c/1/CIA")
    bucket.delete("c/1/CIB")
    assert counts(index(loft, bucket.url("c/*/CIB"))) == (0, 0, 1, 1)
    assert keys(loft, bucket) == ["c/1/CIA", "c/2/CIA", "c/2/CIB", "c/3/CIA/x"]


def test_a_new_version_that_is_named_by_itself_takes_the_place_of_the_old(loft, bucket):
    fill(bucket, "c/NAME#1", "c/NAMES", "c/OTHER")
    index(loft, bucket.url("c"))
    bucket.put("c/NAME#2", newer := day("S0", 200))
    assert counts(index(loft, bucket.url("c/NAME#2"))) == (1, 0, 0, 1)
    assert keys(loft, bucket) == ["c/NAME#2", "c/NAMES", "c/OTHER"]
    assert loft.get(station="S0") == newer


def test_a_pattern_counts_only_its_own_data_without_metadata(loft, bucket):
    fill(bucket, "c/1/A", "c/1/B", "c/2/B")
    assert "counting 3 periods" in loft.run("index", bucket.url("c")).stdout
    assert "counting 1 period " in loft.run("index", bucket.url("c/*/A")).stdout


def test_patterns_and_exclusions_spare_most_of_a_listing(loft, bucket, monkeypatch):
    monkeypatch.setattr(bucket_storage, "_PAGE", 2)
    bucket.limit_pages(2)
    fill(bucket, *(f"{folder}/{station}" for folder in "12" for station in "ABCDEFGHIJKLMNOPQRST"), "3/K")
    assert counts(index(loft, bucket.url("*/K*"))) == (3, 0, 0, 0)
    assert len([call for call in bucket.calls if call.operation == "list"]) <= 8  # of 21 pages
    bucket.forget_calls()
    assert counts(index(loft, bucket.url(), "--exclude", "[12]/")) == (0, 0, 1, 2)
    assert len(bucket.calls) <= 4


def test_only_a_finished_pattern_counts_as_indexed(loft, bucket):
    fill(bucket, "c/1/A", "c/1/B")
    index(loft, bucket.url("c/*/A"))
    with Catalog(loft.catalog, write=True) as catalog:
        targets = [find_target(bucket.url(key)) for key in ("c/*/A", "c/*/B", "c")]
        assert begin_first_index(catalog, targets) == targets[1:]


@pytest.mark.parametrize(
    ("named", "said"),
    [("dat", "no object is at or below"), ("data/*/x", "matches no object"), ("data/**", "one `*` for each folder")],
)
def test_a_mistyped_path_is_refused(loft, bucket, named, said):
    fill(bucket, "data/day")
    result = loft.run("index", bucket.url(named), status=None)
    assert result.status and said in result.stderr


@pytest.mark.parametrize("named", ["", "data", "data/*", "d*"])
def test_a_listing_that_comes_back_empty_forgets_nothing(loft, bucket, named):
    fill(bucket, "data/day")
    index(loft, bucket.url(named))
    bucket.delete("data/day")
    said = loft.run("index", bucket.url(named), status=1).stderr
    assert "Nothing was forgotten" in said and "seedloft archive remove" in said
    assert keys(loft, bucket) == ["data/day"]


def test_a_listing_that_fails_midway_forgets_nothing_and_other_paths_are_indexed(loft, bucket):
    fill(bucket, *"abcdef")
    index(loft, bucket.url())
    bucket.delete("a")
    bucket.limit_pages(2)
    bucket.fail("AccessDenied", on="list", after=2)
    loft.add("day", day("DISK"))
    said = loft.run("index", bucket.url(), loft.archive, status=1).stderr
    assert "cannot be listed" in said and "Nothing was forgotten" in said
    assert keys(loft, bucket) == ["archive/day", *"abcdef"]


def test_a_key_with_two_slashes_is_named_and_nothing_is_forgotten(loft, bucket):
    fill(bucket, "a/1", "z/2")
    index(loft, bucket.url())
    bucket.put("m//day", day("ODD"))
    said = loft.run("index", bucket.url(), status=1).stderr
    assert "m//day" in said and "rename or delete" in said
    assert keys(loft, bucket) == ["a/1", "z/2"]


def test_data_under_a_key_that_ends_with_a_slash_are_not_passed_over_in_silence(loft, bucket):
    fill(bucket, "day/", "other")
    (problem,) = index(loft, bucket.url())["problems"]
    assert problem["path"] == bucket.url("day") and "ends with `/`" in problem["cause"]


def test_one_object_that_keeps_failing_does_not_end_the_run(loft, bucket):
    fill(bucket, "bad", "good")
    bucket.fail("InternalError", on="get", key="bad")
    report = index(loft, bucket.url())
    assert (report["new"], [problem["path"] for problem in report["problems"]]) == (1, [bucket.url("bad")])


def test_an_archived_object_is_a_problem_until_it_is_restored(loft, bucket):
    fill(bucket, "cold", "warm")
    bucket.fail("InvalidObjectState", on="get", key="cold")
    report = index(loft, bucket.url())
    (problem,) = report["problems"]
    assert (report["new"], problem["path"]) == (1, bucket.url("cold")) and "restore" in problem["cause"]
    bucket.stop_failing()
    assert index(loft, bucket.url())["problems"] == []
    assert set(catalogued(loft)) == {"S0", "S1"}


def test_lapsed_keys_end_the_run_and_blame_no_object(loft, bucket):
    fill(bucket, "a", "b")
    bucket.fail("ExpiredToken", on="get")
    assert "expired" in loft.run("index", bucket.url(), status=1).stderr
    bucket.stop_failing()
    assert "the catalog has no data" in loft.run("inventory", "files", status=3).stderr


def test_a_stream_that_breaks_goes_on_where_it_was(loft, bucket):
    bucket.put("day", data := day("A", 2_000_000))
    bucket.fail("short", times=1, on="get")
    assert index(loft, bucket.url())["problems"] == []
    assert len(bucket.reads) == 2 and bucket.reads[1].range[0] > 0
    assert loft.get(format="miniseed") == data


def test_a_killed_run_resumes_where_it_was(loft, bucket):
    fill(bucket, *"abcdefghijklmnop")
    killing = """
from archive_tools.indexer import run
store, stored = run.store, []
def storing(*given):
    if len(stored) == 5:
        os.kill(os.getpid(), signal.SIGKILL)
    stored.append(store(*given))
    return stored[-1]
run.store = storing
"""
    assert loft.stopped(SMALL_BATCHES + killing, "index", bucket.url()) == (-9, "")  # and no scanner is left
    bucket.forget_calls()
    assert counts(index(loft, bucket.url())) == (11, 0, 5, 0)
    assert sorted(call.key for call in bucket.reads) == list("fghijklmnop")


@pytest.mark.parametrize("prelude", ["", SMALL_BATCHES], ids=["threads", "processes"])
def test_ctrl_c_ends_a_run_while_the_server_is_silent(loft, bucket, prelude):
    fill(bucket, "a", "b")
    bucket.fail("hang", on="get")
    prelude += "\nimport signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with loft.start("index", bucket.url(), prelude=prelude) as process:
        eventually(lambda: len(bucket.reads) == 2)
        os.killpg(process.pid, signal.SIGINT)
        assert (process.wait(10), process.log.read_text()) == (130, "")


def test_a_script_without_a_main_guard_scans_a_bucket_in_processes_and_never_forks(loft, bucket):
    fill(bucket, "a", "b", "c")
    for name in "AB":
        loft.add(name, day(name))
    loft.configure(f'[[buckets]]\nname = "{bucket.name}"\nregion = "eu-north-1"\n')
    script = f"""
import archive_tools, os
{SMALL_BATCHES}
scan_batch = scanning.scan_batch
os.fork = scanning.scan_batch = None  # so only a new interpreter can scan
print(archive_tools.index("{bucket.url()}").new)
scanning._BATCH_BYTES, scanning.scan_batch = 1, scan_batch
print(archive_tools.index("archive").new)
"""
    (loft.home / "script.py").write_text(script)
    said = subprocess.check_output([sys.executable, "script.py"], cwd=loft.home, env=loft.env, timeout=60)
    assert said.split() == [b"3", b"2"]
    assert {call.region for call in bucket.reads} == {"eu-north-1"}


def test_a_server_follows_its_bucket_and_outlasts_a_failed_listing(loft, bucket):
    fill(bucket, "data/1/A", "data/2/A")
    loft.configure("sweep_seconds = 0.2")
    with loft.serve(bucket.url("data/*/A")) as url:

        def stations():
            text = requests.get(f"{url}/fdsnws/availability/1/extent", timeout=60).text
            return [line.split()[1] for line in text.splitlines() if line.startswith("XX")]

        assert stations() == ["S0", "S1"]
        bucket.fail("AccessDenied", on="list")
        eventually(lambda: "cannot be listed" in loft.server.log.read_text())
        bucket.put("data/3/A", day("S2"))
        bucket.put("data/3/B", day("S3"))
        bucket.delete("data/1/A")
        assert stations() == ["S0", "S1"]
        bucket.stop_failing()
        eventually(lambda: stations() == ["S1", "S2"])
