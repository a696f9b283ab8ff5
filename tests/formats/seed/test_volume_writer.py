"""Writing control headers: judged by reading them back, by ObsPy, and by where the indexes point."""

import io
from collections.abc import Sequence
from dataclasses import replace

import obspy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive_tools.formats.seed.data_formats import format_of
from archive_tools.formats.seed.time_spans import LOGICAL_RECORD, IndexedSeries, TimeSpan
from archive_tools.formats.seed.writer import VolumeHeaders
from archive_tools.model.errors import CannotWriteError, TooLargeError
from archive_tools.model.events import Citation, Event, Magnitude, Phase
from archive_tools.model.inventory import Channel, Comment, DataFormat, Network, Position, Station
from archive_tools.model.response import stages as r
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND, TICK, parse_time
from tests.support.handmade import read

START = parse_time("2020-03-01")
SOURCE = Source("XX", "ONE", "", "HHZ")
HERE = Position(48.0, 11.0, 500.0)
COUNTS, VELOCITY = r.Units("COUNTS"), r.Units("M/S", "Velocity")


def channel(**changes):
    return replace(Channel(SOURCE, START, position=HERE, sample_rate=100.0), **changes)


def station(*channels, code="ONE", **changes):
    own = tuple(replace(c, source=c.source._replace(station=code)) for c in channels or [channel()])
    return replace(Station(Network("XX"), code, START, position=HERE, channels=own), **changes)


def staged(*filters, decimation=r.Decimation(100, 1)):  # noqa: B008
    stages = (r.Stage(n, f, VELOCITY, COUNTS, decimation, r.Gain(1, 1)) for n, f in enumerate(filters, 1))
    return channel(response=r.Response(tuple(stages)), sensitivity=r.Sensitivity(r.Gain(1, 1)))


def write(stations, spans=(), **options):
    headers = VolumeHeaders(stations, spans, written=START, **options)
    data = b"".join(headers.chunks())
    assert len(data) == headers.size and data.isascii()
    return data


def back(*stations):
    metadata = read(write(stations)).metadata()
    assert metadata.problems == []
    return metadata.stations


def values(data, number):
    return [placed.value for placed in read(data).blockettes if placed.number == number]


def by_obspy(*stations):
    return obspy.read_inventory(io.BytesIO(write(stations)), format="SEED")[0]


def rounded(low, high, decimals):
    return st.integers(low * 10**decimals, high * 10**decimals).map(lambda whole: whole / 10**decimals)


def texts(size):
    return st.text("abc XYZ019.,*", min_size=1, max_size=size).map(str.strip).filter(bool)


def rows(kind, size):
    return st.lists(st.builds(kind, *[NUMBERS] * size), max_size=3).map(tuple)


