"""A bucket that is busy is asked again, and an object that is replaced, deleted or rotten gives no wrong byte."""

import logging
from concurrent.futures import wait

import pytest

from archive_tools.assembly.plan import plan
from archive_tools.assembly.waveforms import fetcher, repairs
from archive_tools.catalog.database import Catalog
from archive_tools.catalog.tables import files, record_offsets
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.model.deadline import OutOfTimeError, on_each_check, time_limit
from archive_tools.model.errors import ArchiveError, GoneError, ReplacedError, RotError, TransientError
from archive_tools.model.request import Request
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.storage import fetching, timed_objects
from tests.support.growing import flip
from tests.support.judges import assert_samples
from tests.support.records import INT32, MIDNIGHT, SECOND, cut, iso, pack, series, stationxml

QUERY = "/fdsnws/dataselect/1/query"
NAME = "XX.ALP..HHZ"
ROWS = series(15_000)
RECORDS = pack(NAME, ROWS, encoding=INT32)
WHOLE = b"".join(RECORDS)
OTHER_ROWS = series(15_000, seed=1)
OTHER_RECORDS = pack(NAME, OTHER_ROWS, encoding=INT32)
START, END = MIDNIGHT + 100 * SECOND, MIDNIGHT + 120 * SECOND
WINDOW = {"start": iso(START), "end": iso(END)}


@pytest.fixture(autouse=True)
def one_core(monkeypatch):
    """Scan in this process, since starting others would take most of a test's time."""
    monkeypatch.setattr("archive_tools.indexer.scanning.cores", lambda: 1)


@pytest.fixture
def stocked(loft, bucket):
    """Index the object `day`, and its metadata on the disk."""
    bucket.put("day", RECORDS)
    loft.add("stations.xml", stationxml(NAME))
    loft.run("index", bucket.url(), loft.archive)
    bucket.forget_calls()


@pytest.fixture
def large(monkeypatch):
    """Make every request a large one, whose blocks are fetched as it is sent."""
    monkeypatch.setattr(fetcher, "_SMALL_REQUEST", 1)


def planned(loft):
    with Catalog(loft.catalog) as catalog:
        return plan(catalog, Request([Selector.exactly(Source(*NAME.split(".")))]))


def update(loft, statement):
    with Catalog(loft.catalog, write=True) as catalog, catalog.writing() as db:
        db.execute(statement)


@pytest.mark.parametrize("fault", ["SlowDown", "InternalError", "drop", "short"])
def test_a_passing_failure_is_retried(loft, bucket, stocked, fault):
    bucket.fail(fault, times=2)
    assert loft.client().get(QUERY).content == WHOLE
    assert [call.fault for call in bucket.calls] == [fault, fault, None]


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["hang", "stall"])
def test_a_silent_connection_is_given_up_for_a_new_one(loft, bucket, stocked, fault):
    bucket.fail(fault, times=1)
    assert loft.client().get(QUERY).content == WHOLE
    assert [call.fault for call in bucket.calls] == [fault, None]


@pytest.mark.parametrize(("fault", "cause"), [("SlowDown", "503 SlowDown"), ("short", "broke off")])
def test_a_lasting_failure_ends_in_503_at_the_time_limit(loft, bucket, stocked, caplog, fault, cause):
    loft.configure("[limits]\nquery_seconds = 1")
    client = loft.client()
    bucket.fail(fault)
    with caplog.at_level(logging.ERROR, "seedloft"):
        answer = client.get(QUERY)
    assert (answer.status_code, bucket.name in answer.text) == (503, False)
    assert "Retry-After" in answer.headers
    assert f"{bucket.url('day')} cannot be read" in caplog.text
    assert cause in caplog.text
    bucket.stop_failing()
    assert client.get(QUERY).content == WHOLE


def test_a_bucket_that_hangs_ends_in_503_at_the_time_limit(loft, bucket, stocked):
    loft.configure("[limits]\nquery_seconds = 0.5")
    bucket.fail("hang")
    answer = loft.client().get(QUERY)
    assert (answer.status_code, "query_seconds" in answer.text) == (503, True)


def test_sending_retries_for_as_long_as_planning_would(loft, bucket, stocked, large):
    with time_limit(0.5):
        answer = planned(loft)
    bucket.fail("SlowDown")
    with pytest.raises(TransientError, match=r"day cannot be read: .*SlowDown.* tried for \d\.\d seconds"):
        list(answer.chunks())


