"""Every format in the table works through each interface that the table says offers it, and through no other."""

import io
import json
import re
from typing import get_args

import obspy
import pytest

from archive_tools.model.output import FORMATS, OutputFormat, WaveformFormat
from tests.support.live import Loft
from tests.support.nightly import DAY, fill, job, run
from tests.support.records import MIDNIGHT, iso

WINDOW = {"start": "2020-03-01", "end": iso(MIDNIGHT + DAY - 1)}


def asked(name):
    """The filters for one file of a format."""
    return WINDOW | ({"sta": "MANZ"} if FORMATS[name].has_file_per_series else {})


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    loft = Loft(tmp_path_factory.mktemp("formats"))
    fill(loft)
    return loft


@pytest.fixture(scope="module")
def client(filled):
    return filled.client()


@pytest.fixture(scope="module")
def written(filled):
    """What Python gives in each format."""
    return {name: filled.get(format=name, **asked(name)) for name in FORMATS}


def test_the_types_name_the_formats_of_the_table():
    assert set(get_args(OutputFormat)) == set(FORMATS)
    assert set(get_args(WaveformFormat)) == {name for name, format in FORMATS.items() if format.has_waveforms}


def test_no_format_is_written_as_another(written):
    assert all(written.values()) and len(set(written.values())) == len(FORMATS)


@pytest.mark.parametrize("name", [name for name, format in FORMATS.items() if format.obspy_reader])
def test_obspy_reads_what_the_console_says_it_reads(written, name):
    found = getattr(obspy, FORMATS[name].obspy_reader)(io.BytesIO(written[name]))
    channels = [trace.id for trace in found] if FORMATS[name].has_waveforms else found.get_contents()["channels"]
    assert sorted(channels) == ["BW.FURT..EHN", "BW.FURT..EHZ", "BW.MANZ..EHZ"]


@pytest.mark.parametrize("name", FORMATS)
def test_the_command_writes_a_format_under_each_of_its_names(filled, written, name):
    for word in (name, *FORMATS[name].synonyms):
        flags = [f"--{key}={value}" for key, value in asked(name).items()]
        result = filled.run("extract", "--format", word, *flags, "-o", "-")
        assert result.raw == written[name]


@pytest.mark.parametrize("service", ["dataselect", "station"])
@pytest.mark.parametrize("name", FORMATS)
def test_only_its_own_service_sends_a_format(client, written, name, service):
    format = FORMATS[name]
    level = {"level": "response"} if service == "station" else {}
    for word in (name, *format.synonyms, format.service_name or name):
        response = client.get(f"/fdsnws/{service}/1/query", params={"format": word, **WINDOW, **level})
        if service != format.service:
            assert response.status_code == 400 and f"format: '{word}' is not one of" in response.text
            continue
        assert response.content == written[name]
        assert response.headers["content-type"].partition(";")[0] == format.media_type
        assert response.headers["content-disposition"].endswith(f'.{format.extension}"')
        assert client.get("/api/v1/size", params={"format": word, **WINDOW}).json()["size"] == len(written[name])


@pytest.mark.parametrize("name", FORMATS)
def test_a_job_writes_a_format_if_the_table_allows_it(filled, written, name):
    select = [f"*.{asked(name).get('sta', '*')}.*.*"]
    filled.configure(job(name=name, format=name, select=select, split="none", output=f"{name}/{{date}}"))
    try:
        if FORMATS[name].in_jobs:
            run(filled)
            assert (filled.home / name / "2020-03-01").read_bytes() == written[name]
        else:
            assert f"a job cannot write {name}" in run(filled, status=2).stderr
    finally:
        filled.configure("")


def test_a_format_can_be_withheld_from_jobs(loft, monkeypatch):
    monkeypatch.setitem(FORMATS, "resp", FORMATS["resp"]._replace(in_jobs=False))
    loft.configure(job(format="resp"))
    assert "jobs[1].format: a job cannot write resp" in run(loft, status=2).stderr


def test_the_console_is_told_of_the_formats_that_it_can_download(client):
    module = client.get("/console/tables.js").text
    tables = {name: json.loads(value) for name, value in re.findall(r"export const (\w+) = (.*);", module)}
    assert sorted(tables["OFFERED_FORMATS"]) == sorted(name for name, format in FORMATS.items() if format.service)
    for name in tables["OFFERED_FORMATS"]:
        format = tables["FORMATS"][name]
        path = tables["SERVICES"][format["service"]]["path"]
        assert client.get(f"/{path}/query", params={"format": format["service_name"] or name}).status_code == 200
