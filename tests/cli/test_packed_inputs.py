"""Compressed files, archives and standard input, as `convert`, `inspect` and `verify` read them."""

import bz2
import gzip
import io
import json
import lzma
import sys
import tarfile
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import obspy
import pytest

import seedloft
from archive_tools.formats.files import unpacking
from archive_tools.formats.files.contents import read_contents
from archive_tools.formats.files.unpacking import InputFile, Unpacker, UnpackingError
from tests.support.judges import assert_samples
from tests.support.records import pack, series

ROWS = series(2000)
DATA = b"".join(pack("XX.ALP..HHZ", ROWS))
OTHER = b"".join(pack("XX.BAY..HHZ", ROWS))


def tar(members, links=()):
    out = io.BytesIO()
    with tarfile.open(fileobj=out, mode="w") as archive:
        for name, target in links:
            link = tarfile.TarInfo(name)
            link.type, link.linkname = tarfile.SYMTYPE, str(target)
            archive.addfile(link)
        for name, data in members.items():
            member = tarfile.TarInfo(name)
            member.size, member.mtime = len(data), 1_000_000_000
            archive.addfile(member, io.BytesIO(data))
    return out.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", method) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return out.getvalue()


def unpack(folder, data, most_bytes=10**8, notes=None):
    (folder / "in").write_bytes(data)
    unpacker = Unpacker(folder / "out", most_bytes, ([] if notes is None else notes).append)
    return unpacker.unpack(InputFile("in", str(folder / "in")))


PACKED = {
    "gzip": (gzip.compress(DATA[:700]) + gzip.compress(DATA[700:]), "in"),
    "bzip2": (bz2.compress(DATA[:700]) + bz2.compress(DATA[700:]), "in"),
    "xz": (lzma.compress(DATA[:700]) + bytes(8) + lzma.compress(DATA[700:]) + bytes(4), "in"),
    "tar": (tar({"2020/day": DATA, "2020/._day": b"\0\5\x16\7"}), "in:2020/day"),
    "zip": (zipped({"2020/": b"", "2020/day": DATA}), "in:2020/day"),
    "nested": (zipped({"a.tgz": gzip.compress(tar({"day.xz": lzma.compress(DATA)}))}), "in:a.tgz:day.xz"),
}


@pytest.mark.parametrize("kind", PACKED)
def test_every_packing_gives_the_bytes_and_the_members_name(tmp_path, kind):
    data, name = PACKED[kind]
    (file,) = unpack(tmp_path, data)
    assert (file.name, Path(file.path).read_bytes()) == (name, DATA)
    assert [str(path) for path in (tmp_path / "out").glob("*/*")] == [file.path]


@pytest.mark.parametrize("kind", PACKED)
def test_a_file_that_is_cut_short_is_refused(tmp_path, kind):
    with pytest.raises(UnpackingError, match=r"in cannot be read: .* cut short"):
        unpack(tmp_path, PACKED[kind][0][:2000])


TWO = tar({"a": DATA, "b": OTHER})
SECOND_HEADER = TWO.index(OTHER) - 512


@pytest.mark.parametrize(
    "data",
    [
        TWO[:SECOND_HEADER],
        TWO[:SECOND_HEADER] + b"?" + TWO[SECOND_HEADER + 1 :],
        bz2.compress(DATA) + b"?" + bz2.compress(OTHER)[1:],
        tar({"x" * 3_000_000: DATA}),
    ],
    ids=["tar ends early", "tar header", "second bzip2 stream", "huge tar header"],
)
def test_damage_that_the_libraries_pass_over_is_refused(tmp_path, data):
    with pytest.raises(UnpackingError, match="damaged or cut short"):
        unpack(tmp_path, data)


def test_paths_and_links_are_not_trusted(tmp_path):
    (tmp_path / "secret").write_bytes(OTHER)
    names, notes = ["../../up", str(tmp_path / "absolute"), "..", "link/through", "two\nlines"], []
    links = [("link", tmp_path), ("peek", tmp_path / "secret")]
    files = unpack(tmp_path, tar(dict.fromkeys(names, DATA), links), notes=notes)
    assert [Path(file.path).read_bytes() for file in files] == [DATA] * 5
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in", "out", "secret"]
    assert (files[-1].name, Path(files[-1].path).stat().st_mtime) == ("in:two\\nlines", 1_000_000_000)
    assert [note.split()[0] for note in notes] == ["in:link", "in:peek"]


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_the_limit_is_on_what_comes_out(tmp_path, compress):
    with pytest.raises(UnpackingError, match=r"limit of 1,500,000 unpacked bytes; raise the setting unpacked_bytes"):
        unpack(tmp_path, compress(bytes(3_000_000)), 1_500_000)
    assert sum(path.stat().st_size for path in (tmp_path / "out").glob("*/*")) <= 1_500_000


