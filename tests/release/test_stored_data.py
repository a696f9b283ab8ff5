"""What users stored with a release opens whole with today's code, with no need to index again."""

import io
import json
from types import SimpleNamespace

import obspy
import pytest
import requests

from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import load_settings
from archive_tools.jobs.due import survey
from tests.support import nightly
from tests.support.judges import assert_samples, samples

pytestmark = pytest.mark.release

DAY = "2024-03-14"
WINDOW = ("--start", "2024-03-14T23:59", "--end", "2024-03-15T00:02")
STATIONS = "ASHF,EIDR"  # one from dataless and one from StationXML, since ObsPy is slow to read responses
LISTINGS = ("files", "events", "problems", "gaps")


def listed(loft, name):
    return json.loads(loft.run("inventory", name, "--json").stdout)["items"]


@pytest.fixture(scope="module")
def before(stored):
    """What the release itself made of its catalog."""
    return SimpleNamespace(
        waveforms=stored.run("extract", *WINDOW, "-o", "-").raw,
        metadata=stored.run("extract", "--format", "stationxml", "--sta", STATIONS, "-o", "-").raw,
        listings={name: listed(stored, name) for name in LISTINGS},
        volumes=nightly.on_disk(stored),
    )


@pytest.fixture
def today(stored, before):
    return stored.today()


def test_the_samples_are_the_same(before, today):
    expected = samples(before.waveforms)
    assert len(expected) > 10
    assert_samples(today.run("extract", *WINDOW, "-o", "-").raw, expected)


def test_the_stations_and_responses_are_the_same(before, today):
    expected = obspy.read_inventory(io.BytesIO(before.metadata))
    assert len(expected.get_contents()["channels"]) >= 6
    assert obspy.read_inventory(io.BytesIO(today.get(format="stationxml", sta=STATIONS))).networks == expected.networks


@pytest.mark.parametrize("name", LISTINGS)
def test_the_listings_say_the_same(before, today, name):
    assert before.listings[name]
    for old, new in zip(before.listings[name], listed(today, name), strict=True):
        assert old == {key: new[key] for key in old}


def test_no_file_is_indexed_again(today):
    report = today.index()
    assert (report.new, report.changed, report.removed) == (0, 0, 0)


def test_the_user_signs_in_and_the_rule_holds(today):
    asked = {"sta": "PUFN", "start": WINDOW[1], "end": WINDOW[3]}
    with today.serve() as url:
        query = f"{url}/fdsnws/dataselect/1/query"
        assert requests.get(query, asked).status_code == 403
        for password, status in (("open sesame", 200), ("wrong", 401)):
            user = requests.auth.HTTPDigestAuth("ada", password)
            assert requests.get(f"{query}auth", asked, auth=user).status_code == status


def test_no_volume_is_due_or_written_again(before, today):
    with today.inside(), Catalog(today.catalog) as catalog:
        settings = load_settings()
        for job in settings.jobs:
            found = list(survey(catalog, settings, job.name, DAY if job.pattern.is_dated else None))
            assert found and [key for key, is_due in found if is_due] == []
    nightly.run(today, day=DAY)
    assert len(before.volumes) >= 10 and nightly.on_disk(today) == before.volumes
