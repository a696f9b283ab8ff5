"""Each interface tells its user of an ordinary slip."""

import csv
import json

import pytest

from archive_tools.cli.tables import csv_lines
from tests.support.judges import assert_samples
from tests.support.live import Loft
from tests.support.records import MIDNIGHT, SECOND, pack, series, stationxml

ROWS = series(3000, MIDNIGHT - 10 * SECOND)
JOB = '[[jobs]]\nname = "daily"\nselect = ["XX.ALB.*.*"]\noutput = "out/{year}.{doy}.seed"\n'


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """Two stations have data from 10 s before midnight to 20 s after it. BAY lacks 5 s of them."""
    loft = Loft(tmp_path_factory.mktemp("slips"))
    loft.add("data", pack("XX.ALP..HHZ", ROWS), pack("XX.BAY..HHZ", ROWS[:1500]), pack("XX.BAY..HHZ", ROWS[2000:]))
    loft.add("metadata.xml", stationxml("XX.ALP..HHZ", "XX.BAY..HHZ"))
    loft.index()
    loft.configure(JOB)
    return loft


@pytest.mark.parametrize("codes", [("--sta", "ALP", "--sta", "BAY"), ("XX.ALP..HHZ", "--cha", "XX.BAY..HHZ")])
def test_repeated_codes_and_a_whole_day(site, codes):
    done = site.run("extract", "-o", "-", *codes, "--date", "20200229")
    assert_samples(done.raw, {"XX.ALP..HHZ": ROWS[:1000], "XX.BAY..HHZ": ROWS[:1000]})
    assert done.stderr == ""


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        ("extract -o out --sta ALP,BAX", 0, "Note: no station BAX; did you mean BAY?"),
        ("extract -o out --sta ALB", 3, "no data match the request: no station ALB; did you mean ALP?"),
        ("extract -o out --sta ALP BAY", 2, "'BAY' is not NET.STA.LOC.CHA"),
        ("extract -o out --sta BAY --start 2020-03-01 --duration 10", 0, "; 50.0% of the window is missing"),
        ("extract -o out --start 2020-03-01 --end 2020-03-01", 0, "one instant"),
        ("extract -o x.sac", 0, "the name suggests sac; for that, pass --format sac"),
        ("extract -o split/ --split station --sta ALP,BAX", 0, "Note: no station BAX"),
        ("convert archive/data -o out --cha Z", 3, "no channel Z; did you mean HHZ?"),
        ("convert archive/data -o RESP.XX --sta ALP,BAX", 0, "--format resp"),
        ("inventory gaps --start 2020-03-01 --end 2020-03-01", 0, "--date"),
        ("inventory channels --sta ALP --sta BAX", 0, "Note: no station BAX"),
        ("inventory spans --date 2021-01-01", 3, "XX has data from 2020-02-29T23:59:50Z"),
        ("inventory spans --quality M", 3, "none with --quality M"),
        ("status", 2, "Did you mean `seedloft inventory status`?"),
        ("gaps --sta ALP", 2, "Did you mean `seedloft inventory gaps`?"),
        ("indx", 2, "Did you mean 'index'"),
        ("jobs run --date 2020-03-01", 0, "daily selects XX.ALB.*.*: no station ALB in XX; did you mean ALP?"),
        ("jobs list", 0, 'daily writes miniseed, but its output suggests seed; for that, set format = "seed"'),
    ],
)
def test_a_command_names_the_slip(site, words, status, said):
    assert said in site.run(*words.split(), status=status).stderr


def test_a_listing_of_several_lines_has_each_row_once(site):
    words = "inventory spans XX.BAY..HHZ XX.*..HHZ --date 2020-02-29 --date 2020-03-01 --json"
    assert [row["station"] for row in json.loads(site.run(*words.split()).stdout)["items"]] == ["BAY", "BAY", "ALP"]


def test_csv_has_the_rows_of_json(site):
    rows = list(csv.DictReader(site.run("inventory", "gaps", "--csv").stdout.splitlines()))
    items = json.loads(site.run("inventory", "gaps", "--json").stdout)["items"]
    assert len(rows) == 1 and rows == [{key: str(value) for key, value in item.items()} for item in items]
    assert site.run("inventory", "gaps", "--sta", "ALP", "--csv").stdout.splitlines() == [",".join(items[0])]


def test_text_stays_text_in_csv():
    texts = ['=HYPERLINK("x")', " +1", "@a", 'Hill, "north"', "two\nlines"]
    lines = csv_lines(["site", "dip"], [{"site": text, "dip": -90.0} for text in texts])
    sites, dips = zip(*list(csv.reader(lines))[1:], strict=True)
    assert sites[:4] == ('\'=HYPERLINK("x")', "' +1", "'@a", 'Hill, "north"') and "\n" not in sites[4]
    assert set(dips) == {"-90.0"}


def test_short_help_and_completion(site, monkeypatch):
    assert site.run("extract", "-h").stdout == site.run("extract", "--help").stdout
    for typed, offered in (
        ("inventory ga", "gaps"),
        ("extract --dur", "--duration"),
        ("convert --format dat", "dataless"),
    ):
        variables = {"_SEEDLOFT_COMPLETE": "complete_bash", "COMP_WORDS": f"seedloft {typed}"}
        with monkeypatch.context() as patch:
            patch.setattr(site, "env", site.env | variables | {"COMP_CWORD": str(len(typed.split()))})
            assert site.run().stdout.split() == [offered]
