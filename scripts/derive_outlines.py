"""Derives the coastlines and borders of the console's map from Natural Earth's data.

    npm pack world-atlas@2.0.2 && tar xzf world-atlas-2.0.2.tgz
    python scripts/derive_outlines.py package

The package holds Natural Earth's countries as TopoJSON. Each level of detail becomes one JSON file, which
`plots/outlines.js` reads: `land` has closed rings, to be filled by the even-odd rule, and `borders` has open lines.

A line is text in the encoded polyline format, of (longitude, latitude) pairs in units of `step` degrees. Longitudes
never jump: a line that crosses the antimeridian goes on past 180, and Antarctica's ends 360 degrees from its start.
"""

import argparse
import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Line = NDArray[np.float64]  # a row of longitude and latitude for each point

OUTPUT = Path(__file__).parent.parent / "app/console/static/outlines"


class Level(NamedTuple):
    name: str
    source: str
    tolerance: float  # degrees by which a simplified line may stray
    step: float  # degrees to which points are rounded; 180 is a multiple of it


LEVELS = (Level("world", "countries-50m.json", 0.04, 0.02), Level("regional", "countries-10m.json", 0.004, 0.004))


def derive(package: Path, level: Level) -> dict[str, Any]:
    """Make the content of one level's file."""
    topology = json.loads((package / level.source).read_text())
    scale, translate = topology["transform"]["scale"], topology["transform"]["translate"]
    arcs = [np.cumsum(arc, axis=0) * scale + translate for arc in topology["arcs"]]
    (land,) = topology["objects"]["land"]["geometries"]
    rings = [_joined(arcs, ring) for ring in _rings(land)]
    # A flat map needs no ring around the pole itself, which the source has as Antarctica's outer edge.
    coasts = [_reduced(ring, level) for ring in rings if ring[:, 1].max() > -89.9]
    borders = [_reduced(arcs[index], level) for index in _shared_arcs(topology["objects"]["countries"]["geometries"])]
    version = json.loads((package / "package.json").read_text())["version"]
    return {
        "source": f"Natural Earth (public domain), from {level.source} of world-atlas {version}",
        "world-atlas licence": " ".join((package / "LICENSE").read_text().split()),
        "step": level.step,
        "land": [_encoded(ring) for ring in coasts if len(ring) > 3],
        "borders": [_encoded(line) for line in borders if len(line) > 1],
    }


def _rings(geometry: dict[str, Any]) -> list[list[int]]:
    polygons = [geometry["arcs"]] if geometry["type"] == "Polygon" else geometry["arcs"]
    return [ring for polygon in polygons for ring in polygon]


def _joined(arcs: Sequence[Line], ring: Sequence[int]) -> Line:
    """Put a ring together. TopoJSON writes `~index` for an arc that is followed backwards."""
    return np.concatenate([arcs[index] if index >= 0 else arcs[~index][::-1] for index in ring])


def _shared_arcs(countries: Sequence[dict[str, Any]]) -> list[int]:
    """List the arcs that two countries have in common."""
    owners = defaultdict(set)
    for number, country in enumerate(countries):
        for ring in _rings(country):
            for index in ring:
                owners[max(index, ~index)].add(number)
    return sorted(index for index, numbers in owners.items() if len(numbers) > 1)


def _reduced(line: Line, level: Level) -> NDArray[np.int64]:
    """Unwrap a line, simplify it, and round it to whole steps."""
    line = np.column_stack([np.unwrap(line[:, 0], period=360), line[:, 1]])
    # The source cuts some land at the antimeridian. The cut must stay exactly there, so that the map can hide it.
    is_kept = np.isclose(line[:, 0] % 360, 180, rtol=0, atol=1e-6)
    is_kept[[0, -1]] = True
    fixed = np.flatnonzero(is_kept)
    for first, last in pairwise(fixed):
        is_kept[list(_corners(line, int(first), int(last), level.tolerance))] = True
    points = np.rint(line[is_kept] / level.step).astype(np.int64)
    has_moved = np.append(True, np.diff(points, axis=0).any(axis=1))
    return np.compress(has_moved, points, axis=0)


def _corners(line: Line, first: int, last: int, tolerance: float) -> Iterator[int]:
    """Yield the points between two others that the Douglas-Peucker algorithm keeps."""
    waiting = [(first, last)]
    while waiting:
        first, last = waiting.pop()
        if last - first < 2:
            continue
        chord, offsets = line[last] - line[first], line[first + 1 : last] - line[first]
        along = (offsets @ chord / (chord @ chord or 1)).clip(0, 1)
        distances = np.hypot(*(offsets - np.outer(along, chord)).T)
        if distances.max() > tolerance:
            corner = first + 1 + int(distances.argmax())
            yield corner
            waiting += [(first, corner), (corner, last)]


def _encoded(points: NDArray[np.int64]) -> str:
    """Write each difference from the point before in groups of five bits, with the sign in the lowest bit."""
    letters = []
    for difference in np.diff(points, axis=0, prepend=0).ravel().tolist():
        bits = ~(difference << 1) if difference < 0 else difference << 1
        while bits >= 32:
            letters.append(chr(63 + 32 + bits % 32))
            bits //= 32
        letters.append(chr(63 + bits))
    return "".join(letters)


def main() -> None:
    parser = argparse.ArgumentParser(description="Derive the coastlines and borders of the console's map.")
    parser.add_argument("package", type=Path, help="the folder of the unpacked npm package world-atlas")
    package = parser.parse_args().package
    for level in LEVELS:
        if not (package / level.source).is_file():
            parser.error(f"{package} has no {level.source}; give the folder of the unpacked package")
        path = OUTPUT / f"{level.name}.json"
        path.write_text(json.dumps(derive(package, level), indent=0) + "\n")
        print(f"{path}: {path.stat().st_size:,} bytes")


if __name__ == "__main__":
    main()
