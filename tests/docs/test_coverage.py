"""Every public name is in the manual, on the page where a reader would look, and its links lead somewhere."""

import dataclasses
import inspect
import re

import pytest
import typer

import archive_tools
from app.main import SERVICES
from archive_tools.cli.commands.inventory import LISTING_NAMES
from archive_tools.cli.main import cli
from archive_tools.config.buckets import Bucket
from archive_tools.config.encodings import EncodingRule
from archive_tools.config.issuers import Issuer
from archive_tools.config.jobs import Job
from archive_tools.config.limits import Limits
from archive_tools.config.restricted import Restriction
from archive_tools.config.settings import Settings
from archive_tools.formats.miniseed.encodings import NAMES
from archive_tools.indexer.report import IndexReport
from archive_tools.model.problems import FileProblem
from archive_tools.python_api import RequestArguments
from tests.support.live import ROOT, Loft
from tests.support.manual import PAGES, prose, section, terms

COMMAND = typer.main.get_command(cli)


def leaves(command, words=()):
    """Each command that does something, with the words that call it."""
    if not hasattr(command, "commands"):
        return [(words, command)]
    return [leaf for name, each in command.commands.items() for leaf in leaves(each, (*words, name))]


def flags(command):
    return {name for parameter in command.params for name in parameter.opts if name.startswith("-")}


@pytest.mark.parametrize(("words", "command"), leaves(COMMAND), ids=[" ".join(each) for each, _ in leaves(COMMAND)])
def test_every_command_and_flag(words, command, loft):
    own = section("cli.md", words[0])
    assert len(words) == 1 or f"seedloft {' '.join(words)}" in own
    assert flags(command) - terms(own, section("cli.md", "Shared flags")) == set()
    shown = loft.run(*words, "--help").stdout
    assert flags(command) <= set(re.findall(r"-[\w-]+", shown))
    assert not re.search(r"<\w+>|None", shown), "Python's words are in the help"


def test_the_manual_names_no_flag_that_is_gone():
    real = flags(COMMAND).union(*(flags(command) for _, command in leaves(COMMAND)))
    named = {term for term in terms(section("cli.md")) if re.fullmatch(r"--?[a-z][\w-]*", term)}
    assert named - {"--help", "-h"} == real


def test_every_listing():
    assert set(LISTING_NAMES) <= terms(section("cli.md", "inventory")) & terms(section("api.md", "Listings"))


@pytest.mark.parametrize(
    ("names", "place"),
    [
        (Settings.model_fields.keys() - {"config"}, ("configuration.md", "Settings")),
        ({*EncodingRule.model_fields, *NAMES.values()}, ("configuration.md", "Encodings")),
        (Limits.model_fields, ("access.md", "Limits")),
        (Restriction.model_fields, ("access.md", "Restricted data")),
        (Issuer.model_fields, ("access.md", "Bearer tokens")),
        (Bucket.model_fields, ("buckets.md", "Settings")),
        (Job.model_fields, ("jobs.md", "Settings")),
    ],
    ids=["settings", "encodings", "limits", "restricted", "issuers", "buckets", "jobs"],
)
def test_every_setting(names, place):
    assert set(names) - terms(section(*place)) == set()


@pytest.mark.parametrize("service", SERVICES, ids=lambda service: service.name)
def test_every_fdsn_method_and_parameter(service):
    (row,) = (line for line in section("web-services.md").splitlines() if line.startswith(f"| `{service.path}/`"))
    assert terms(row) == {f"{service.path}/", *(method.name for method in service.methods)}
    parameters = [parameter for method in service.methods for parameter in method.parameters]
    words = {word for each in parameters for word in (each.name, each.alias, *each.kind.choices) if word}
    known = terms(section("web-services.md", "Requests"), section("web-services.md", service.name))
    assert {word for word in words - known if not word.isdigit()} == set()


def test_every_other_route_and_parameter(tmp_path):
    loft = Loft(tmp_path)
    loft.index()
    routes = loft.client().get("/openapi.json").json()["paths"]
    known = terms(*(section(name) for name in ("api.md", "jobs.md", "events.md", "operations.md", "console.md")))
    known |= {f"/api/v1/{name}" for name in terms(section("api.md", "Listings"))}
    inherited = terms(section("web-services.md", "dataselect"))  # by the routes that say that they take them
    missing = []
    for path, operations in routes.items():
        if path.startswith(tuple(service.path for service in SERVICES)):
            assert path.rpartition("/")[2] in {"", *terms(section("web-services.md"))}
            continue
        names = {each["name"] for operation in operations.values() for each in operation.get("parameters", ())}
        shared = inherited if path in ("/api/v1/size", "/api/v1/events/volume") else set()
        missing += [(path, name) for name in {path, *names} - known - shared]
    assert len(routes) > 30 and missing == []


def test_every_python_name():
    names = {*archive_tools.__all__, *RequestArguments.__annotations__, *FileProblem._fields}
    names |= {field.name for field in dataclasses.fields(IndexReport)}
    for function in filter(inspect.isfunction, (getattr(archive_tools, name) for name in archive_tools.__all__)):
        names |= inspect.signature(function).parameters.keys()
    assert names - terms(section("python.md")) == set()


def links(page):
    return [link for link in re.findall(r"\]\(([^)]+)\)", prose(page)) if "://" not in link]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.+)", prose(target), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings], link


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {ROOT / link for link in links(PAGES[0])}


def test_nothing_says_to_install_from_an_index():
    """Seedloft is not on PyPI, so that name could be anyone's."""
    files = [*PAGES, *ROOT.glob("archive_tools/**/*.py"), *ROOT.glob("app/**/*.py"), *ROOT.glob("app/**/*.js")]
    assert [file for file in files if re.search(r"pip install\W+seedloft|seedloft\[", file.read_text(), re.I)] == []


@pytest.mark.parametrize("page", [ROOT / "docs/architecture.md", ROOT / "CONTRIBUTING.md"], ids=lambda page: page.name)
def test_the_modules_that_a_page_names_exist(page):
    folders = ("archive_tools", "app", "migrations", "scripts", "tests")
    modules = [f"/{path.relative_to(ROOT)}" for folder in folders for path in (ROOT / folder).rglob("*.py")]
    named = {term for term in terms(prose(page)) if term.endswith(".py") and "NNNN" not in term}
    assert len(named) > 10
    assert [name for name in named if not any(module.endswith(f"/{name}") for module in modules)] == []


@pytest.mark.parametrize("page", sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]), ids=lambda page: page.name)
def test_every_block_of_code_is_closed(page):
    fences = re.findall(r"^ *```(\w*)$", page.read_text(), re.MULTILINE)
    assert len(fences) % 2 == 0 and not any(fences[1::2])
