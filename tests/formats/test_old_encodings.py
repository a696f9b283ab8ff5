"""Legacy encodings and described formats, from index to extract."""

import os
import subprocess

import numpy as np
import obspy
import pytest

from tests.support import handmade as h
from tests.support.judges import assert_samples, samples
from tests.support.old_records import (
    BHZ,
    FORMATS,
    add,
    assert_served,
    described,
    headers,
    noting,
    problems,
    record,
    rows,
    words,
)
from tests.support.records import iso, pack
from tests.support.shared import CORPUS
from tests.support.usnsn import usnsn_series

MANTISSAS, GAINS = np.arange(300) * 13 - 1900, np.arange(300) % 4
RDSEED = os.environ.get("ACCEPTANCE_RDSEED")
GEOSCOPE_KEYS = ("W2 D0-11 A-2048", "D12-14", "E2:0:-1")


def three_bytes(values):
    return b"".join(int(value).to_bytes(3, signed=True) for value in values)


# By encoding: the payload, and the samples that it stands for.
LEGACY = {
    2: (three_bytes(MANTISSAS * 4000), MANTISSAS * 4000),
    12: (three_bytes(MANTISSAS * 4000), MANTISSAS * 4000.0),
    13: (words(GAINS << 12 | MANTISSAS + 2048, ">u2"), MANTISSAS / 2.0**GAINS),
    16: (words(GAINS << 14 | MANTISSAS + 8191, ">u2"), MANTISSAS * np.array([1, 4, 16, 128])[GAINS]),
    17: (words(MANTISSAS << 4 | GAINS, ">i2"), MANTISSAS * 2.0 ** (10 - GAINS)),
    18: (words(GAINS << 12 | MANTISSAS + 2048, ">u2"), MANTISSAS / 2.0**GAINS),
    30: (words(GAINS << 12 | MANTISSAS & 0xFFF, ">u2"), MANTISSAS * 2 ** (10 - GAINS)),
    32: (words(MANTISSAS, ">i2"), MANTISSAS),
    33: (words(GAINS << 14 | MANTISSAS + 8191, ">u2"), MANTISSAS * np.array([1, 4, 16, 128])[GAINS]),
}


def index(loft, *parts):
    loft.add("file", *parts)
    loft.index()


def station():
    return bytes(headers(h.Volume(), h.b010()))


def window(truth, first, last):
    return {"start": iso(truth[first, 0]), "end": iso(truth[last, 0])}


@pytest.mark.parametrize("encoding", [*LEGACY, 15])
def test_a_legacy_record_is_copied_whole_and_cut_exactly(loft, encoding):
    payload, values = LEGACY.get(encoding) or usnsn_series()
    # USNSN keeps a constant in the record's last four bytes.
    payload = payload[:-4].ljust(4028, b"\0") + payload[-4:] if encoding == 15 else payload
    stored, truth = record(payload, len(values), encoding=encoding), rows(values)
    index(loft, station(), stored)
    with noting("reencode=legacy" if encoding in (2, 15, 17, 18, 33) else None):
        assert loft.get() == stored
    assert_samples(loft.get(format="miniseed3"), {BHZ: truth})
    for format in FORMATS:
        assert_samples(loft.get(format=format, **window(truth, 3, 60)), {BHZ: truth[3:61]})