NUMBERS = st.floats(-1e30, 1e30).map(lambda value: float(f"{value:.4e}"))
RATES = st.floats(1e-6, 1e6).map(lambda value: float(f"{value:.4e}"))
TIMES = st.integers(parse_time("1950-01-01") // TICK, parse_time("2599-01-01") // TICK).map(lambda t: t * TICK)
POSITIONS = st.builds(Position, rounded(-90, 90, 6), rounded(-180, 180, 6), rounded(-9999, 9999, 1))
DOMAINS = st.sampled_from(["radians", "hertz", "digital"])
UNITS = st.sampled_from([COUNTS, VELOCITY, r.Units("PA", "Pascals")])
FILTERS = st.one_of(
    st.builds(r.PolesZeros, DOMAINS, NUMBERS, NUMBERS, rows(r.Root, 4), rows(r.Root, 4)),
    st.builds(r.Coefficients, DOMAINS, rows(r.Coefficient, 2), rows(r.Coefficient, 2)),
    st.builds(r.FIR, st.sampled_from(["none", "odd", "even"]), rows(float, 1)),
    st.builds(r.ResponseList, rows(r.ResponsePoint, 5)),
    st.builds(r.GenericResponse, rows(r.Corner, 2)),
    st.builds(r.Polynomial, rows(r.Coefficient, 2), *[NUMBERS] * 5),
)
HISTORIES = st.lists(st.builds(r.Calibration, NUMBERS, NUMBERS, TIMES), max_size=2).map(tuple)
GAINS = st.builds(r.Gain, NUMBERS.filter(bool), NUMBERS, HISTORIES)  # a gain of 0 is none, and is completed
DECIMATIONS = st.builds(r.Decimation, RATES, st.integers(1, 99_999), st.integers(0, 9), RATES, RATES)
COMMENT = st.builds(Comment, texts(70), TIMES, st.none() | TIMES, st.sampled_from("SC"), st.integers(-99_999, 999_999))
COMMENTS = st.lists(COMMENT, max_size=2).map(tuple)


@st.composite
def any_channel(draw, code):
    stages = tuple(
        r.Stage(number, f, draw(UNITS), draw(UNITS), draw(DECIMATIONS), draw(GAINS), "F1" * isinstance(f, r.FIR))
        for number, f in enumerate(draw(st.lists(FILTERS, min_size=1, max_size=3)), 1)
    )
    described = st.builds(
        Channel,
        st.just(SOURCE._replace(channel=code)),
        *(TIMES, st.none() | TIMES, POSITIONS, rounded(0, 999, 1), rounded(0, 360, 1), rounded(-90, 90, 1)),
        *(RATES, RATES, texts(50), texts(30), st.sampled_from(["", "CG"]), UNITS, st.none() | UNITS),
        comments=COMMENTS,
        data_format=st.sampled_from([*map(format_of, (0, 4, 10, 32)), DataFormat("Own", 0, ("M0", "W1 D C2"))]),
        record_length=st.sampled_from([256, 4096]),
    )
    sensitivity = r.Sensitivity(draw(GAINS), None, stages[0].input_units, stages[-1].output_units)
    return replace(draw(described), response=r.Response(stages), sensitivity=sensitivity)


@pytest.mark.slow
@given(
    st.builds(
        Station,
        st.builds(Network, st.just("XX"), texts(50)),
        *(st.just("ONE"), TIMES, st.none() | TIMES, POSITIONS, texts(60), COMMENTS),
        st.tuples(any_channel("HHZ"), any_channel("LH")),
    )
)
def test_a_station_comes_back_as_it_was(original):
    assert back(original) == [original]


LONG = {
    61: (r.FIR("none", tuple(map(float, range(1500)))), "coefficients"),
    54: (
        r.Coefficients("digital", tuple(r.Coefficient(n) for n in range(900)), (r.Coefficient(1),) * 500),
        "numerator",
    ),
    55: (r.ResponseList(tuple(r.ResponsePoint(n, 1, 0, 0, 0) for n in range(1, 400))), "response_list_elements"),
}


@pytest.mark.parametrize("number", LONG)
def test_a_long_filter_is_continued(number):
    filter, their_name = LONG[number]
    original = station(staged(filter))
    assert len(values(write([original]), number)) > 2
    assert back(original)[0].channels[0].response.stages[0].filter == filter
    theirs = getattr(by_obspy(original)[0][0].response.response_stages[0], their_name)
    assert len(theirs) == {61: 1500, 54: 900, 55: 399}[number]


def test_more_poles_than_a_blockette_holds_are_continued():
    filter = r.PolesZeros("digital", 1, 1, (r.Root(1, 0),) * 300, (r.Root(2, 0),) * 10)
    assert back(station(staged(filter)))[0].channels[0].response.stages[0].filter == filter


def test_a_digital_stage_gets_the_decimation_that_readers_require():
    original = station(staged(r.Coefficients("digital"), decimation=None))
    assert by_obspy(original)[0][0].response.response_stages[0].decimation_input_sample_rate == 100


def test_a_sensitivity_needs_no_stages():
    overall = r.Sensitivity(r.Gain(5, 1), r.Polynomial((r.Coefficient(2),)), VELOCITY, COUNTS)
    assert back(station(channel(sensitivity=overall)))[0].channels[0].sensitivity == overall


class Lazy(Sequence):
    def __init__(self, count):
        self.count, self.built, self.site = count, 0, ""

    def __len__(self):
        return self.count

    def __getitem__(self, index):
        self.built += index < self.count
        return station(code=f"S{range(self.count)[index]:04d}", network=Network("XX", self.site))


@pytest.mark.slow
def test_the_station_index_is_continued_and_points_at_each_header():
    stations = Lazy(1100)
    data = write(stations)
    entries = [entry for index in values(data, 11) for entry in index.stations]
    assert stations.built == len(entries) == 1100
    for code, record in entries:
        head = data[(record - 1) * LOGICAL_RECORD :][:20]
        assert head.startswith(b"%06dS 050" % record) and head.endswith(code.encode())


def test_each_station_epoch_has_its_own_entry():
    change = START + DAY
    epochs = station(channel(end=change), end=change), station(channel(start=change), start=change)
    assert values(write(epochs), 11)[0].stations == (("ONE", 3), ("ONE", 4))
    assert [epoch[0].start_date.ns for epoch in by_obspy(*epochs)] == [START, change]


def series(records, length=512, start=START, accelerators=()):
    return IndexedSeries(SOURCE, start + 1, start + records * SECOND + 1, length, records, accelerators)


def test_series_are_indexed_where_they_will_be():
    first = TimeSpan(START, START + DAY, [series(9, accelerators=[(START, 0), (START + 8, 8)]), series(2, 4096)])
    data = write([station()], [first, TimeSpan(START + DAY, START + 2 * DAY, [series(16, 256)])])
    indexes = values(data, 74)
    assert len(data) == 5 * LOGICAL_RECORD and [entry.record for entry in values(data, 12)[0].spans] == [4, 5]
    places = [(b.first_record, b.first_subsequence, b.last_record, b.last_subsequence) for b in indexes]
    assert places == [(6, 1, 7, 1), (8, 1, 9, 1), (10, 1, 10, 16)]
    assert (indexes[0].start, indexes[0].end) == (START, START + 9 * SECOND + TICK)
    assert indexes[0].accelerators == ((START, 7, 1),)


def test_accelerators_are_thinned_evenly():
    accelerators = [(START + index * SECOND, index) for index in range(0, 64_000, 32)]
    [index] = values(write([station()], [TimeSpan(START, START, [series(64_000, 4096, START, accelerators)])]), 74)
    assert len(index.accelerators) > 200 and index.accelerators[-1].record > 63_000
    assert all((record - index.first_record) * SECOND == time - START for time, record, _ in index.accelerators)


@pytest.mark.slow
def test_more_time_spans_than_one_index_lists_are_joined():
    starts = [START + number * DAY for number in range(500)]
    spans = [TimeSpan(start, start + 9, [series(1, start=start)], (Event(start, 1, 2),), True) for start in starts]
    data = write([station()], spans)
    [index] = values(data, 12)
    assert [entry.record for entry in index.spans] == [b.record for b in read(data).blockettes if b.number == 70]
    first = len(data) // LOGICAL_RECORD + 1
    assert [(b.start, b.first_record) for b in values(data, 74)] == [(t, first + n) for n, t in enumerate(starts)]
    assert [event.time for event in read(data).metadata().events] == starts


def test_the_last_sequence_number_is_999999():
    write([station()], [TimeSpan(START, START, [series(999_995, 4096)])])
    with pytest.raises(TooLargeError, match="split the request"):
        VolumeHeaders([station()], [TimeSpan(START, START, [series(999_996, 4096)])], written=None)


def test_events_come_back():
    cited = Citation("Bulletin", "2020", "Observatory")
    phases = Phase(SOURCE, START + SECOND, "Pn", 2.5, 0.5, 12.0, cited), Phase(SOURCE, START + 2 * SECOND, "S")
    magnitudes = Magnitude(6.8, "Mw", cited), Magnitude(-1.25)
    events = Event(START, -10.5, 170.25, 612.5, magnitudes, "Fiji", 13, 182, cited, phases), Event(START + DAY, 1, 2)
    data = write([station()], [TimeSpan(START, START + DAY, [series(1)], events, event_oriented=True)])
    assert tuple(read(data).metadata().events) == events and values(data, 70)[0].flag == "E"
    with pytest.raises(CannotWriteError, match="no place for events"):
        write([station()], [TimeSpan(START, START, [], events)], kind="field")


@pytest.mark.parametrize(("kind", "number"), [("field", 5), ("telemetry", 8)])
def test_field_and_telemetry_volumes_have_no_indexes(kind, number):
    reader = read(write([station()], [TimeSpan(START, START + DAY, [series(1)])], kind=kind))
    assert [b.number for b in reader.blockettes if b.header in "VT"] == [number]
    assert (reader.identifier.kind, reader.identifier.start) == (kind, START)
    assert reader.metadata().stations == back(station())


def test_missing_text_has_a_default_and_every_key_resolves():
    data = write([station(staged(r.FIR("none", (1.0,))))], organization="")
    assert read(data).metadata().problems == []
    assert values(data, 10)[0].organization and values(data, 50)[0].site and values(data, 50)[0].network_key


def test_text_is_transliterated_and_cut_and_codes_are_left_justified():
    original = station(channel(sensor="STS~2\n№ 7"), code="AB", site="Zürich, Москва " + "x" * 99)
    theirs = by_obspy(original)[0]
    assert theirs.site.name == ("Zurich, Moskva " + "x" * 99)[:60] and theirs[0].sensor.type == "STS2 No 7"
    assert b"AB   +48.000000" in write([original])


def test_units_are_spelled_as_seed_does_and_named_once():
    spellings = channel(signal_units=r.Units("m/s"), calibration_units=r.Units("count")), staged(r.FIR("none", ()))
    entries = values(write([station(*spellings)]), 34)
    assert [(entry.name, entry.description) for entry in entries] == [("M/S", "Velocity"), ("COUNTS", "")]


@pytest.mark.parametrize(
    ("field", "value", "expected"),
    [
        ("depth", 1234.6, 1235),
        ("depth", -12.3, -12.3),
        ("depth", -250.2, -250),
        ("azimuth", -90, 270),
        ("dip", None, -90),
    ],
)
def test_numbers_are_fitted_to_their_width(field, value, expected):
    assert getattr(by_obspy(station(channel(**{field: value})))[0][0], field) == expected


@pytest.mark.parametrize(
    ("unwritable", "named"),
    [
        (station(channel(depth=1e6)), r"XX\.ONE\.\.HHZ from 2020.*depth"),
        (station(channel(position=None)), r"XX\.ONE\.\.HHZ.*no coordinates"),
        (station(position=None), r"XX\.ONE .*no coordinates"),
        (station(code="TOOLONG"), "TOOLONG"),
        (station(code="Ö"), "Ö"),
        (station(channel(source=SOURCE._replace(channel="H_HH_Z"))), "H_HH_Z"),
        (station(staged(*[r.FIR("none", ())] * 100)), r"XX\.ONE\.\.HHZ.*stage 100"),
        (station(staged(r.FIR("none", ()), decimation=r.Decimation(1, 100_000))), "stage 1, Decimation factor"),
        (station(staged(r.Polynomial((r.Coefficient(1),) * 500))), "stage 1, blockette 62"),
    ],
)
def test_what_seed_cannot_hold_is_refused_by_name(unwritable, named):
    with pytest.raises(CannotWriteError, match=named):
        VolumeHeaders([unwritable], written=None)


def test_a_thousand_sensors_are_refused_with_the_way_out():
    with pytest.raises(TooLargeError, match=r"999 different sensor.*split"):
        VolumeHeaders([station(*(channel(sensor=f"Serial {n}") for n in range(1000)))], written=None)


def test_epochs_are_rounded_outwards_but_not_into_each_other():
    change = START + DAY
    epochs = channel(start=None, end=change - 1000), channel(start=change, end=change + DAY + 1)
    dates = [(c.start, c.end) for c in back(station(*epochs))[0].channels]
    assert dates == [(parse_time("1900-01-01"), change - TICK), (change, change + DAY + TICK)]
    apart = back(station(epochs[0], end=change - 1000), station(epochs[1], start=change))
    assert apart[0].end == apart[0].channels[0].end == change - TICK
