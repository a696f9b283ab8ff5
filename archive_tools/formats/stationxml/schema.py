"""Tabulates what StationXML 1.2 allows, and its words for the model's values."""

from functools import cache
from typing import Literal, NamedTuple

from lxml import etree

from archive_tools.formats.stationxml.node import FOREIGN
from archive_tools.model.response.stages import Domain

NAMESPACE = "http://www.fdsn.org/xml/station/1"

POLE_ZERO_TYPES: dict[Domain, str] = {
    "radians": "LAPLACE (RADIANS/SECOND)",
    "hertz": "LAPLACE (HERTZ)",
    "digital": "DIGITAL (Z-TRANSFORM)",
}
COEFFICIENT_TYPES: dict[Domain, str] = {
    "radians": "ANALOG (RADIANS/SECOND)",
    "hertz": "ANALOG (HERTZ)",
    "digital": "DIGITAL",
}
SYMMETRIES: dict[Literal["none", "odd", "even"], str] = {"none": "NONE", "odd": "ODD", "even": "EVEN"}
RESTRICTIONS = {word: word for word in ("open", "closed", "partial")}
CHANNEL_TYPES = {
    word[0]: word
    for word in (
        *("TRIGGERED", "CONTINUOUS", "HEALTH", "GEOPHYSICAL", "WEATHER", "FLAG"),
        *("SYNTHESIZED", "INPUT", "EXPERIMENTAL", "MAINTENANCE", "BEAM"),
    )
}

# Each kind of element lists its @attributes, then its children in their order. `Name:kind` gives an entry's kind,
# which is by default the one of that name, else text; `=kind` gives that of the element's own text. An entry is
# optional, unless it ends in `!` (required) or `+` (may repeat). `*` and `@*` admit other namespaces.
# An epoch's codes, dates and restricted status are left out, as they are never stored.
_EPOCH = "@sourceID:anyURI @alternateCode @historicalCode @* Description Identifier+ Comment+ DataAvailability *+"
_POSITION = "Latitude:Coordinate Longitude:Coordinate Elevation:Quantity"
_FILTER = "@resourceId @name @* Description InputUnits:Units OutputUnits:Units *+"
_MEASURED = "=double @plusError:double @minusError:double @measurementMethod"
_KINDS = {
    "Network": f"{_EPOCH} Operator+ TotalNumberStations SelectedNumberStations",
    "Station": f"""{_EPOCH} {_POSITION} Site WaterLevel:Quantity Vault Geology Equipment+ Operator+
        CreationDate:dateTime TerminationDate:dateTime TotalNumberChannels SelectedNumberChannels ExternalReference+""",
    "Channel": f"""{_EPOCH} ExternalReference+ {_POSITION} Depth:Quantity Azimuth:Measured Dip:Measured
        WaterLevel:Quantity Type+ SampleRate:Measured SampleRateRatio ClockDrift:Measured CalibrationUnits:Units
        Sensor:Equipment PreAmplifier:Equipment DataLogger:Equipment Equipment+ Response""",
    "Identifier": "@type",
    "Comment": """@id:nonNegativeInteger @subject Value! BeginEffectiveTime:dateTime EndEffectiveTime:dateTime
        Author:Person+""",
    "DataAvailability": "@* Extent Span+ *+",
    "Extent": "@start:dateTime! @end:dateTime! @*",
    "Span": "@start:dateTime! @end:dateTime! @numberSegments:integer! @maximumTimeTear:decimal @*",
    "Site": "@* Name Description Town County Region Country *+",
    "Equipment": """@resourceId @* Type Description Manufacturer Vendor Model SerialNumber InstallationDate:dateTime
        RemovalDate:dateTime CalibrationDate:dateTime+ *+""",
    "Operator": "Agency! Contact:Person+ WebSite:anyURI",
    "Person": "Name+ Agency+ Email:email+ Phone+",
    "Phone": "@description CountryCode:integer AreaCode:integer! PhoneNumber:phone!",
    "ExternalReference": "URI:anyURI! Description!",
    "SampleRateRatio": "NumberSamples:integer! NumberSeconds:integer!",
    "Units": "Name! Description",
    "Measured": _MEASURED,
    "Quantity": f"{_MEASURED} @unit",
    "Coordinate": f"{_MEASURED} @datum:NMTOKEN",
    "Response": "@resourceId @* InstrumentSensitivity InstrumentPolynomial:Polynomial Stage+ *+",
    "InstrumentSensitivity": """Value Frequency InputUnits:Units OutputUnits:Units FrequencyStart:double
        FrequencyEnd:double FrequencyDBVariation:double""",
    "Stage": "@resourceId @* PolesZeros Coefficients ResponseList FIR Polynomial Decimation StageGain *+",
    "PolesZeros": f"""{_FILTER} PzTransferFunctionType NormalizationFactor NormalizationFrequency:Measured
        Zero:Root+ Pole:Root+""",
    "Root": "Real:Measured Imaginary:Measured",
    "Coefficients": f"{_FILTER} CfTransferFunctionType Numerator:Measured+ Denominator:Measured+",
    "ResponseList": f"{_FILTER} ResponseListElement+",
    "ResponseListElement": "Frequency:Measured Amplitude:Quantity Phase:Measured",
    "FIR": f"{_FILTER} Symmetry NumeratorCoefficient+",
    "Polynomial": f"""{_FILTER} ApproximationType FrequencyLowerBound:Measured FrequencyUpperBound:Measured
        ApproximationLowerBound ApproximationUpperBound MaximumError Coefficient:Measured+""",
    "Decimation": "InputSampleRate:Measured Factor Offset Delay:Quantity Correction:Quantity",
    "StageGain": "Value Frequency",
}
_PATTERNS = {"email": r"[\w\.\-_]+@[\w\.\-_]+", "phone": "[0-9]+-[0-9]+"}


