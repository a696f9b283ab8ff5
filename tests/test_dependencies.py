"""The bounds in pyproject.toml, and the requirements that `make test-lowest` derives from them."""

import runpy
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support.live import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
CONSTRAINTS = (ROOT / "constraints.txt").read_text()
lowest_versions = runpy.run_path(str(ROOT / ".ci/lowest_versions.py"))["lowest_versions"]


def project(*dependencies, **extras):
    return {"name": "seedloft", "dependencies": dependencies, "optional-dependencies": {"lint": ["ruff"], **extras}}


def test_every_extra_is_held_at_its_lower_bounds_and_the_tools_at_their_pins():
    declared = project("a[x]>=1.2,<2", "b>=3; sys_platform == 'darwin'", new=["c<9,>=4"], test=["d-e", "seedloft[new]"])
    assert lowest_versions(declared, "a==1.9\nD_e==7.0\n") == ["a[x]==1.2", "b==3", "c==4", "d-e==7.0"]


def test_a_dependency_without_a_lower_bound_is_refused():
    with pytest.raises(ValueError, match="'a<2' in new has no lower bound"):
        lowest_versions(project(new=["a<2"]), "a==1.9\n")


def test_the_derived_versions_are_within_the_declared_ranges():
    lowest = {each.name: each.specifier for each in map(Requirement, lowest_versions(PROJECT, CONSTRAINTS))}
    for declared in map(Requirement, [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["cluster"]]):
        [pin] = lowest[declared.name]
        assert pin.version in declared.specifier
