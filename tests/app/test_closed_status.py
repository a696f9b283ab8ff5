"""What StationXML calls closed stays hidden, whatever the file leaves out or gets wrong."""

import pytest

from archive_tools.assembly.policy import unmatched_patterns
from archive_tools.catalog.database import Catalog
from archive_tools.config.settings import Settings
from archive_tools.indexer import scanning
from archive_tools.indexer.run import Indexer
from tests.support.access import QUERY
from tests.support.judges import assert_samples
from tests.support.records import MIDNIGHT, SECOND, cut, pack, series, stationxml

PLACE = "<Latitude>1</Latitude><Longitude>1</Longitude><Elevation>1</Elevation>"
STATIONS = "/fdsnws/station/1/query?includerestricted=false"


def element(tag, code, word, body, start="2019-01-01", end=None, more=""):
    given = {"code": code, "startDate": start, "endDate": end, "restrictedStatus": word}
    attributes = " ".join(f'{name}="{value}"' for name, value in given.items() if value)
    return f"<{tag} {attributes}{more}>{body}</{tag}>"


def cha(word="", code="HHZ", location="", depth="0", **dates):
    body = f"{PLACE}<Depth>{depth}</Depth>"
    return element("Channel", code, word, body, more=f' locationCode="{location}"', **dates)


def sta(word="", body="", code="S", **dates):
    return element("Station", code, word, f"{PLACE}<Site><Name>x</Name></Site>{body}", **dates)


def net(word="", body="", **dates):
    return element("Network", "XX", word, body, **dates)


def document(body, year=2021):
    head = f"<Source>t</Source><Created>{year}-01-01T00:00:00</Created>"
    return f'<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1">{head}{body}</FDSNStationXML>'.encode()


CLOSED = net("", sta("", cha("closed")))
# Each is the files that describe XX.S..HHZ, with the oldest first.
HIDING = {
    "station level": [net("", sta("closed"))],
    "undescribed channel": [net("", sta("closed", cha("open", "HHN")))],
    "undescribed station": [net("closed", sta("open", cha(), "T"))],
    "before the channel": [net("", sta("closed", cha("open", start="2021-01-01")))],
    "before the station": [net("open", sta("closed", cha(), start="2021-01-01"))],
    "second epoch": [
        net("open", sta("open", cha()), end="2019-12-31") + net("closed", sta("", cha()), start="2020-01-01")
    ],
    "spelling": [net("", sta("", cha("closed", "hhz", "--"), "s"))],
    "partial": [net("closed", sta("partial", cha()))],
    "bad depth": [net("", sta("", cha("closed", depth="0,5")))],
    "no latitude": [CLOSED.replace("<Latitude>1</Latitude>", "")],
    "bad date": [net("", sta("", cha("closed", start="2025-01-01", end="2030-02-30")))],
    "bad network date": [net("closed", end="soon")],
    "reversed dates": [net("", sta("", cha("closed", end="2018-01-01")))],
    "no code": [net("", sta("", cha("closed", None)))],
    "open with a bad date": [net("closed", sta("open", end="soon"))],
    "never well formed": [CLOSED.replace(">x<", ">x & y<")],
    "newer and silent": [CLOSED, net("", sta("", cha()))],
    "newer, open, of another station": [CLOSED, net("open", sta("open", cha(), "T"))],
    "newer closed network": [net("open", sta("", cha())), net("closed")],
    "older and open": [net("open", sta("open", cha("open"))), net("closed", sta("", cha()))],
}
SHOWING = {
    "open channel": [net("closed", sta("closed", cha("open")))],
    "open station": [net("closed", sta("open", cha())), net("closed", sta("", cha(), "T"))],
    "first epoch": [net("open", sta("", cha()), end="2020-12-31") + net("closed", sta("", cha()), start="2021-01-01")],
    "other channel": [net("", sta("", cha() + cha("closed", "HHN")))],
    "newer and open": [CLOSED, net("open", sta("", cha()))],
}


def test_all_three_services_agree_on_what_is_closed(any_loft):
    cases = {f"{number:02}": case for number, case in enumerate([*HIDING, *SHOWING])}
    for code, case in cases.items():
        any_loft.add(f"{code}.ms", pack(f"{code}.S..HHZ", series(100)))
        any_loft.add(f"{code}.xml", document(net("", sta("", cha())).replace("XX", code), 2000))
        for year, body in enumerate((HIDING | SHOWING)[case], start=2021):
            any_loft.add(f"{code}-{year}.xml", document(body.replace("XX", code), year))
    any_loft.index()
    client = any_loft.client()
    for route in (f"{QUERY}?", "/fdsnws/availability/1/query?", f"{STATIONS}&level=channel&"):
        url = f"{route}sta=S&cha=HHZ&start=2020-03-01&end=2020-03-02&net="
        statuses = {case: client.get(url + code).status_code for code, case in cases.items()}
        refusal = 403 if route.startswith(QUERY) else 204
        assert statuses == dict.fromkeys(HIDING, refusal) | dict.fromkeys(SHOWING, 200)