class _Entry(NamedTuple):
    kind: str
    place: int
    required: bool
    repeats: bool


class Rules(NamedTuple):
    """Holds the text, attributes and children that one kind of element may have."""

    text: str  # the simple kind of the element's text
    attributes: dict[str, _Entry]
    children: dict[str, _Entry]

    @property
    def has_text(self) -> bool:
        return not self.children and FOREIGN not in self.attributes


@cache
def rules(kind: str) -> Rules:
    """Return the rules of a kind in `_KINDS`. Any other kind is a simple one, which has only text.

    For example, `Contact:Person+` allows any number of Contact children, each with the rules of `Person`.
    """
    text = "string" if kind in _KINDS else kind
    attributes: dict[str, _Entry] = {}
    children: dict[str, _Entry] = {}
    for place, word in enumerate(_KINDS.get(kind, "").split()):
        name, _, stated = word.strip("@!+").partition(":")
        if name.startswith("="):
            text = name[1:]
            continue
        usual_kind = name if name in _KINDS else "string"
        entry = _Entry(stated or usual_kind, place, required=word.endswith("!"), repeats=word.endswith("+"))
        if word.startswith("@"):
            attributes[name] = entry
        else:
            children[name] = entry
    return Rules(text, attributes, children)


def is_valid(kind: str, text: str) -> bool:
    """Tell whether `text` is of a simple kind, as an XML Schema validator sees it."""
    element = etree.Element("value")
    element.text = text
    return bool(_validator(kind).validate(element))


@cache
def _validator(kind: str) -> etree.XMLSchema:
    base, facet = ("string", f'<pattern value="{_PATTERNS[kind]}"/>') if kind in _PATTERNS else (kind, "")
    simple = f'<simpleType><restriction base="{base}">{facet}</restriction></simpleType>'
    schema = f'<schema xmlns="http://www.w3.org/2001/XMLSchema"><element name="value">{simple}</element></schema>'
    return etree.XMLSchema(etree.fromstring(schema))