def test_an_operator_does_not_wait_for_ever(loft, bucket, stocked, monkeypatch):
    monkeypatch.setattr(fetching, "_RETRY_SECONDS", 0.2)
    bucket.fail("drop")
    done = loft.run("extract", "--format", "miniseed", "-o", "out", status=None)
    assert done.status != 0
    assert f"{bucket.url('day')} cannot be read" in done.stderr
    assert not (loft.home / "out").exists()


@pytest.mark.parametrize("fault", ["ExpiredToken", "InvalidObjectState", "AccessDenied"])
def test_a_failure_that_will_not_pass_is_not_retried(loft, bucket, stocked, large, fault):
    bucket.fail(fault)
    assert loft.client().get(QUERY).status_code == 503
    assert len(bucket.calls) == 1


def test_fetching_ends_when_the_client_leaves(loft, bucket, stocked, monkeypatch):
    fetches, start = [], fetching.Fetch.__init__
    monkeypatch.setattr(fetching.Fetch, "__init__", lambda fetch, *given: start(fetch, *given) or fetches.append(fetch))
    monkeypatch.setattr(fetching, "_RETRY_SECONDS", 600)

    def leave_once_refused():
        if fetches and bucket.calls:
            raise ConnectionAbortedError

    bucket.fail("SlowDown")
    with pytest.raises(ConnectionAbortedError), on_each_check(leave_once_refused):
        planned(loft)
    assert not wait([fetch._future for fetch in fetches], timeout=60).not_done


@pytest.mark.parametrize("format", ["miniseed", "seed"])
@pytest.mark.parametrize("window", [{}, WINDOW], ids=["whole", "window"])
@pytest.mark.parametrize("is_large", [False, True])
def test_a_replaced_object_is_scanned_for_the_request(loft, bucket, stocked, request, format, window, is_large):
    if is_large:
        request.getfixturevalue("large")
    bucket.put("day", OTHER_RECORDS)
    truth = {NAME: OTHER_ROWS}
    assert_samples(loft.get(format=format, **window), cut(truth, START, END) if window else truth)


@pytest.mark.parametrize("fault", ["hang", "SlowDown"])
@pytest.mark.parametrize("sound_calls", [1, 2])
def test_the_scan_of_a_replaced_object_ends_at_the_time_limit(loft, bucket, stocked, monkeypatch, fault, sound_calls):
    monkeypatch.setattr(timed_objects, "_PART", 20_000)
    bucket.put("day", OTHER_RECORDS)
    bucket.fail(fault, after=sound_calls)
    with time_limit(0.3), pytest.raises((OutOfTimeError, TransientError), match=r"0\.3 seconds|was tried for"):
        planned(loft)
    assert any(call.range and call.range[1] <= 40_000 for call in bucket.reads)


def test_a_replaced_object_is_scanned_in_parts_that_are_all_of_one_state(loft, bucket, stocked, monkeypatch):
    monkeypatch.setattr(timed_objects, "_PART", 10_000)
    bucket.put("day", OTHER_RECORDS)
    assert loft.client().get(QUERY).content == b"".join(OTHER_RECORDS)
    with time_limit(30), ArchiveFile(bucket.url("day")) as opened:
        bucket.put("day", RECORDS)
        with pytest.raises(ReplacedError):
            opened.read(0, len(WHOLE))


def test_an_object_that_now_ends_before_the_indexed_range_is_scanned(loft, bucket, stocked):
    bucket.put("day", shorter := pack(NAME, ROWS))
    assert 512 * len(shorter) < len(WHOLE) / 2
    assert_samples(loft.get(**WINDOW), cut({NAME: ROWS}, START, END))


def test_an_object_that_was_uploaded_again_with_more_data_gives_them(loft, bucket):
    bucket.put("day", RECORDS[:64])
    loft.run("index", bucket.url())
    bucket.put("day", RECORDS)
    assert loft.get() == WHOLE


def test_an_object_that_has_lost_data_is_refused_without_waiting(loft, bucket, stocked):
    bucket.put("day", RECORDS[:64])
    with pytest.raises(ArchiveError, match=r"day has lost data of XX\.ALP\.\.HHZ"):
        loft.get()
    bucket.forget_calls()
    assert loft.client().get(QUERY).status_code == 503
    assert len(bucket.calls) == 2  # its blocks, and the scan


