"""Reading control headers, on volumes made by hand from the manual's tables."""

import io
from dataclasses import replace

import obspy
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from archive_tools.formats.seed.data_formats import encoding_of
from archive_tools.formats.seed.reader import VolumeReader
from archive_tools.formats.seed.records import Unread, looks_like_control_header
from archive_tools.model.events import Citation, Event, Magnitude, Phase
from archive_tools.model.inventory import Comment, Position
from archive_tools.model.response.stages import (
    FIR,
    Coefficients,
    Corner,
    Gain,
    PolesZeros,
    Polynomial,
    ResponseList,
    Units,
)
from archive_tools.model.source import Source
from archive_tools.model.time import parse_time
from tests.support import handmade as h

BHZ = Source("IU", "ANMO", "", "BHZ")


def day(number):
    return parse_time(f"1989,{number:03d}")


def channels(volume, problems=0):
    metadata = h.read(volume).metadata()
    assert len(metadata.problems) == problems, metadata.problems
    found = [channel for station in metadata.stations for channel in station.channels]
    assert found, "two volumes that give no channel must not pass for equal"
    return found


def plain():
    return h.dataless(h.b050(), h.b052(), *h.RESPONSE)


def test_every_field_of_a_plain_volume_is_read():
    comments = h.b031(7, "Clock drifts"), h.b031(8, "Noisy", "C")
    volume = h.dataless(h.b050(), h.b051(7), h.b052(), *h.RESPONSE, h.b051(8, number=59), dictionary=comments)
    reader = h.read(volume)
    metadata = reader.metadata()
    [station] = metadata.stations
    [channel] = station.channels
    assert (station.network.code, station.network.description, station.site) == ("IU", "Global Network", "Albuquerque")
    assert (station.start, station.end, station.position) == (day(1), None, Position(34.9462, -106.4567, 1840))
    assert station.comments == (Comment("Clock drifts", day(1), None, "S"),)
    assert (channel.source, channel.sensor, channel.flags) == (BHZ, "Borehole Seismometer", "CG")
    assert (channel.depth, channel.azimuth, channel.dip, channel.sample_rate) == (100, 0, -90, 20)
    assert [comment.text for comment in channel.comments] == ["Noisy"]
    assert [stage.gain.value for stage in channel.response.stages] == [2000, 400]
    assert channel.sensitivity.gain == Gain(800_000, 1)
    assert channel.sensitivity.output_units == Units("COUNTS", "Digital Counts")
    assert (metadata.written, reader.identifier.organization) == (parse_time("1993,029"), "Observatory")


def test_obspy_reads_the_handmade_volume_alike():
    theirs = obspy.read_inventory(io.BytesIO(bytes(plain())), format="SEED")[0][0][0]
    [ours] = channels(plain())
    assert (theirs.depth, theirs.dip, theirs.start_date.ns) == (ours.depth, ours.dip, ours.start)
    poles = [complex(*pole[:2]) for pole in ours.response.stages[0].filter.poles]
    assert theirs.response.response_stages[0].poles == poles == [-1 + 1j, -1 - 1j]


@pytest.mark.parametrize("record_length", [256, 512, 32768])
def test_blockettes_run_on_through_continuation_records_and_know_their_place(record_length):
    volume = h.dataless(h.b050(), h.b052(), *h.RESPONSE, record_length=record_length)
    assert channels(volume) == channels(plain())
    for placed in h.read(volume).blockettes:
        assert bytes(volume)[placed.offset :].startswith(b"%03d" % placed.number)
        assert placed.record == placed.offset // record_length + 1
        assert ord(placed.header) == bytes(volume)[(placed.record - 1) * record_length + 6]


def with_station(*blockettes):
    return bytes(h.dataless(*blockettes))


def short_records():
    return bytes(h.dataless(h.b050(), h.b052(), *h.RESPONSE, record_length=256))


LENIENCIES = {
    "newlines between blockettes": lambda: with_station(h.b050(), "\n", h.b052(), "\r\n", *h.RESPONSE),
    "newlines between records": lambda: b"\r\n".join(
        h.dataless(h.b050(), h.b052(), *h.RESPONSE, record_length=256).records
    ),
    "short last record": lambda: bytes(plain()).rstrip(),
    "a last newline": lambda: bytes(plain()) + b"\n",
    "noise records": lambda: bytes(
        h.Volume().header("V", h.b010()).noise().header("A", *h.DICTIONARY).noise()
        .header("S", h.b050(), h.b052(), *h.RESPONSE).noise()
    ),
    "no identifier": lambda: bytes(plain())[4096:],
    "11 before 10": lambda: bytes(h.Volume().header("V", h.b011(("ANMO", 3)), h.b010())) + bytes(plain())[4096:],
    "lengths padded with spaces": lambda: bytes(plain()).replace(b"0580035", b"058  35"),
    "blank numbers": lambda: bytes(plain()).replace(b"0.0000E+00    CG", b"              CG"),
    "a blank for the exponent's sign": lambda: bytes(plain()).replace(b"E+03", b"E 03"),
    "an unknown blockette": lambda: with_station(h.b050(), h.blockette(66, "new~12"), h.b052(), *h.RESPONSE),
    "a field of a later version": lambda: with_station(h.b050(), h.blockette(52, h.b052()[7:] + "XY"), *h.RESPONSE),
    "no asterisks": lambda: short_records().replace(b"S*", b"S "),
    "the wrong type on continuation records": lambda: short_records().replace(b"S*", b"A*"),
}  # fmt: skip


