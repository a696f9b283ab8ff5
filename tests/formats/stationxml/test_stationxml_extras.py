"""What StationXML says beyond the model comes back."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from archive_tools.formats.stationxml.reader import read_stationxml
from archive_tools.model.response.stages import Gain
from archive_tools.model.windows import Window
from tests.support.metadata_samples import START, STATION, station_with, to_xml, valid

pytestmark = pytest.mark.corpus

PERSON = "<Name>Duty operator</Name><Email>duty@example.org</Email>"
PHONE = "<Phone><AreaCode>1</AreaCode><PhoneNumber>555-0100</PhoneNumber></Phone>"
OPERATOR = f"<Operator><Agency>A &amp; B</Agency><Contact>{PERSON}{PHONE}</Contact></Operator>"
SPAN = 'start="2020-01-01T00:00:00Z" end="2021-01-01T00:00:00Z"'
PASSBAND = "".join(f"<Frequency{part}>1.0</Frequency{part}>" for part in ("Start", "End", "DBVariation"))
# Each is text of the plain sample, and what its first occurrence becomes.
ADDITIONS = [
    ('<Network code="XX"', '<Network xmlns:x="urn:x" x:grant="7" alternateCode="YY" xml:lang="de" code="XX"'),
    ("network</Description>", '@<Identifier type="DOI">10.0/x</Identifier><Comment><Value>Net</Value></Comment>'),
    ("<Station ", f'{OPERATOR}<Station restrictedStatus="partial" '),
    ("<Latitude>", '<Description>Hut</Description><Latitude datum="ED50" plusError="0.1" measurementMethod="GPS">'),
    ("rich</Name>", '@<Town>Z</Town><x:soil xmlns:x="urn:x" x:a="1">wet<x:deep/><plain xmlns=""/></x:soil>'),
    ("</Site>", f"@<Vault>Cave</Vault><Equipment><Model>Solar</Model></Equipment>{OPERATOR}"),
    ("<Comment>\n", '<Comment id="4" subject="Visit">'),
    ("</BeginEffectiveTime>", f"@<Author>{PERSON}</Author>"),
    ("<Depth>", '<Depth minusError="0.5">'),
    ("<Type>CONTINUOUS", '<WaterLevel unit="m">3.0</WaterLevel>@'),
    ("<Description>Géophone</Description>", "<Type>Géophone</Type><SerialNumber>17</SerialNumber>"),
    ("</Sensor>", '@<DataLogger resourceId="d"><CalibrationDate>2019-01-01T00:00:00Z</CalibrationDate></DataLogger>'),
    ("<Response>", '<Response resourceId="r">'),
    ("</InstrumentSensitivity>", f"{PASSBAND}@"),
    ("<PolesZeros>", '<PolesZeros name="Corner" resourceId="p"><Description>Nominal</Description>'),
    ("<Imaginary>-4.4", '<Imaginary plusError="0.3">-4.4'),
    ('plusError="0.1" minusError="0.1"', 'plusError="0.1" minusError="0.05"'),
    ('<Stage number="3"', '@ resourceId="s"'),
    ("<Delay>0.005", '<Delay plusError="0.001">0.005'),
]


def sample(*additions):
    text = to_xml(station_with()).decode()
    for old, new in additions:
        assert old in text
        text = text.replace(old, new.replace("@", old, 1) if "@" in (new[0], new[-1]) else new, 1)
    return text.encode()


def content(data):
    return [(node.tag, dict(node.attrib), (node.text or "").strip()) for node in etree.fromstring(data).iter()]


def read(data):
    return read_stationxml(data).stations[0]


def with_channel(station, **changes):
    return replace(station, channels=(replace(station.channels[0], **changes),))


RICH = sample(*ADDITIONS)


def test_everything_comes_back():
    assert read_stationxml(valid(RICH)).problems == []
    assert content(valid(to_xml(read(RICH)))) == content(RICH)


def test_a_sensor_may_be_named_twice():
    data = sample(("<Sensor>", "@<Type>Géophone</Type>"))
    assert content(to_xml(read(data))) == content(data)


def test_the_stored_form_stays_readable():
    stored = '<Channel of=""><Latitude plusError="0.01" of=""/><DataLogger><Model>Q330</Model></DataLogger></Channel>'
    written = content(valid(to_xml(station_with(stationxml=stored))))
    assert [part[1:] for part in written if part[0].endswith("Latitude")][1] == ({"plusError": "0.01"}, "46.5")
    assert read(to_xml(station_with(stationxml=stored))).channels[0].stationxml == stored


def test_the_model_wins():
    changed = with_channel(read(RICH), end=START + 1, depth=9.0, comments=(), sensor="Other", response=None)
    data = valid(to_xml(changed, level="channel"))
    channel = read(data).channels[0]
    assert (channel.end, channel.depth, channel.comments, channel.sensor) == (START + 1, 9.0, (), "Other")
    assert b"FrequencyStart" in data and b"<SerialNumber>17" in data and b"Nominal" not in data


def test_the_response_of_another_file_takes_nothing_from_this_one():
    other = STATION.channels[0]
    sensitivity = replace(other.sensitivity, gain=Gain(5.0, 1.0))
    data = valid(to_xml(with_channel(read(RICH), response=other.response, sensitivity=sensitivity)))
    assert not any(word in data for word in (b"FrequencyStart", b'resourceId="r"', b"Nominal"))


def test_equal_responses_are_equal_values():
    other = RICH.replace(b"\n", b"").replace(b">400.0<", b"> 4E2 <").replace(b'resourceId="r"', b'resourceId="q"')
    other = other.replace(b'name="Corner" resourceId="p"', b'resourceId="p" name="Corner" xmlns:unused="urn:u"')
    assert read(other).channels[0].response == read(RICH).channels[0].response


def test_each_agency_of_a_version_1_0_operator_becomes_an_operator():
    data = valid(to_xml(read(sample(("</Site>", "@<Operator><Agency>A</Agency><Agency>B</Agency></Operator>")))))
    assert [node.findtext("{*}Agency") for node in etree.fromstring(data).iter("{*}Operator")] == ["A", "B"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"duty@example.org", b"duty at example.org", "Email 'duty at example.org' is not a valid email"),
        (b"<Vault>Cave</Vault>", b"<Vault>Cave</Vault><Vault>Hut</Vault>", "no second Vault in Station"),
        (b"<Vault>Cave</Vault>", b"<Colour>Red</Colour>", "no Colour in Station"),
        (b'id="4"', b'id="-4"', "id='-4' is not a valid"),
        (b"<AreaCode>1</AreaCode>", b"", "Phone has no valid AreaCode"),
    ],
)
def test_what_the_schema_forbids_is_listed_once_and_left_out(old, new, cause):
    metadata = read_stationxml(RICH.replace(old, new))
    [problem] = metadata.problems
    assert cause in problem.message and problem.line
    valid(to_xml(*metadata.stations))


def test_our_availability_replaces_that_of_the_source():
    station = read(sample(("</Comment>", f"@<DataAvailability><Extent {SPAN}/></DataAvailability>")))
    assert b"2021" in valid(to_xml(station))
    for windows in ([], [Window(START, START + 1)]):
        assert b"2021" not in valid(to_xml(station, availability=lambda *_, held=windows: held))


@given(st.data())
def test_whatever_is_read_is_written_valid(data):
    root = etree.fromstring(RICH)
    some = st.sampled_from(list(root.find("{*}Network").iter())[1:])
    words = st.sampled_from(["", "null", "-1", "1e999", "400", "%zz [", "2020-01-01", "<é>"])
    for node in data.draw(st.lists(some, min_size=1, max_size=4, unique=True)):
        match data.draw(st.sampled_from(["text", "attribute", "remove", "move"])):
            case "text":
                node.text = data.draw(words)
            case "attribute":
                node.set(data.draw(st.sampled_from([*node.attrib, "unit", "of", "{urn:y}z"])), data.draw(words))
            case "remove":
                node.getparent().remove(node)
            case "move" if node not in [target := data.draw(some), *target.iterancestors()]:
                target.append(node)
    if stations := read_stationxml(etree.tostring(root)).stations:
        valid(to_xml(*stations))
