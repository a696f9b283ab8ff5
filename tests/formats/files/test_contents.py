"""Properties of the scan: whatever a file holds, every whole record is found and nothing else is."""

import random
from contextlib import suppress
from unittest import mock

import numpy as np
import pytest
import xxhash
from hypothesis import given
from hypothesis import strategies as st
from pymseed import MS3Record

from archive_tools.formats.files.contents import read_contents
from archive_tools.formats.miniseed import scan
from archive_tools.formats.miniseed.describing import describe
from archive_tools.formats.miniseed.rewriting import Rewriter
from archive_tools.model.errors import SeedloftError
from tests.support.data_blockettes import EVERY
from tests.support.old_records import described, record
from tests.support.records import INT32, MIDNIGHT, SECOND, handmade, log_record, pack, series

NAME = "XX.STA..HHZ"
KINDS = [(2, 128), (2, 512), (3, 300), (2, 4096), (3, 1000)]
MIXED = [
    each
    for number, (version, length) in enumerate(KINDS)
    for each in pack(f"XX.S{number}..HHZ", series(length * 2, seed=number), version=version, length=length)
] + [log_record("XX.STA..LOG", MIDNIGHT, "text")]


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("scan") / "file"

    def read(data, block=scan.BLOCK):
        path.write_bytes(data)
        with mock.patch.object(scan, "BLOCK", block), mock.patch.object(scan, "_MARGIN", min(block, 4096) + 8192):
            contents = read_contents(path)
        assert contents.checksum == xxhash.xxh3_64_hexdigest(data) or contents.kind in ("resp", "stationxml")
        return contents

    return read


def places(contents):
    return sorted(
        place
        for span in contents.spans
        for place in zip(*map(np.ndarray.tolist, span.places(0, span.records)), strict=True)
    )


def laid_out(parts):
    """The file, and the offset and length of each part that is a whole record."""
    ends = np.cumsum([len(part) for part in parts]).tolist()
    return b"".join(parts), [
        (end - len(part), len(part)) for end, part in zip(ends, parts, strict=True) if part in MIXED
    ]


JUNK = st.binary(min_size=1, max_size=200) | st.sampled_from([b" " * 512, bytes(77), b"MS\x03", b"000001D "])
BLOCKS = st.sampled_from([700, 4096, 5000, scan.BLOCK])


@given(st.lists(st.sampled_from(MIXED) | JUNK, min_size=1, max_size=60), BLOCKS)
def test_records_are_found_among_junk_and_across_blocks(read, parts, block):
    data, expected = laid_out(parts)
    contents = read(data, block)
    assert places(contents) == expected
    records_end = sum(expected[-1]) if expected else 0
    tail = data[records_end:]
    is_harmless = bool(expected) and len(tail) < 128 and not tail.strip(b" \0\t\r\n\x1a")  # as editors add it
    skipped = records_end - sum(length for _, length in expected) + (0 if is_harmless else len(tail))
    assert bool(contents.problems) == bool(skipped)


@pytest.mark.slow
@pytest.mark.parametrize("last", [MIXED[0], next(each for each in MIXED if each.startswith(b"MS"))], ids=["2", "3"])
def test_a_file_cut_at_any_offset_keeps_the_records_before(read, last):
    for size in range(1, len(last)):
        data, expected = laid_out([MIXED[1], MIXED[-1], last[:size]])
        contents = read(data)
        assert (places(contents), [each.length for each in contents.problems]) == (expected, [size])


@given(st.lists(st.sampled_from(MIXED), min_size=2, max_size=8), st.sampled_from(MIXED[:-1]), st.data(), BLOCKS)
def test_a_record_cut_short_in_mid_file_hides_no_other(read, whole, victim, data, block):
    remains = victim[: data.draw(st.integers(1, len(victim.rstrip(b"\0")) - 8))]
    content, expected = laid_out([whole[0], remains, *whole[1:]])
    assert places(read(content, block)) == expected


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("inner", [MIXED[0], MIXED[0][:64], next(each for each in MIXED if each.startswith(b"MS"))])
@pytest.mark.parametrize("lead", [b"", b"junk"])
def test_a_header_within_a_payload_is_samples(read, version, inner, lead):
    words = np.frombuffer((bytes(64) + inner).ljust(900, b"\1"), "><"[version - 2] + "i4")
    rows = np.column_stack([series(len(words))[:, 0], words])
    (outer,) = pack(NAME, rows, encoding=INT32, length=1024, version=version)
    assert inner in outer
    assert places(read(lead + outer * 2)) == [(len(lead) + at, len(outer)) for at in (0, len(outer))]