@pytest.mark.parametrize("oddity", LENIENCIES)
def test_an_oddity_changes_nothing(oddity):
    data = LENIENCIES[oddity]()
    assert data != bytes(plain()) and looks_like_control_header(data[:64])
    assert channels(data) == channels(plain())


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
def test_names_need_not_be_ascii(encoding):
    site = "Fürstenfeldbruck".encode(encoding).decode("latin-1")
    assert h.read(h.dataless(h.b050(site=site))).metadata().stations[0].site == "Fürstenfeldbruck"


@pytest.mark.parametrize("error", [-2, 3, 40])
def test_a_wrong_length_is_reported_and_seen_through(error):
    wrong = f"052{len(h.b052()) + error:04d}" + h.b052()[7:]
    assert channels(h.dataless(h.b050(), wrong, *h.RESPONSE), problems=1) == channels(plain())


def test_a_bad_channel_does_not_lend_its_response_to_the_one_before():
    bad = h.b052("BHN").replace("+34.946200", "34.9.4.6.2")
    volume = h.dataless(h.b050(), h.b052(), *h.RESPONSE, bad, h.b058(1, 7), h.b052("BHE"), *h.RESPONSE)
    first, last = channels(volume, problems=2)
    assert first == channels(plain())[0] and last.response == first.response
    problem = h.read(volume).metadata().problems[0]
    assert problem.offset == bytes(volume).index(bad.encode()) and "Latitude" in problem.message


def test_junk_is_reported_by_its_place():
    junk = b"\xff\x01junk" * 20
    [problem] = h.read(bytes(plain()) + junk).metadata().problems
    assert (problem.kind, problem.offset, problem.length) == ("damaged", 3 * 4096, len(junk))
    assert channels(with_station(h.b050(), h.b052(), "?!", *h.RESPONSE), problems=1) == channels(plain())


def test_channels_after_a_lost_record_are_not_given_to_the_station_before():
    volume = h.dataless(h.b050("AAA"), h.b052(), record_length=256)
    lost = len(volume.records)
    volume.header("S", h.b050("BBB"), h.b052("BHN"), *h.RESPONSE, h.b052("BHE")).header("S", h.b050("CCC"), h.b052())
    volume.records[lost] = b"\xff" * 256
    stations = h.read(volume).metadata().stations
    assert [str(channel.source) for s in stations for channel in s.channels] == ["IU.AAA..BHZ", "IU.CCC..BHZ"]


def test_a_key_that_does_not_resolve_names_its_channel():
    volume = h.dataless(h.b050(), h.b052(format=9))
    [problem] = h.read(volume).metadata().problems
    assert "IU.ANMO..BHZ" in problem.message and "key 9" in problem.message
    assert h.read(volume).coding(BHZ, day(1)) is None


@pytest.mark.parametrize("polynomial", [42, 49])
def test_responses_by_reference(polynomial):
    dictionary = (
        *(h.b041(1, [0.25, 0.75]), h.b042(2, [1, 2], polynomial), h.b043(3), h.b044(4, [1])),
        *(h.b045(5, (1, 2, 3)), h.b046(6, (0.1, 20)), h.b047(7, 40, 2), h.b048(8, 5)),
    )
    references = h.b060({1: [3, 6, 8], 2: [2], 3: [5]}), h.b058(3, 9), h.b060({4: [4, 7], 5: [1, 7, 8], 0: [8]})
    [channel] = channels(h.dataless(h.b050(), h.b052(), *references, dictionary=dictionary))
    stages = channel.response.stages
    assert [type(stage.filter) for stage in stages] == [PolesZeros, Polynomial, ResponseList, Coefficients, FIR]
    assert stages[0].generic.corners == (Corner(0.1, 20),)
    assert stages[1].filter.highest_frequency == pytest.approx(1, rel=1e-5)
    assert [stage.gain and stage.gain.value for stage in stages] == [5, None, 9, None, 5]
    assert (stages[4].filter.coefficients, stages[4].decimation.factor) == ((0.25, 0.75), 2)
    assert channel.sensitivity.gain.value == 5


