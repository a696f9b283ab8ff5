"""The ZIP writer, judged by `zipfile`."""

import io
import zipfile
from datetime import datetime
from itertools import repeat

import pytest

from archive_tools.formats import zip_stream
from archive_tools.formats.zip_stream import Member, write_zip, zip_size


def member(name, data, year=2020):
    return Member(name, len(data), datetime(year, 3, 1, 12, 30, 10), lambda: iter([data[:3], data[3:]]))


@pytest.mark.parametrize("large", [zip_stream._LARGE, 100, 1])
def test_members_come_back_with_and_without_zip64(monkeypatch, large):
    monkeypatch.setattr(zip_stream, "_LARGE", large)
    contents = {"a": b"one", "b": bytes(range(200)), "c": b"three"}
    members = [
        member(name, data, year) for (name, data), year in zip(contents.items(), (1964, 2020, 2200), strict=True)
    ]
    data = b"".join(write_zip(members))
    assert len(data) == zip_size(members)
    with zipfile.ZipFile(io.BytesIO(data)) as bundle:
        assert {name: bundle.read(name) for name in bundle.namelist()} == contents
        assert bundle.getinfo("b").date_time == (2020, 3, 1, 12, 30, 10)


@pytest.mark.slow
def test_a_member_past_4_gb_and_more_members_than_16_bits_count(tmp_path):
    zeros = bytes(2**24)
    members = [Member("large", 257 * len(zeros), datetime(2020, 1, 1), lambda: repeat(zeros, 257))]
    members += [member(str(number), b"small") for number in range(2**16)]
    with (tmp_path / "sparse.zip").open("wb") as file:
        for chunk in write_zip(members):
            if chunk is zeros:
                file.seek(len(zeros), io.SEEK_CUR)
            else:
                file.write(chunk)
        assert file.tell() == zip_size(members)
    with zipfile.ZipFile(tmp_path / "sparse.zip") as bundle:
        assert len(bundle.namelist()) == len(members) and bundle.getinfo("large").file_size > 2**32
        assert bundle.read("65535") == b"small"