@pytest.mark.parametrize(
    ("name", "family", "keys", "payload", "values"),
    [
        ("SRO Gain Ranged", 1, ("M0", "W2 D0-11 C2", "D12-15", "E2:0:-1:10"), *LEGACY[30]),
        ("GEOSCOPE 3-bit", 1, ("M0", *GEOSCOPE_KEYS), *LEGACY[13]),
        ("Offset bytes", 0, ("M0", "W1 D0-7 A-128"), words(GAINS + 100, "u1"), GAINS - 28),
        ("Steim-1, by name alone", 50, (), pack(BHZ, rows(MANTISSAS), rate=20, encoding=10)[0][64:], MANTISSAS),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_records_without_blockette_1000_are_decoded_by_blockette_30(loft, name, family, keys, payload, values):
    index(loft, described(name, family, keys, *(record(payload, 300, second, begins=64) for second in (0, 15))))
    for format in FORMATS:
        assert_served(loft, {BHZ: rows(np.tile(values, 2))}, format)


@pytest.mark.parametrize(("key", "fields"), [("M3 I0", {}), ("M3 I1", {}), ("M3", {"encoding": 13})])
def test_multiplexed_sub_channels_become_channels(loft, key, fields):
    channels, stored = ("BHZ", "BHN", "BHE"), np.frombuffer(LEGACY[13][0], ">u2").reshape(3, 100)
    payload = words(stored if "I1" in key else stored.T, ">u2")
    records = (record(payload, 300, second, **fields) for second in (0, 5))
    index(loft, described("GEOSCOPE multiplexed", 1, (key, *GEOSCOPE_KEYS), *records, channels=channels))
    parts = zip(channels, LEGACY[13][1].reshape(3, 100), strict=True)
    truth = {f"IU.ANMO..{channel}": rows(np.tile(values, 2)) for channel, values in parts}
    for format in FORMATS:
        assert_served(loft, truth, format)


@pytest.mark.parametrize("keys", [("M3", "W2 D0-15 C2"), ("M0", "W2 Q9"), ("Z9", "W2 D0-15 C2")])
def test_a_format_that_cannot_be_followed_loses_no_byte(loft, keys):
    """Two sub-channels have no name, or the keys are wrong."""
    index(loft, described("Puzzle", 0, keys, record(LEGACY[32][0], 300)))
    data = loft.get()
    assert (data[52], data[64:664]) == (100, LEGACY[32][0])
    assert "'Puzzle' has unusable keys or lacks a sub-channel" in problems(loft)[0]["cause"]


@pytest.mark.parametrize(("family", "encoding"), [(80, 0), (90, 100)])
def test_text_and_opaque_families_pass_through(loft, family, encoding):
    payload = b"Mass centred at 00:00\r\n"
    index(loft, described("Whatever", family, (), record(payload, len(payload), rate=0)))
    for format in ("miniseed", "seed"):
        data = loft.get(format=format)[-4096:]
        assert (data[52], data[64:].rstrip(b"\0")) == (encoding, payload)
    data = loft.get(format="miniseed3")
    assert data[15] == encoding and data.rstrip(b"\0").endswith(payload)


def test_a_full_opaque_record_gets_a_longer_one_in_a_volume(loft):
    payload = bytes(range(1, 233)) * 2
    index(loft, described("Whatever", 90, (), *(record(payload, 464, second, length=512) for second in (0, 30))))
    assert loft.get(format="seed").count(payload) == 2


@pytest.mark.parametrize("fields", [{}, {"encoding": 31}])
def test_hglp_is_decoded_where_its_volume_gives_keys(loft, fields):
    """The standard does not define HGLP, so these keys only stand for whatever a volume may say."""
    keys = ("M0", "W2 D0-14 A-16384")
    index(loft, described("HGLP Format", 0, keys, record(words(MANTISSAS + 16384, ">u2"), 300, **fields)))
    for format in FORMATS:
        assert_served(loft, {BHZ: rows(MANTISSAS)}, format)


@pytest.mark.parametrize(("encoding", "in_version_3"), [(19, 19), (31, 100), (77, 77)])
def test_what_has_no_decoder_is_indexed_and_served_whole(loft, encoding, in_version_3):
    payload = bytes(range(1, 256)) * 4
    stored = [record(payload, 200, second, encoding=encoding) for second in (0, 10, 20)]
    index(loft, station(), stored)
    inside = {"start": "1989-01-01T00:00:12", "end": "1989-01-01T00:00:13"}
    with noting("is sent whole, since there is no decoder"):
        assert loft.get(**inside) == stored[1]
        assert loft.get(format="seed", **inside)[-4090:] == stored[1][6:]
    with noting("is sent (whole|as opaque data)"):
        data = loft.get(format="miniseed3", **inside)
    assert data[15] == in_version_3 and data.rstrip(b"\0").endswith(payload)


@pytest.mark.parametrize("format", FORMATS)
def test_padding_never_stands_in_for_samples_that_a_record_lacks(loft, format):
    """The volume ends in the middle of its only record, whose length nothing else confirms."""
    index(loft, station(), record(words(MANTISSAS), 300, begins=64)[:1024])
    with noting("sent as opaque data"):
        data = loft.get(format=format)
    assert data[{"miniseed": 52, "miniseed3": 15, "seed": 52 - 4096}[format]] == 100


def test_an_unknown_encoding_is_not_guessed_until_it_is_named(loft):
    index(loft, (record(LEGACY[32][0], 300, second) for second in (0, 15)))
    assert loft.get()[52] == 100 and "--encoding" in problems(loft)[0]["cause"]
    loft.run("index", loft.archive, "--rescan", "--encoding", "dwwssn")
    assert_served(loft, {BHZ: rows(np.tile(MANTISSAS, 2))}, "miniseed")


def test_a_volume_overrules_the_named_encoding(loft):
    loft.add("volume", bytes(add(headers(h.Volume(), h.b010()), record(words(MANTISSAS), 300))))
    loft.index(encoding="int16")
    assert_samples(loft.get(), {BHZ: rows(MANTISSAS)})


def stored_words(path, kind):
    data = path.read_bytes()
    places = ((at, int.from_bytes(data[at + 30 : at + 32])) for at in range(0, len(data), 4096))
    return np.concatenate(
        [np.frombuffer(data, kind, n, at + int.from_bytes(data[at + 44 : at + 46])) for at, n in places]
    )


@pytest.mark.corpus
@pytest.mark.parametrize("in_settings", [False, True])
@pytest.mark.parametrize(
    ("name", "encoding", "kind"),
    [
        ("32Bit_int.GUM.CS..SHZ.1992.010.D", "int32", ">i4"),
        ("32bitInt.NoBlkt1000.seed", "int32", ">i4"),
        ("DWWSSN_SN_IEEE.shortint.A11.GY..SHZ.1993.217.D", "dwwssn", ">i2"),
    ],
)
def test_public_files_are_read_in_the_named_encoding(loft, name, encoding, kind, in_settings):
    path = CORPUS / "obspy-branches/mseed-bizzare" / name
    if in_settings:
        loft.configure(f'[[encodings]]\nselect = ["*.*.*.*"]\nencoding = "{encoding}"\n')
    loft.run("index", path, *([] if in_settings else ["--encoding", encoding]))
    (found,) = samples(loft.get()).values()
    np.testing.assert_array_equal(found[:, 1], stored_words(path, kind))


@pytest.mark.corpus
def test_the_public_usnsn_file_proves_its_own_encoding(loft):
    path = CORPUS / "obspy-branches/mseed-bizzare/USNSN_compression.AAM.US..BHZ.1997.001.D"
    loft.run("index", path, "--encoding", "int32")
    (found,), data = samples(loft.get()).values(), path.read_bytes()
    assert len(found) == sum(int.from_bytes(data[at + 30 : at + 32]) for at in range(0, len(data), 4096))
    assert found[-1, 1] == int.from_bytes(data[-4:], signed=True)  # the last reverse integration constant


def refused_records():
    """One channel for each encoding that libmseed refuses, with its headers, and the samples by channel."""
    stored, truth, blockettes = [], {}, [h.b050()]
    for encoding, channel in {2: "BH1", 15: "BH2", 17: "BH3", 18: "BH4", 33: "BH5"}.items():
        payload, values = LEGACY.get(encoding) or usnsn_series()
        payload = payload[:-4].ljust(4028, b"\0") + payload[-4:] if encoding == 15 else payload
        stored.append(record(payload, len(values), encoding=encoding, channel=channel))
        truth[f"IU.ANMO..{channel}"] = rows(values)
        blockettes += [h.b052(channel), *h.RESPONSE]
    return bytes(h.dataless(*blockettes)), stored, truth


def test_records_that_readers_refuse_are_noted_or_reencoded_on_request(loft):
    dataless, stored, truth = refused_records()
    modern = pack("IU.COLA..BHZ", rows(MANTISSAS), rate=20)
    index(loft, dataless, stored, modern)
    for format in ("miniseed", "seed"):
        noted = loft.run("extract", "--sta", "ANMO", "--format", format, "-o", f"copied.{format}").stderr
        assert noted.count("reencode=legacy") == len(truth)
        done = loft.run("extract", "--sta", "ANMO", "--format", format, "--reencode", "legacy", "-o", format)
        assert "Note" not in done.stderr
        assert_samples((loft.home / format).read_bytes(), truth)
    assert_samples(loft.client().get("/fdsnws/dataselect/1/query?sta=ANMO&reencode=legacy").content, truth)
    assert loft.get(station="COLA", reencode="legacy") == b"".join(modern)


def test_a_job_reencodes(loft):
    dataless, stored, truth = refused_records()
    index(loft, dataless, stored)
    loft.configure('[[jobs]]\nname = "old"\nselect = ["*.*.*.*"]\nreencode = "legacy"\noutput = "out/{date}.mseed"\n')
    loft.run("jobs", "run", "old", "--date", "1989-01-01")
    assert_samples((loft.home / "out/1989-01-01.mseed").read_bytes(), truth)


@pytest.mark.slow
@pytest.mark.skipif(not RDSEED, reason="ACCEPTANCE_RDSEED does not name an rdseed")
def test_rdseed_reads_reencoded_records_exactly(loft, tmp_path):
    dataless, stored, truth = refused_records()
    index(loft, dataless, stored)
    (tmp_path / "out.seed").write_bytes(loft.get(format="seed", reencode="legacy"))
    command = [RDSEED, "-f", "out.seed", "-d", "-o", "1"]
    subprocess.run(command, cwd=tmp_path, capture_output=True, timeout=60, check=False)  # its status tells nothing
    found = {trace.id: trace.data for trace in obspy.read(tmp_path / "*.SAC")}
    for trace in obspy.read(tmp_path / "out.seed"):
        np.testing.assert_array_equal(found.pop(trace.id), trace.data.astype(np.float32), err_msg=trace.id)
    assert not found and len(obspy.read(tmp_path / "out.seed")) == len(truth)
