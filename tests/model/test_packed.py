"""A packed list behaves as a list."""

import pytest

from archive_tools.model.packed import PER_PACK, PackedList


@pytest.mark.parametrize("length", [0, 3, 50, PER_PACK, 2 * PER_PACK + 50])
def test_it_gives_back_what_it_was_given_before_and_after_sealing(length):
    items = list(range(length))
    found = PackedList(items)
    for _ in range(2):
        assert (list(found), len(found), found[::-7]) == (items, len(items), items[::-7])
        found.seal()
    found.append("last")
    assert (found, found[-1]) == ([*items, "last"], "last")
