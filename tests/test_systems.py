"""Windows is refused in plain words, before an import can fail there."""

import subprocess
import sys

import pytest

import archive_tools

AS_ON_WINDOWS = "import runpy, sys; sys.platform = 'win32'; sys.modules['fcntl'] = sys.modules['typer'] = None"


@pytest.mark.slow
def test_the_command_points_to_wsl(loft):
    script = f"{AS_ON_WINDOWS}; runpy.run_module('archive_tools', run_name='__main__')"
    done = subprocess.run([sys.executable, "-c", script], env=loft.env, capture_output=True, text=True)
    assert done.returncode == 1
    [line] = done.stderr.splitlines()
    assert line.startswith("seedloft: Windows is not supported; install WSL")


@pytest.mark.parametrize("name", ["index", "serve"])
def test_the_package_points_to_wsl(name, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(archive_tools.SeedloftError, match="install WSL"):
        patch.setattr(sys, "platform", "win32")
        getattr(archive_tools, name)
