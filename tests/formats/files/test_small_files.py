"""Scanning small files together finds what scanning each alone does."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive_tools.formats.files.contents import read_contents
from archive_tools.formats.files.small_files import read_small_files
from tests.support.records import handmade, pack, series

ROWS = series(1200)
WHOLE = [
    *pack("XX.A..HHZ", ROWS),
    *pack("XX.B..HHZ", ROWS, length=256)[:3],
    *pack("XX.C..HHZ", ROWS, length=300, version=3)[:3],
]
ODD = [WHOLE[0][:128], WHOLE[0][128:], WHOLE[0][:77], WHOLE[-1][:-1], b"junk", handmade(range(9), bare=True)]


@pytest.mark.slow
@given(st.lists(st.lists(st.sampled_from(WHOLE * 2 + ODD), max_size=4), max_size=6))
def test_together_or_alone(tmp_path_factory, files):
    folder, paths = tmp_path_factory.mktemp("small"), []
    for number, parts in enumerate([WHOLE, WHOLE[::-1], *files]):
        (folder / str(number)).write_bytes(b"".join(parts))
        paths.append(str(folder / str(number)))
    found = read_small_files([*paths, str(folder / "missing")])
    assert set(paths[:2]) <= found.keys()
    for path, contents in found.items():
        assert contents == read_contents(path)
