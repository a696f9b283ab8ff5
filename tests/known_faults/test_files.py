"""Faults of other archive software: what is found in archive files."""

import random

import numpy as np
import pytest

from tests.support import handmade as h
from tests.support.data_blockettes import EVERY, holds
from tests.support.judges import assert_samples, data_records
from tests.support.known_faults import NAME, between, index, listed, values
from tests.support.old_records import BHZ, add, headers, integers, problems, rows
from tests.support.records import FLOAT32, INT32, MIDNIGHT, SECOND, STEIM1, handmade, log_record, pack, series

TRUTH = series(6000)
RECORDS = pack(NAME, TRUTH)
COUNTS = np.arange(200)


def without_blockettes(record):
    return record[:39] + b"\0" + record[40:46] + bytes(18) + record[64:]


def test_records_without_blockette_1000_are_served_with_one(loft):
    index(loft, bytes(add(headers(h.Volume(), h.b010()), integers(COUNTS))), name="volume")
    index(loft, map(without_blockettes, pack(NAME, TRUTH, encoding=STEIM1)))
    data = loft.get()
    assert_samples(data, {BHZ: rows(COUNTS), NAME: TRUTH})
    assert {bytes(record.record)[48:50] for record in data_records(data)} == {(1000).to_bytes(2)}


@pytest.mark.parametrize(("kept", "records"), [(512, 3), (256, 2), (128, 2)])
def test_part_of_a_bare_record_is_not_taken_for_a_whole_one(loft, kept, records):
    first, second, third = map(without_blockettes, pack(NAME, TRUTH, encoding=STEIM1)[:3])
    index(loft, first, second, third[:kept])
    assert [(span["records"], span["record_length"]) for span in listed(loft, "spans")] == [(records, 512)]


def test_noise_records_do_not_end_a_volume(loft):
    volume = headers(h.Volume(), h.b010()).noise()
    add(volume, integers(COUNTS[:100], length=512, encoding=3) + b"000005".ljust(512) * 7).noise()
    index(loft, bytes(add(volume, integers(COUNTS[100:], 5))))
    assert_samples(loft.get(), {BHZ: rows(COUNTS)})
    assert problems(loft) == []


@pytest.mark.parametrize("quality", "DRQM")
def test_every_quality_letter_marks_data(loft, quality):
    record = integers(COUNTS)
    index(loft, bytes(add(headers(h.Volume(), h.b010()), record[:6] + quality.encode() + record[7:])))
    assert_samples(loft.get(format="seed", quality=quality), {BHZ: rows(COUNTS)})


def test_a_day_file_may_begin_with_a_lone_volume_header(loft):
    index(loft, bytes(h.Volume(512).header("V", h.b008("STA", "HHZ", network="XX", exponent=9))), RECORDS)
    assert (loft.get(), problems(loft)) == (b"".join(RECORDS), [])


def test_blank_bytes_in_mid_file_are_skipped_and_reported(loft):
    index(loft, RECORDS[:2], b" " * 512, RECORDS[2:])
    assert_samples(loft.get(), {NAME: TRUTH})
    assert [(each["offset"], each["length"]) for each in problems(loft)] == [(1024, 512)]


def test_a_file_that_is_being_written_is_indexed_to_its_last_whole_record(loft):
    index(loft, RECORDS[:3], RECORDS[3][:200])
    assert loft.get() == b"".join(RECORDS[:3])
    loft.add("file", RECORDS)
    loft.index()
    assert (loft.get(), problems(loft)) == (b"".join(RECORDS), [])


def test_zero_sample_records_are_kept_and_split_nothing(loft):
    detection = handmade([], time=(2020, 60, 23, 59, 0, 0), blockettes=[EVERY[201]])
    index(loft, RECORDS[:2], detection, RECORDS[2:])
    assert loft.get() == detection + b"".join(RECORDS)
    assert sorted(span["samples"] for span in listed(loft, "spans")) == [0, len(TRUTH)]
    assert listed(loft, "gaps") == []


def test_a_log_channel_is_selected_by_its_start_and_sent_whole(loft):
    logs = [log_record("XX.STA..LOG", MIDNIGHT + second * SECOND, "clock locked") for second in (1, 5)]
    index(loft, RECORDS, logs)
    answer = loft.client().get(
        "/fdsnws/dataselect/1/query", params={"cha": "*", **between(MIDNIGHT, MIDNIGHT + SECOND)}
    )
    assert answer.status_code == 200 and answer.content.endswith(logs[0])
    assert len(values(answer.content)) == 101


def test_each_record_has_its_own_identity_encoding_and_length(loft):
    parts = [
        pack(NAME, TRUTH[:2000], length=256),
        pack(NAME, TRUTH[2000:4000], length=4096, encoding=INT32),
        pack(NAME, TRUTH[4000:], version=3, length=700, encoding=STEIM1),
        pack("XX.STA..HDF", TRUTH, encoding=FLOAT32),
        [log_record("XX.STA..LOG", MIDNIGHT, "text")],
    ]
    records = [record for part in parts for record in part]
    index(loft, random.Random(1).sample(records, len(records)))
    assert_samples(loft.get(channel="HHZ"), {NAME: TRUTH})
    assert loft.get(channel="HDF,LOG") == b"".join(parts[3] + parts[4])


def test_records_out_of_order_make_no_gaps(loft):
    index(loft, random.Random(1).sample(RECORDS, len(RECORDS)))
    assert (len(listed(loft, "spans")), listed(loft, "gaps")) == (1, [])
    assert listed(loft, "completeness")[0]["seconds"] == 60


def test_bytes_that_are_not_text_are_kept(loft):
    detection = (*EVERY[201][:-1], b"\xff\xfe detector".ljust(24))
    record = handmade(range(100), codes=b"ST\xc4    HHZXX", blockettes=[detection], length=1024)
    index(loft, record)
    assert loft.get() == record
    cut = loft.get(start="2020-03-01T00:00:00.5")
    index(loft, loft.get(format="miniseed3"))
    for data in (cut, loft.get()):
        assert data[8:20] == record[8:20] and holds(data, detection)


def test_an_unknown_blockette_or_word_order_does_not_stop_the_read(loft):
    record = handmade(range(100), before=[EVERY[1002]], length=1024)
    index(loft, record[:65] + b"\x5f" + record[66:])
    assert record[60:66] == (1000).to_bytes(2) + b"\0\0\3\1"
    assert values(loft.get(start="2020-03-01T00:00:00.5")) == [*range(50, 100)]