def test_layers_and_members_are_limited(tmp_path, tmp_path_factory, monkeypatch):
    data = DATA
    for _ in range(6):
        data = gzip.compress(data)
    with pytest.raises(UnpackingError, match="more than 5 times"):
        unpack(tmp_path, data)
    monkeypatch.setattr(unpacking, "MOST_MEMBERS", 1)
    with pytest.raises(UnpackingError, match="more than 1 members"):
        unpack(tmp_path_factory.mktemp("members"), TWO)


@pytest.fixture
def scratch(loft, monkeypatch):
    """The temporary folder, which must be empty again at the end."""
    folder = loft.home / "scratch"
    folder.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    assert list(folder.iterdir()) == []


SENT = gzip.compress(tar({"README": b"Data.", "d/good": OTHER, "d/torn": DATA + DATA[:300]}))


def test_inspect_and_verify_name_archive_and_member(loft, scratch):
    (loft.home / "sent").write_bytes(SENT)
    (loft.home / "cut").write_bytes(SENT[:999])
    listed = json.loads(loft.run("inspect", "sent", "--json", "--records").stdout)
    assert [(each["path"], bool(each["records"])) for each in listed] == [
        ("sent:README", False),
        ("sent:d/good", True),
        ("sent:d/torn", True),
    ]
    assert "cut cannot be read: the gzip file is cut short" in loft.run("inspect", "cut", status=1).stderr
    report = json.loads(loft.run("verify", "cut", "sent", "--json", status=1).stdout)
    found = [(each["path"], each["rule"]) for each in report["findings"]]
    assert found == [("cut", "unreadable"), ("sent:d/torn", "damaged")]


@pytest.mark.parametrize("data", [DATA, gzip.compress(DATA)], ids=["plain", "gzip"])
def test_standard_input(loft, scratch, monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert loft.run("inspect", "-").stdout.startswith(f"standard input: miniSEED 2, {len(DATA):,} bytes")


def written(thing, format):
    out = io.BytesIO()
    thing.write(out, format=format)
    return out.getvalue()


@pytest.mark.parametrize(
    ("data", "words", "spans"),
    [
        (lambda: TWO, "a tar archive", 2),
        (lambda: tar({"notes": b"text"}), "a tar archive", 0),
        (lambda: gzip.compress(DATA, 0), "compressed with gzip", 0),  # whose records lie in the open
        (lambda: zipped({"a": DATA}), "a zip archive", 0),
        (lambda: written(obspy.Trace(np.arange(50, dtype="f4")), "SAC"), "SAC,", 0),
        (lambda: written(obspy.Catalog(), "QUAKEML"), "QuakeML;", 0),
    ],
)
def test_indexing_says_what_a_file_is(tmp_path, data, words, spans):
    (tmp_path / "file").write_bytes(data())
    contents = read_contents(tmp_path / "file")
    (problem,) = contents.problems
    assert (problem.kind, len(contents.spans)) == ("unrecognised", spans)
    assert problem.message.startswith(f"the file is {words}")


def test_the_records_of_a_zip_that_only_stores_them_are_served(loft):
    loft.add("sent.zip", zipped({"one": DATA, "other": OTHER}, zipfile.ZIP_STORED))
    [problem] = loft.index().problems
    assert "a zip archive" in problem.cause
    assert_samples(loft.get(), {"XX.ALP..HHZ": ROWS, "XX.BAY..HHZ": ROWS})


def test_convert_reads_the_archives_in_a_folder_and_spares_them(loft, scratch):
    sent = loft.add("sent", SENT)
    said = loft.run("convert", "archive", "-o", "out").stderr
    assert f"{sent}:d/torn, byte {len(DATA)}" in said and str(scratch) not in said
    assert_samples((loft.home / "out").read_bytes(), {"XX.ALP..HHZ": ROWS, "XX.BAY..HHZ": ROWS})
    assert "never overwritten" in loft.run("convert", "archive", "-o", sent, status=2).stderr


def test_convert_refuses_a_member_of_which_nothing_can_be_read(loft, scratch, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(tar({"good": DATA, "stub": DATA[:300]}))))
    assert "nothing can be read from standard input:stub;" in loft.run("convert", "-", "-o", "out", status=1).stderr


def test_convert_in_python(loft, scratch):
    (loft.home / "sent").write_bytes(SENT)
    with loft.inside(), pytest.warns(UserWarning, match="sent:d/torn"):
        size = seedloft.convert("sent", output="out", station="BAY")
    assert size == len(OTHER)
    assert_samples((loft.home / "out").read_bytes(), {"XX.BAY..HHZ": ROWS})


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_member_that_would_be_inflated_in_memory_is_refused(tmp_path, method):
    with pytest.raises(UnpackingError, match="compressed in a rare way"):
        unpack(tmp_path, zipped({"day": DATA}, method))
