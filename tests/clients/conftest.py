"""A live server, and other people's programs that can reach nothing else."""

import os
import subprocess
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlsplit

import pytest

from tests.support import network
from tests.support.live import ROOT, Loft
from tests.support.shared import unavailable

GUARD = Path(__file__).parent / "guard"


@pytest.fixture(scope="session")
def client_programs():
    """The folder of the programs. A test that uses it is marked `clients`."""
    folder = Path(os.environ.get("TEST_CLIENTS", ROOT / ".venv/clients")).absolute() / "bin"
    if not all((folder / name).exists() for name in ("fdsnws_fetch", "rover", "pyrocko")):
        unavailable(f"the client programs are not in {folder}; `make test-all` installs them, or set TEST_CLIENTS")
    return folder


@pytest.fixture(scope="module")
def site(real_processes, tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("site"))
    truth = network.build(loft)
    metadata, tag = loft.archive / "metadata.xml", '<Network code="XX">'
    metadata.write_text(metadata.read_text().replace(tag, f"{tag}<Description>Test</Description>"))  # for fdsnws2seed
    loft.index()
    # The metadata come from a dataless, as in many archives. It gives its network no dates.
    loft.add("dataless", loft.get(format="dataless"))
    metadata.unlink()
    loft.index()
    with loft.serve() as url:
        yield SimpleNamespace(url=url, truth=truth)


@pytest.fixture
def run(client_programs, site, tmp_path):
    """Run a program in an empty home, so that it finds no token, proxy or setting of the user's."""
    trespasses = tmp_path / "trespasses"
    environment = {
        "PATH": f"{client_programs}{os.pathsep}{os.defpath}",
        "HOME": str(tmp_path),
        "OPENBLAS_NUM_THREADS": "1",
        "PYTHONPATH": str(GUARD),
        "GUARD_PORT": str(urlsplit(site.url).port),
        "GUARD_LOG": str(trespasses),
    }

    def run(program, *words):
        command = [client_programs / program, *words]
        out, err = tmp_path / "stdout", tmp_path / "stderr"
        # Pipes would stay open: ROVER's status page ends only once ROVER has been waited for.
        with out.open("w") as stdout, err.open("w") as stderr:
            done = subprocess.run(command, cwd=tmp_path, env=environment, stdout=stdout, stderr=stderr, timeout=120)
        assert not trespasses.exists(), f"{program} tried to reach another address: {trespasses.read_text()}"
        assert done.returncode == 0, out.read_text() + err.read_text()
        return SimpleNamespace(stdout=out.read_text(), stderr=err.read_text())

    return run
