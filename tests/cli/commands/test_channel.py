import json
import shlex

import pytest
import typer
from typer.testing import CliRunner

from archive_tools.cli.commands.channel import channel
from archive_tools.model.errors import RequestError


def run(arguments):
    cli = typer.Typer()
    cli.command()(channel)
    return CliRunner().invoke(cli, shlex.split(arguments), catch_exceptions=False).stdout


def test_explaining():
    assert "Instrument H   high-gain seismometer" in run("BHZ")
    assert json.loads(run("LDO --json"))["units"] == ["Pa"]


def test_suggesting():
    assert run("--rate 100 --corner 120 --kind seismometer").startswith("HHZ HHN HHE\n")
    assert json.loads(run("--sensor 'Trillium 120' --rate 40 --json"))["codes"] == ["BHZ", "BHN", "BHE"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "give a CODE"),
        ("--sensor STS-2", "--rate"),
        ("BHZ --rate 40", "not both"),
        ("--sensor STS-2 --rate 40 --corner 1", "one or the other"),
    ],
)
def test_wrong_usage(arguments, cause):
    with pytest.raises(RequestError, match=cause):
        run(arguments)
