"""Print a pip requirements file with each of Seedloft's dependencies, in every extra, at its declared lower bound.

Only the tools that run the tests may lack one. They get their versions from constraints.txt.
"""

import re
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]


def lowest_versions(project, constraints):
    """Return the requirements for pyproject.toml's `[project]` table. Raise ValueError if a lower bound is missing.

    Markers are dropped, so that what another system needs is tested too.
    """
    pinned = {_normalised(name): version for name, version in re.findall(r"^([\w.-]+)==(\S+)", constraints, re.M)}
    groups = {"dependencies": project["dependencies"], **project["optional-dependencies"]}
    del groups["lint"]
    found = set()
    for group, requirements in groups.items():
        for requirement in requirements:
            name, extras, bounds = re.match(r"([\w.-]+)(\[.*?\]|)([^;]*)", requirement).groups()
            if bound := re.search(r"(?:>=|==|~=)\s*([\w.*]+)", bounds):
                found.add(f"{name}{extras}=={bound[1]}")
            elif group == "test" and _normalised(name) in pinned:
                found.add(f"{name}{extras}=={pinned[_normalised(name)]}")
            elif name != project["name"]:
                raise ValueError(f"{requirement!r} in {group} has no lower bound; give it a version that you have run")
    return sorted(found)


def _normalised(name):
    return re.sub(r"[-_.]+", "-", name).lower()


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    try:
        print(*lowest_versions(project, (ROOT / "constraints.txt").read_text()), sep="\n")
    except ValueError as error:
        sys.exit(f"pyproject.toml: {error}")