def test_shuffled_multiplexed_and_duplicated_records_make_few_spans(read):
    records = [each for channel in "ZNE" for each in pack(f"XX.STA..HH{channel}", series(60_000, seed=channel))]
    for copies in (1, 2, 3):
        shuffled = random.Random(copies).sample(records * copies, len(records) * copies)
        assert [span.samples for span in read(b"".join(shuffled), 50_000).spans] == [60_000] * 3 * copies


@given(
    time=st.tuples(*(st.integers(*r) for r in [(1900, 2100), (1, 365), (0, 23), (0, 59), (0, 60), (0, 9999)])),
    rate=st.tuples(st.integers(-3000, 32767).filter(bool), st.integers(-100, 100).filter(bool)),
    actual=st.none() | st.floats(0.125, 5000, width=32),
    microseconds=st.integers(-50, 99),
    correction=st.integers(-(2**31), 2**31 - 1),
    applied=st.booleans(),
    order=st.sampled_from("><"),
)
def test_headers_read_as_libmseed_reads_them(time, rate, actual, microseconds, correction, applied, order):
    blockettes = [(1001, "BbxB", 0, microseconds, 0), *([(100, "f4x", actual)] if actual else [])]
    fields = {"time": time, "rate": rate, "correction": correction, "flags": (2 * applied, 0, 0), "order": order}
    data = handmade(range(60), blockettes=blockettes, **fields)
    theirs, (ours, valid) = MS3Record.parse(data), describe(2, np.frombuffer(data, np.uint8), np.zeros(1, np.int64))
    assert (valid[0], ours.start[0], ours.rate[0], ours.length[0]) == (True, theirs.starttime, theirs.samprate, 512)
    assert abs(ours.end[0] - theirs.endtime) <= 1 + (theirs.endtime - theirs.starttime) * 2**-50


SEEDS = [
    MIXED[0] + next(each for each in MIXED if each.startswith(b"MS")),
    handmade(range(20), blockettes=EVERY.values(), length=1024),
    handmade(range(100), bare=True) * 2,
    described("Pairs", 0, ("M2", "W2 D0-15 C2"), record(bytes(range(200)), 100), channels=("BHZ", "BHN")),
]


@given(
    st.sampled_from(SEEDS),
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 300), st.binary(min_size=1, max_size=4))),
)
def test_any_bytes_give_a_result_or_a_named_error(read, seed, changes):
    data = bytearray(seed)
    for logical_record, at, content in changes:
        at = (logical_record * 4096 + at) % len(seed)
        data[at : at + len(content)] = content
    for span in read(bytes(data)).spans:
        offsets, lengths = span.places(0, span.records)
        assert (offsets + lengths).max() <= len(data)
        (offset,), (length,) = span.places(0, 1)
        for version, keep in [(2, None), (3, None), (2, range(1, 3)), (3, range(1, 3))]:
            with suppress(SeedloftError):
                stored = bytes(data[offset : offset + length])
                for written in Rewriter(span, version, 512).rewrite(
                    stored, span.start, span.rate, keep if span.rate else None
                ):
                    assert span.start - SECOND <= written.start <= written.end


@pytest.mark.parametrize("skipped", [0, 5, 32], ids=["gapless", "a gap", "a gap of one block"])
@pytest.mark.parametrize("block", [20_000, 2**16, scan.BLOCK])
def test_a_blocks_checksum_is_that_of_its_records_however_the_file_is_read(read, block, skipped):
    records = pack("XX.STA..HHZ", series(60_000))
    parts = [records[:40], records[40 + skipped :]] if skipped else [records]
    contents = read(b"".join(map(b"".join, parts)), block)
    expected = [[b"".join(part[at : at + 32]) for at in range(0, len(part), 32)] for part in parts]
    found = [span.block_checksums.tolist() for span in contents.spans]
    assert found == [list(map(xxhash.xxh3_64_intdigest, blocks)) for blocks in expected]
