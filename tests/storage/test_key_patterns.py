"""A pattern matches as a shell's does, and a listing that skips by it misses nothing."""

import random

import pytest

from archive_tools.storage.key_patterns import KeyPattern, split_pattern


@pytest.mark.parametrize(
    ("location", "expected"),
    [
        ("s3://b/c/2022/*/CI*", ("s3://b/c/2022", "*/CI*")),
        ("s3://b/20[12]?", ("s3://b", "20[12]?")),
        ("s3://b/c", ("s3://b/c", "")),
        ("/data/*", ("/data/*", "")),
    ],
)
def test_a_pattern_starts_at_the_name_with_the_first_wildcard(location, expected):
    assert split_pattern(location) == expected


@pytest.mark.parametrize(
    ("path", "expected"),
    [("1/A.015", True), ("1/A.015#2", True), ("1/A.015/x", True), ("1/2/A.015", False), ("1", False), ("1/A", False)],
)
def test_a_wildcard_stays_within_one_name(path, expected):
    assert KeyPattern("*/*.015").matches(path) == expected


def test_skipping_misses_no_match():
    generator = random.Random(1)

    def text(letters):
        names = ("".join(generator.choices(letters, k=generator.randint(1, 3))) for _ in range(generator.randint(1, 3)))
        return "/".join(names)

    paths, skips = sorted({text("#-01ab") for _ in range(300)}), 0
    for _ in range(100):
        pattern = KeyPattern(text("#-01ab**??"))
        matching = list(filter(pattern.matches, paths))
        for path in paths[::2]:
            later = pattern.skip_to(path)
            skips += later > path
            assert not [each for each in matching if path < each <= later]
    assert skips > 5000