@pytest.mark.parametrize("count", [None, 1000], ids=["each its own count", "each the total"])
def test_a_continued_dictionary_filter_is_joined(count):
    parts = h.b041(1, range(700), count), h.b041(1, range(700, 1000), count)
    [channel] = channels(h.dataless(h.b050(), h.b052(), h.b060({1: [1]}), dictionary=parts))
    assert channel.response.stages[0].filter.coefficients == tuple(range(1000))


def test_a_filter_that_lacks_its_continuation_is_reported():
    volume = h.dataless(h.b050(), h.b052(), h.b060({1: [1]}), dictionary=[h.b041(1, range(700), 1000)])
    assert "1000 coefficients but has 700" in h.read(volume).metadata().problems[0].message


def test_continued_lists_and_coefficients_are_joined():
    parts = h.b055(1, (1, 1, 0)), h.b055(1, (2, 1, 0)), h.b054(2, range(415)), h.b054(2, range(415, 500))
    first, second = channels(h.dataless(h.b050(), h.b052(), *parts))[0].response.stages
    assert [point.frequency for point in first.filter.points] == [1, 2]
    assert [value for value, _ in second.filter.numerators] == list(range(500))


def test_stacked_and_separate_station_epochs_read_alike():
    early, late = ("1989,001", "1989,100"), ("1989,100", "")
    stacked = h.dataless(h.b050("ANMO", *early), h.b050("ANMO", *late), h.b052("BHZ", *early), h.b052("BHZ", *late))
    separate = h.dataless(h.b050("ANMO", *early), h.b052("BHZ", *early))
    separate.header("S", h.b050("ANMO", *late), h.b052("BHZ", *late))
    stations = h.read(stacked).metadata().stations
    assert [[channel.start for channel in station.channels] for station in stations] == [[day(1)], [day(100)]]
    assert h.read(separate).metadata().stations == stations


def test_an_update_record_corrects_its_own_dates_only():
    update = h.b052("BHZ", "1989,010", "1989,020", dip=90, update="U")
    found = channels(h.dataless(h.b050(), h.b052(), *h.RESPONSE, update))
    expected = [(day(1), day(10), -90), (day(10), day(20), 90), (day(20), None, -90)]
    assert [(channel.start, channel.end, channel.dip) for channel in found] == expected
    assert found[1].response == found[0].response is not None


def test_a_field_volume_repeats_and_changes_its_headers():
    volume = h.Volume(512)
    for start in ("1989,001", "1989,001", "1989,003"):
        volume.header("V", h.b005(start, exponent=9)).header("A", *h.DICTIONARY)
        volume.header("S", h.b050(start=start), h.b052(start=start, exponent=9), *h.RESPONSE).data([1, 2])
    volume.header("S", h.b050(), h.b052(start="1989,005", exponent=8), h.b058(1, 500)).data([3], day=5)
    reader = h.read(volume)
    [station] = reader.metadata().stations
    before, after = station.channels
    assert (reader.identifier.kind, reader.blockettes[-1].volume) == ("field", 2)
    assert (before.start, before.end, after.start, after.end) == (day(1), day(5), day(5), None)
    first, second = before.response.stages
    assert after.response.stages == (replace(first, gain=Gain(500, 1)), second) and after.sensitivity is None
    assert [reader.coding(BHZ, day(number)).record_length for number in (2, 6)] == [512, 256]


def test_a_telemetry_volume_needs_no_other_header():
    reader = h.read(h.Volume(512).header("V", h.b008(exponent=9)).data([1]))
    assert (reader.identifier.kind, reader.identifier.record_length) == ("telemetry", 512)
    assert reader.metadata().problems == [] and reader.coding(BHZ, day(1)) is None


def test_each_logical_volume_has_its_own_dictionary():
    other = (
        h.b030(1, "16-Bit", keys=("M0", "W2 D0-15 C2")),
        h.b033(1, "Other"),
        h.b033(2, "Geophone"),
        *h.DICTIONARY[3:],
    )
    second = h.Volume(512).header("V", h.b010(exponent=9)).header("A", *other).header("S", h.b050("KIP"), h.b052())
    data = bytes(plain()) + bytes(second)
    assert [(c.sensor, encoding_of(c.data_format)) for c in channels(data)] == [
        ("Borehole Seismometer", 3),
        ("Geophone", 1),
    ]
    assert h.read(data).coding(BHZ, day(1)) is None
    assert channels(bytes(plain()) * 2) == channels(plain())


