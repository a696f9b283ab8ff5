"""A stream's bytes can be read again, within a bounded space."""

import random

from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.storage import objects
from archive_tools.storage.recent_bytes import RecentBytes

DATA = random.Random(0).randbytes(1000)


def test_the_ring_gives_back_the_newest_bytes_and_owns_to_having_lost_the_rest():
    ring = RecentBytes(capacity=100)
    for end in range(37, len(DATA), 37):
        ring.append(DATA[end - 37 : end])
        oldest = max(0, end - 100)
        assert all(ring.read(at, min(50, end - at)) == DATA[at:end][:50] for at in range(oldest, end))
        assert (ring.start, ring.end) == (oldest, end)


def test_only_what_has_left_the_ring_is_fetched_again(bucket, monkeypatch):
    monkeypatch.setattr(objects, "RecentBytes", lambda: RecentBytes(capacity=400))
    with ArchiveFile(bucket.put("day", DATA)) as file:
        assert file.read(900, 100) + file.read(700, 100) == DATA[900:] + DATA[700:800]
        assert len(bucket.reads) == 1
        assert file.read(10, 20) == DATA[10:30]
        assert [call.range for call in bucket.reads] == [None, [10, 30]]


def test_a_read_that_the_stream_overshoots_still_gives_its_own_bytes(bucket, monkeypatch):
    monkeypatch.setattr(objects, "RecentBytes", lambda: RecentBytes(capacity=400))
    with ArchiveFile(bucket.put("day", DATA)) as file:
        assert file.read(0, 100) == DATA[:100]
