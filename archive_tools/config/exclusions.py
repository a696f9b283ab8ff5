"""Reads the `exclude` patterns, which name what the indexer leaves out. They are written as in a `.gitignore` file."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Annotated

from pydantic import AfterValidator


def checked_pattern(pattern: str) -> str:
    """Return the pattern, or raise ValueError if it could never match."""
    from pathspec import GitIgnoreSpec  # imported late, since most runs have no patterns

    try:
        is_sound = any(each.include is not None for each in GitIgnoreSpec.from_lines([_as_line(pattern, "/")]).patterns)
    except ValueError:
        is_sound = False
    if not is_sound:
        raise ValueError(f"{pattern!r} is not a pattern; write it like *.tmp, incoming/ or /2019/XX")
    return pattern


Exclusions = tuple[Annotated[str, AfterValidator(checked_pattern)], ...]


def matcher(patterns: Sequence[str], root: str) -> Callable[[str], bool]:
    """Return a function that tells whether a path within the root is excluded. A folder's path must end with `/`."""
    return _compiled(tuple(_as_line(pattern, root) for pattern in patterns))


@lru_cache(maxsize=64)
def _compiled(lines: tuple[str, ...]) -> Callable[[str], bool]:
    from pathspec import GitIgnoreSpec

    # The other back ends, which are used if they happen to be installed, need names that are UTF-8.
    for_files = GitIgnoreSpec.from_lines(lines, backend="simple")
    # pathspec knows only files, and with `*` before `!*/` it would exclude every folder. So they pass for files.
    for_folders = GitIgnoreSpec.from_lines((line.removesuffix("/") for line in lines), backend="simple")

    def is_excluded(path: str) -> bool:
        if path.endswith("/"):
            return for_folders.match_file(path.removesuffix("/"))
        return for_files.match_file(path)

    return is_excluded


def _as_line(pattern: str, root: str) -> str:
    """Turn a pattern into a `.gitignore` line.

    It may start with `./` or the root's own path, and is never a comment.
    """
    if pattern.startswith("!"):
        return "!" + _as_line(pattern[1:], root)
    if pattern.startswith("#"):
        return "\\" + pattern
    for start in ("./", root.rstrip("/") + "/"):
        if pattern.startswith(start):
            return "/" + pattern.removeprefix(start)
    return pattern
