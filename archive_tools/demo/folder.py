"""Makes the demo's folder, with its configuration and its archive."""

import os
from pathlib import Path
from typing import NamedTuple

from archive_tools.assembly.saving import whole_file
from archive_tools.config.settings import DEFAULT_FILE
from archive_tools.demo.archive import archive_files
from archive_tools.model.errors import SeedloftError

_MARKER = ".seedloft-demo"
_CONFIGURATION = """\
# The settings of the Seedloft demo. Edit them freely: `seedloft demo` writes this file only if it is missing.
# Other commands read it when run in this folder, or when given it with --config.

# A file, relative to this one, or a postgresql:// URL. `seedloft demo` itself always uses this file.
catalog = "seedloft.db"

# Where the server listens; 0.0.0.0 opens it to other machines.
# host = "127.0.0.1"
# port = 8080

# The server computes the daily quality figures, and looks for changed days this often.
quality_seconds = 600

# The sample recording is over, although its metadata are open. Without this, every channel would be late.
[status]
ended = ["XX.*.*.*"]

# While the server runs, it writes each night a full SEED volume per station for the day before.
# The sample days are long past, so ask for one, in this folder: seedloft jobs run daily --date 2024-03-14
[[jobs]]
name = "daily"
format = "seed"
select = ["XX.*.*.*"]  # NET.STA.LOC.CHA patterns
split = "station"      # none, network, station or channel
at = "02:00"           # UTC
lookback_days = 7      # earlier days whose data or metadata changed are written again
output = "volumes/{year}/{network}.{station}.{year}.{doy}.seed"  # relative to this file
"""


class Demo(NamedTuple):
    """Holds the paths within the demo's folder."""

    config: Path
    catalog: Path
    archive: Path


def make_demo(folder: Path) -> Demo:
    """Make the folder, or repair one made earlier. This deletes nothing, and leaves correct files untouched."""
    try:
        _claim(folder)
        home = folder.resolve()
        made = Demo(*(_within(home, name) for name in (DEFAULT_FILE, "seedloft.db", "archive")))
        if not made.config.exists():
            _write(made.config, _CONFIGURATION.encode())
        for name, data in archive_files():
            _write(_within(made.archive, name), data)
    except OSError as error:
        raise SeedloftError(
            f"{error.filename or folder} cannot be written: {error.strerror}; choose another --folder"
        ) from None
    return made


def _claim(folder: Path) -> None:
    """Mark a new or empty folder as the demo's. Refuse any other folder that is not marked already."""
    if (folder / _MARKER).is_file():
        return
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise SeedloftError(f"{folder} exists and was not made by `seedloft demo`; choose another --folder")
    folder.mkdir(parents=True, exist_ok=True)
    (folder / _MARKER).write_text("`seedloft demo` made this folder, and writes its files here on every run.\n")


def _within(home: Path, name: str) -> Path:
    """Return the path of `name` in the folder. Refuse it if it passes a link, which could lead to a user's files."""
    path = home / name
    if Path(os.path.realpath(path)) != path:
        raise SeedloftError(f"{path} leads through a link that the demo did not make; choose another --folder")
    return path


def _write(path: Path, data: bytes) -> None:
    if not (path.is_file() and path.read_bytes() == data):
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as file:
            file.write(data)
