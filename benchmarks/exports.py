"""Times the conversion of day files to SAC, against mseed2sac."""

import resource
import shutil
from collections.abc import Iterator
from pathlib import Path

from benchmarks import archives
from benchmarks.programs import RUNS, WORK, Row, in_turns, run, say, seedloft


def _processor_seconds(count: int, *command: object) -> float:
    """Run a command that must write `count` days as SAC. Wall time would be that of the disk, which we wait for."""
    folder = WORK / "sac"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    run(*command, folder=folder)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    sizes = [path.stat().st_size for path in folder.iterdir()]
    shutil.rmtree(folder)
    if sizes != [632 + 4 * 86_400 * archives.RATE] * count:
        raise SystemExit(f"{command[0]} wrote files of {sizes} bytes")
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def _compare(length: int, files: list[Path], peer: str, runs: int = RUNS) -> Row:
    """Compare the processor time of both programs on these files.

    mseed2sac is started anew for each file. Given all at once, it holds them all in memory and is slower.
    """
    ours_at_once = (seedloft(), "convert", *files, "--format", "sac", "-o", "./")
    theirs_by_file = ("sh", "-ec", 'for file; do "$0" "$file"; done', peer, *files)
    commands: list[tuple[object, ...]] = [ours_at_once, theirs_by_file]
    ours, theirs = in_turns(commands, lambda command, _: _processor_seconds(len(files), *command), runs)
    work = f"{len(files)} day files of {length}-byte records to SAC, processor time"
    figures = f"{ours:.2f} s", f"mseed2sac: {theirs:.2f} s", f"{theirs / ours:.2f} times as fast"
    return Row(work, *figures, "at least 1", ours <= theirs)


def sac() -> Iterator[Row]:
    if not (peer := shutil.which("mseed2sac")):
        say("the group sac is skipped, since mseed2sac is not installed")
        return
    for length in archives.STATIONS:
        # Every other day, so that each file is a series of its own.
        files = sorted(archives.files_in(archives.large() / str(length)))[::2]
        yield _compare(length, files, peer)