def test_without_an_etag_the_time_tells_of_a_replacement(loft, bucket, stocked):
    update(loft, files.update().values(etag=None))
    assert (loft.get(), len(bucket.calls)) == (WHOLE, 1)
    update(loft, files.update().values(modified=files.c.modified - 5 * SECOND))
    bucket.put("day", OTHER_RECORDS)
    assert loft.get() == b"".join(OTHER_RECORDS)


def test_a_deleted_object_is_found_before_the_first_byte(loft, bucket, large):
    bucket.put("first", RECORDS[:64])
    bucket.put("second", RECORDS[64:])
    loft.run("index", bucket.url())
    bucket.delete("second")
    with pytest.raises(GoneError, match="second cannot be read"):
        planned(loft)
    assert loft.client().get(QUERY).status_code == 503


def test_a_replacement_after_planning_gives_the_planned_bytes_or_an_error(loft, bucket, stocked, large):
    answer = planned(loft)
    bucket.put("day", RECORDS, OTHER_RECORDS)
    assert b"".join(answer.chunks()) == WHOLE  # the checksums vouch for them
    for replacement in (OTHER_RECORDS, RECORDS[:10]):
        bucket.put("day", RECORDS)
        answer = planned(loft)
        bucket.put("day", replacement)
        with pytest.raises(ReplacedError, match="day cannot be read: it has been replaced"):
            next(answer.chunks())


def test_the_etag_guards_spans_without_checksums(loft, bucket, stocked, large):
    update(loft, record_offsets.update().values(checksums=None))
    assert loft.get() == WHOLE
    answer = planned(loft)
    bucket.put("day", OTHER_RECORDS)  # whose headers are the same
    with pytest.raises(ReplacedError):
        next(answer.chunks())
    assert loft.get() == b"".join(OTHER_RECORDS)


def rot_object(loft, bucket, offset):
    """Change a bit of `day`, and have the catalog hold the ETag that it then has."""
    with Catalog(loft.catalog) as catalog, catalog.reading() as db:
        sound = db.execute(record_offsets.select()).one().checksums
    bucket.put("day", WHOLE[:offset] + bytes([WHOLE[offset] ^ 1]) + WHOLE[offset + 1 :])
    loft.run("index", bucket.url())
    update(loft, record_offsets.update().values(checksums=sound))


def test_a_rotten_object_is_mended_from_a_disk(loft, bucket, stocked, monkeypatch):
    monkeypatch.setattr(repairs, "on_repair", [(reports := []).append])
    rot_object(loft, bucket, 40 * 512 + 300)
    with pytest.raises(RotError, match=f"{bucket.url('day')} has changed"):
        loft.get()
    loft.add("spare", RECORDS[1:])
    loft.index()
    assert loft.get() == WHOLE
    assert [report.split()[0] for report in reports] == [bucket.url("day")]


def test_a_rotten_file_is_mended_from_a_bucket(loft, bucket, monkeypatch):
    monkeypatch.setattr(repairs, "on_repair", [(reports := []).append])
    path = loft.add("day", RECORDS)
    bucket.put("spare", RECORDS[1:])
    loft.run("index", loft.archive, bucket.url())
    flip(path, 40 * 512 + 300)
    assert loft.get() == WHOLE
    assert [report.split()[0] for report in reports] == [str(path)]


@pytest.mark.parametrize(
    ("on_disk", "in_bucket"),
    [
        (RECORDS, RECORDS),
        (RECORDS[:80], RECORDS[50:]),
        (RECORDS[50:], RECORDS[:80]),
        (RECORDS, pack(NAME, ROWS[777:], length=4096)),
    ],
    ids=["twins", "disk first", "bucket first", "repacked"],
)
def test_copies_on_a_disk_and_in_a_bucket_are_sent_once(loft, bucket, on_disk, in_bucket):
    loft.add("day", on_disk)
    loft.add("stations.xml", stationxml(NAME))
    bucket.put("day", in_bucket)
    loft.run("index", loft.archive, bucket.url())
    for format in ("miniseed", "seed"):
        assert_samples(loft.get(format=format), {NAME: ROWS})
        assert_samples(loft.get(format=format, **WINDOW), cut({NAME: ROWS}, START, END))