def test_version_2_0_has_no_network_codes_and_interleaves_its_time_spans():
    volume = h.Volume().header("V", h.b010(version=2.0)).header("A", *h.DICTIONARY, h.b032(1, "PDE", "1989", "USGS"))
    volume.header("S", h.b050(network=None, order="012301"), h.b052(), *h.RESPONSE)
    for time in ("1989,001", "1989,002"):
        events = h.b071(time, version=2.0), h.b072(time, version=2.0)
        volume.header("T", h.b070(time, time), *events, h.b073(("ANMO", "BHZ", time, len(volume.records) + 2)))
        volume.data([1, 2], network=b"\x07?", order="<")
    reader = h.read(volume)
    metadata = reader.metadata()
    assert (metadata.problems, metadata.written, reader.network_of("ANMO")) == ([], None, "")
    assert [(event.time, len(event.phases)) for event in metadata.events] == [(day(1), 1), (day(2), 1)]
    assert [b.value.pieces[0].record for b in reader.blockettes if b.number == 73] == [5, 7]
    coding = reader.coding(BHZ._replace(network=""), day(1))
    assert (encoding_of(coding.data_format), coding.record_length, coding.big_endian) == (3, 4096, False)
    assert h.read(plain()).network_of("ANMO") is None


def test_multiplexed_channels_are_given_in_order():
    multiplexed = h.b030(2, "Three Components", keys=("M3 I0", "W4 D C2"))
    codes = {"BHE": 3, "BHZ": 1, "BHN": 2, "LHZ": 1, "LHN": 2, "LHE": 3}
    identifiers = [h.b052(code, format=2, subchannel=number) for code, number in codes.items()]
    coding = h.read(h.dataless(h.b050(), *identifiers, dictionary=[multiplexed])).coding(BHZ, day(1))
    assert [source.channel for source in coding.subchannels] == ["BHZ", "BHN", "BHE"]


def full_volume(record_length=4096):
    dictionary = h.b032(1, "PDE", "1989", "USGS"), h.b035(1, ("ANMO", "BHZ", 0.5)), h.b048(1, 2), h.b041(2, [1, 2])
    blockettes = h.b050(), h.b052(), *h.RESPONSE, h.b060({3: [2, 1]})
    volume = h.dataless(*blockettes, dictionary=dictionary, record_length=record_length)
    events = h.b071("1989,001,01"), h.b072("1989,001,01:08:30.5")
    return volume.header("T", h.b070("1989,001", "1989,002", "E"), *events, h.b074("1989,001", 5, "1989,002", 5))


def test_a_full_volume_gives_its_stations_hypocentres_and_phases():
    reader = h.read(full_volume().data([1]))
    source = Citation("PDE", "1989", "USGS")
    phase = Phase(BHZ, parse_time("1989,001,01:08:30.5"), "P", 2.5, 1.2, 0, source)
    origin = parse_time("1989,001,01"), 61, -147.5, 33
    assert reader.metadata().events == [
        Event(*origin, (Magnitude(6.5, "MB"),), "Southern Alaska", 1, 2, source, (phase,))
    ]
    assert len(reader.metadata().stations) == 1
    assert not any(isinstance(placed.value, Unread) for placed in reader.blockettes)


def test_fields_are_listed_with_the_numbers_and_names_of_the_manual():
    listed = {
        (placed.number, row.number): row.field.name
        for placed in h.read(full_volume()).blockettes
        for row in placed.value.listing()
    }
    assert listed[52, 24] == "Update flag" and listed[53, 14] == "Number of complex poles"
    assert listed[60, 6] == "Response lookup key" and listed[74, 16] == "Network Code"
    assert listed[41, 9] == "FIR Coefficient" and listed[35, 9] == "Component weight"


@pytest.mark.parametrize(
    "head",
    [b"", b"000001V\r\n", b"000001V 050SSSS 2.309PART", b"000001V 0080073 2.3SSPART", b"123456A list of 1000 things",
     b"000001D ANMO   BHZIU", b"202001S 123 4567 8910"],
)  # fmt: skip
def test_text_and_junk_are_no_control_header(head):
    assert not looks_like_control_header(head.ljust(64))


SOUND = bytes(full_volume(256))
JUNK = st.binary(max_size=9) | st.text("0123456789 ~-*VASTE,", max_size=9).map(str.encode)


@pytest.mark.slow
@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, len(SOUND)), st.integers(0, 9), JUNK), min_size=1, max_size=6))
def test_any_damage_gives_a_result_with_problems_inside_the_file(edits):
    data = bytearray(SOUND)
    for at, removed, added in edits:
        data[at : at + removed] = added
    reader = VolumeReader()
    reader.feed(bytes(data), 1000)
    reader.coding(BHZ, day(1))
    places = [found.offset for found in (*reader.metadata().problems, *reader.blockettes)]
    assert places and all(1000 <= offset < 1000 + len(data) for offset in places)


@given(st.binary(max_size=600))
def test_any_bytes_after_sound_headers_leave_them_read(junk):
    reader = VolumeReader()
    reader.feed(bytes(plain()) + junk, 0)
    assert reader.metadata().stations == h.read(plain()).metadata().stations