def test_a_station_or_network_is_listed_if_any_of_it_is_open(any_loft):
    sites = sta("", cha("open"), "A") + sta("", cha(), "B") + sta("open", "", "C") + sta("", "", "D")
    any_loft.add("a.xml", document(net("closed", sites) + net("closed").replace("XX", "YY")))
    any_loft.index()
    for level, column, expected in (("station", 1, ["A", "C"]), ("network", 0, ["XX"])):
        rows = any_loft.client().get(f"{STATIONS}&format=text&level={level}").text.splitlines()[1:]
        assert [row.split("|")[column] for row in rows] == expected


def test_only_the_closed_time_is_withheld_however_the_data_spell_their_codes(any_loft):
    truth = {"XX.s..HHZ": series(2000)}
    any_loft.add("data", pack("XX.s.--.HHZ", truth["XX.s..HHZ"]))
    any_loft.add("a.xml", document(net("", sta("", cha("closed", start="2020-03-01T00:00:10")))))
    any_loft.index()
    assert_samples(any_loft.client().get(f"{QUERY}?sta=s").content, cut(truth, MIDNIGHT, MIDNIGHT + 10 * SECOND - 1))


@pytest.mark.slow
def test_a_broken_file_keeps_its_closures_until_something_sound_lifts_them(any_loft):
    def status_with(data, name="a.xml"):
        any_loft.add(name, data)
        causes = [problem.cause for problem in any_loft.index(rescan=True).problems]
        return client.get(QUERY).status_code, sum("stays closed" in cause for cause in causes)

    any_loft.add("data", pack("XX.S..HHZ", series(100)))
    any_loft.index()
    client, good, opened = any_loft.client(), document(CLOSED), CLOSED.replace("closed", "open")
    assert status_with(good) == (403, 0)
    for broken in (good.replace(b">x<", b">&<"), good[:150], b"", b"<html>502</html>", document("")):
        assert status_with(broken) == (403, 1)
    assert status_with(document(opened, 2022)[:-5], "b.xml") == (403, 1)
    assert status_with(document(opened)) == (200, 0)
    assert status_with(good) == (403, 0)
    assert status_with(b"") == (403, 1)
    assert status_with(document(opened, 2022), "b.xml") == (200, 1)
    assert status_with(b"", "b.xml") == (403, 1)
    (any_loft.archive / "a.xml").unlink()
    assert status_with(b"", "b.xml") == (200, 0)


def test_a_file_that_gives_only_closures_still_counts_as_broken(loft):
    path = loft.add("a.xml", document(CLOSED)[:-5])
    for command in ("inspect", "verify"):
        assert "not well formed" in loft.run(command, path, status=1).stdout


@pytest.mark.parametrize("in_any_order", [False, True])
@pytest.mark.parametrize("folders", [[""], ["2020", "metadata"]])
def test_the_first_scan_never_serves_closed_data(any_loft, monkeypatch, in_any_order, folders):
    monkeypatch.setattr(scanning, "_BATCH_BYTES", 1)
    for name in ("2020/a", "2020/b", "metadata/z.dat"):
        any_loft.add(name, document(CLOSED) if "z" in name else pack("XX.S..HHZ", series(100)))
    seen, passed = [], {0}
    with Catalog(any_loft.catalog, write=True) as catalog:
        client, indexer = any_loft.client(), Indexer(catalog, workers=1)

        def last_first(batches):
            results = []
            for stored in indexer.index_here(list(batches)[::-1]):
                results.insert(0, stored)
                seen.append(client.get(QUERY).status_code)
            yield from results

        def after_each_batch(done, total):
            if done not in passed:  # the figures are repeated as a sign of life
                passed.add(done)
                seen.append(client.get(QUERY).status_code)

        if in_any_order:
            indexer.dispatch = last_first
        else:
            indexer.on_progress = after_each_batch
        indexer.run([any_loft.archive / folder for folder in folders])
    assert seen == [204, 403, 403]


@pytest.mark.parametrize("pattern", ["XX.S[12].*.*", "XX.{A,B}.*.*", "XX.A|B.*.*", "XX.S%.*.*", "XX.Ä.*.*"])
def test_a_pattern_that_no_code_can_match_is_refused(pattern):
    with pytest.raises(ValueError, match="which is in no code"):
        Settings(restricted=[{"select": pattern}])


def test_patterns_that_match_nothing_are_listed(any_loft):
    any_loft.add("data", pack("XX.A..HHZ", series(100)))
    any_loft.add("b.xml", stationxml("XX.B..HHZ"))
    any_loft.index()
    rules = Settings(restricted=[{"select": ["xx.a.--.*", "XX.A..HH"]}, {"select": ["XX.B.*.*", ".A.*.*"]}]).restricted
    with Catalog(any_loft.catalog) as catalog, catalog.reading() as db:
        assert unmatched_patterns(db, rules) == ["XX.A..HH", ".A.*.*"]
