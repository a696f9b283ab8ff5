import re
from datetime import date, time
from itertools import product

import pytest

from archive_tools.config.output_pattern import OutputPattern
from archive_tools.config.settings import load_settings
from archive_tools.model.errors import RequestError
from tests.support.nightly import job


def load(tmp_path, text):
    (path := tmp_path / "seedloft.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return load_settings(path).jobs


@pytest.mark.parametrize(
    ("text", "key", "allowed"),
    [
        (job(format="segy"), "jobs[1].format", "'miniseed', 'miniseed3', 'seed'"),
        (job(split="day"), "jobs[1].split", "'none', 'network', 'station' or 'channel'"),
        (job(at="25:00"), "jobs[1].at", 'like "02:00"'),
        (job(at=2), "jobs[1].at", 'like "02:00"'),
        (job(lookback_days=-1), "jobs[1].lookback_days", "greater than or equal to 0"),
        (job(keep_days=0), "jobs[1].keep_days", "greater than or equal to 1"),
        (job(keep_days=True), "jobs[1].keep_days", "integer"),
        (job(lookback=3), "jobs[1].lookback", "lookback_days"),
        (job(select=["BW.FURT"]), "jobs[1].select[1]", "BW.*.*.EH?"),
        (job(select=[]), "jobs[1].select", "it is empty; give a pattern"),
        (job(events="catalog", before=True), "jobs[1].before", "number"),
        (job(events="catalog", radius=False), "jobs[1].radius", "number"),
        (job(name="a/b"), "jobs[1].name", "letters, digits"),
        (job(radius=5), "jobs[1].radius", "add events"),
        ('[[jobs]]\nname = "daily"', "jobs[1].output", "required"),
        (job().replace("[[jobs]]", "[jobs]"), "jobs", "two brackets"),
        (job() + job(output="b/{network}.{station}.{date}"), "jobs", "two jobs are named 'daily'"),
        (job(select="BW,GR.*.*.EHZ") + job(name="b", select="BW.*.*.BHZ"), "jobs", "two volumes one name"),
        (job(output="{station}.{date}"), "jobs[1].output", "it needs {network}"),
        (job(output="{network}.{station}.{doy}"), "jobs[1].output", "two days would get one name"),
        (job(output="{network}.{station}"), "jobs[1].output", "two days would get one name"),
        (job(format="resp", output="{network}.{station}.{year}"), "jobs[1].output", "two days would get one name"),
        (job(output="{network}{station}.{date}"), "jobs[1].output", "between {network} and {station}"),
        (job(output="{network}x{year}{station}.{date}"), "jobs[1].output", "between {network} and {station}"),
        (job(output="{sds}"), "jobs[1].output", "no single {location}, {channel}"),
        (job(output="{net}.{date}"), "jobs[1].output", "{net} is no field; the fields are {year}"),
        (job(output="{network.upper}.{station}.{date}"), "jobs[1].output", "the fields are"),
        (job(output="{network}/../{station}.{date}"), "jobs[1].output", "no .."),
        (job(output="{network}.{station}.{date}/"), "jobs[1].output", "file name"),
        (job(output="{network}.{station}.{date}.json"), "jobs[1].output", "only manifests"),
    ],
)
def test_a_mistake_is_reported_with_file_key_and_what_is_allowed(tmp_path, text, key, allowed):
    with pytest.raises(RequestError) as raised:
        load(tmp_path, text)
    assert str(raised.value).startswith(f"{tmp_path / 'seedloft.toml'}: {key}: ")
    assert allowed in str(raised.value) and "\n" not in str(raised.value)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_bom_or_crlf_is_no_mistake(tmp_path, encoding):
    assert load(tmp_path, job().replace("\n", "\r\n").encode(encoding)) == load(tmp_path, job())


def test_values_may_be_written_as_people_write_them(tmp_path):
    [found] = load(tmp_path, job(format="MSEED", split="Station", select="BW.*..EH?") + "at = 03:30:00")
    assert (found.format, found.split, found.at, found.select) == ("miniseed", "station", time(3, 30), ("BW.*..EH?",))


def test_jobs_for_different_networks_may_share_a_pattern(tmp_path):
    assert len(load(tmp_path, job(select="BW.*.*.*") + job(name="other", select="G?.*.*.*"))) == 2


@pytest.mark.parametrize(
    ("select", "other"),
    [
        ("BW", "v/{date}.XX"),
        ("*", "v/{date}.mseed"),
        ("*", "v/{date}.ALL"),
        ("*", "v/{year}.{doy}.XX"),
    ],
)
def test_jobs_with_different_patterns_may_share_a_folder(tmp_path, select, other):
    text = job(split="network", select=f"{select}.*.*.*", output="v/{date}.{network}")
    text += job(name="other", split="none", output=other)
    assert len(load(tmp_path, text)) == 2


@pytest.mark.parametrize("other", ["v/{date}", "./v/{year}-{month}-{day}", "link/{date}"])
def test_one_pattern_is_refused_however_it_is_spelled(tmp_path, other):
    (tmp_path / "link").symlink_to("v")
    with pytest.raises(RequestError, match="'daily' and 'other' could give two volumes one name"):
        load(tmp_path, job(split="none", output="v/{date}") + job(name="other", split="none", output=other))


def test_an_absolute_pattern_and_a_relative_one_can_meet(loft):
    loft.configure(job(split="none", output="v/{date}") + job(name="b", split="none", output=f"{loft.home}/v/{{date}}"))
    assert "two volumes one name" in loft.run("jobs", "list", status=2).stderr


@pytest.mark.parametrize(
    ("keys", "format"),
    [("", "miniseed"), ('events = "catalog"', "seed"), ('events = "catalog"\nformat = "mseed"', "miniseed")],
)
def test_a_job_with_events_is_full_seed_by_default(tmp_path, keys, format):
    assert load(tmp_path, f'[[jobs]]\nname = "a"\noutput = "{{date}}"\n{keys}')[0].format == format


CODES = ["", "A", "-", "--", "_", "..", "/", "%2F"]
PATTERNS = [
    "{sds}",
    "out/{network}/{station}/{location}/{channel}/{date}",
    "{network}-{station}-{location}-{channel}-{date}.seed",
    "{date}/.{location}./{network}_{station}.{channel}",
]


@pytest.mark.parametrize("text", PATTERNS)
def test_any_codes_get_names_of_their_own_inside_the_folder(text):
    pattern = OutputPattern(text)
    paths = [pattern.path(date(2020, 3, 1), codes) for codes in product(CODES, repeat=4)]
    paths += [pattern.part_path(path, 1) for path in paths] + [f"{path}.rest.mseed" for path in paths]
    assert len(set(paths)) == len(paths)
    expression = re.compile(pattern.expression())
    for path in paths:
        assert path.count("/") == pattern.text.removeprefix("out/").count("/")
        assert not {"", ".", ".."} & set(path.split("/"))
        assert expression.fullmatch(path)
