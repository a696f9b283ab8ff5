"""Suggests what to try once the demo is served."""

import shlex
import shutil
import sys
from pathlib import Path

from archive_tools.demo.archive import DAMAGED_FILE, EVENT_WINDOW
from archive_tools.demo.earthquake import MAGNITUDE, ORIGIN
from archive_tools.demo.folder import Demo
from archive_tools.demo.network import SITES
from archive_tools.model.time import format_time


def suggestions(url: str, made: Demo) -> str:
    """Return the text that `seedloft demo` prints: links to the server at `url`, and two commands."""
    start, end = (format_time(time, zone="") for time in EVENT_WINDOW)
    data, window = f"{url}/fdsnws/dataselect/1/query", f"start={start}&end={end}"
    links = {
        "Console": f"{url}/",
        "miniSEED": f"{data}?sta=RAVN&cha=BH?&{window}",
        "Full SEED": f"{data}?net=XX&{window}&format=seed",
        "Dataless": f"{url}/fdsnws/station/1/query?net=XX&format=dataless",
        "Channels": f"{url}/fdsnws/station/1/query?net=XX&level=channel&format=text",
        "Availability": f"{url}/fdsnws/availability/1/query?net=XX&cha=BHZ",
        "Problems": f"{url}/api/v1/problems",
        "API docs": f"{url}/docs",
    }
    extract = [*_command(), "extract", "--catalog", _nearby(made.catalog), "--start", start, "--end", end]
    job = [*_command(), "jobs", "run", "--config", _nearby(made.config), "--date", start.partition("T")[0]]
    return "\n".join(
        [
            "",
            f"Network XX is synthetic: {len(SITES)} stations in southern Iceland, and a magnitude {MAGNITUDE} "
            f"earthquake at {format_time(ORIGIN, decimals=0)}.",
            f"The damage to {Path(DAMAGED_FILE).name} is deliberate, to show how problems are reported.",
            "",
            *(f"  {label:<13} {link}" for label, link in links.items()),
            "",
            "Or, in another terminal:",
            f"  {shlex.join([*extract, '--format', 'seed', '-o', 'earthquake.seed'])}",
            f"  {shlex.join(job)}",
            "",
        ]
    )


def _command() -> list[str]:
    """Return the words that start Seedloft. An environment that was not activated has it off the search path."""
    if shutil.which("seedloft"):
        return ["seedloft"]
    script = shutil.which("seedloft", path=Path(sys.executable).parent)
    return [_nearby(Path(script))] if script else [sys.executable, "-m", "archive_tools"]


def _nearby(path: Path) -> str:
    """Write a path relative to the current folder if it lies within it."""
    return f"./{path.relative_to(Path.cwd())}" if path.is_relative_to(Path.cwd()) else str(path)
