"""Times indexing, beside mseedindex and Pyrocko."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks import archives
from benchmarks.programs import WORK, Row, cat, fresh, index, median_of, peers, run, seedloft


def _faster(work: str, ours: float, theirs: float, target: int, floor: str = "") -> Row:
    times = theirs / ours
    return Row(
        work,
        f"{ours:.2f} s",
        f"mseedindex {theirs:.1f} s{floor}",
        f"{times:.1f} times faster",
        str(target),
        times >= target,
    )


def _mseedindex(database: Path, folder: Path) -> float:
    listing = WORK / "files.txt"
    listing.write_text("".join(f"{path}\n" for path in archives.files_in(folder)))
    return run(peers() / "mseedindex", "-sqlite", database, f"@{listing}")


def _squirrel(work: str, ours: float, folder: Path, runs: int) -> Row:
    """Compare with Pyrocko's `squirrel scan`, which is given local files only and so asks no server."""

    def scan() -> float:
        home = fresh("squirrel").parent
        run(peers() / "squirrel", "init", folder=home)
        return run(peers() / "squirrel", "scan", "--add", folder, folder=home)

    theirs = median_of(scan, runs)
    figures = f"{ours:.2f} s", f"`squirrel scan` {theirs:.1f} s", f"{theirs / ours:.1f} times faster"
    return Row(work, *figures, "4", theirs >= 4 * ours)


def _ours(folder: Path) -> float:
    return median_of(lambda: index(fresh("ours"), folder))


def _require_all_indexed(folder: Path) -> None:
    with closing(sqlite3.connect(WORK / "catalogs/ours/catalog.db")) as catalog:
        (indexed,) = catalog.execute("SELECT sum(size) FROM spans").fetchone()
    if indexed != archives.size_of(folder):
        raise SystemExit(f"the spans of {folder.name} cover {indexed} bytes, not {archives.size_of(folder)}")


def large() -> Iterator[Row]:
    """Time the indexing of large day files, and measure the size of their catalog."""
    folder = archives.large()
    size, floor, ours = archives.size_of(folder), cat(folder), _ours(folder)
    _require_all_indexed(folder)
    share = 100 * archives.size_of(WORK / "catalogs/ours") / size
    theirs = median_of(lambda: _mseedindex(fresh("theirs"), folder))
    yield _faster(f"Index {size / 1e9:.1f} GB of day files", ours, theirs, 12, f" (`cat` {floor:.2f} s)")
    yield _squirrel("The same", ours, folder, runs=3)
    yield Row(
        "Size of that catalog",
        f"{share * size / 1e8:.1f} MB",
        "",
        f"{share:.3f}% of the archive",
        "under 0.2%",
        share < 0.2,
    )


def tiny() -> Iterator[Row]:
    """Time the indexing of 20,000 small files, and of the same again unchanged."""
    folder = archives.tiny_files(20_000)
    floor, ours = cat(folder), _ours(folder)
    _require_all_indexed(folder)
    again = median_of(lambda: index(WORK / "catalogs/ours/catalog.db", folder))
    database = fresh("theirs")
    first, second = (_mseedindex(database, folder) for _ in range(2))  # once each, since they take minutes
    yield _faster("Index 20,000 files of 5 kB", ours, first, 10, f" (`cat` {floor:.2f} s)")
    yield _squirrel("The same", ours, folder, runs=1)
    yield _faster("Index them again, unchanged", again, second, 40)


def layouts() -> Iterator[Row]:
    """Time the indexing of multiplexed and of miniSEED 3 files, against plain ones."""
    folders = {
        "plain": archives.large() / "512",
        "multiplexed": archives.multiplexed(),
        "miniSEED 3": archives.version3(),
    }
    seconds = {}
    for name, folder in folders.items():
        cat(folder)
        seconds[name] = _ours(folder)
        _require_all_indexed(folder)
    plain = seconds.pop("plain")
    for name, ours in seconds.items():
        work = f"Index {archives.size_of(folders[name]) / 1e9:.1f} GB of {name} day files"
        yield Row(
            work,
            f"{ours:.2f} s",
            f"plain files {plain:.2f} s",
            f"{ours / plain:.1f} times as long",
            "at most 3",
            ours <= 3 * plain,
        )


def startup() -> Iterator[Row]:
    """Time `seedloft --help`."""
    seconds = median_of(lambda: run(seedloft(), "--help"), 11)
    yield Row("`seedloft --help`", f"{seconds:.2f} s", "", "", "under 0.3 s", seconds < 0.3)
