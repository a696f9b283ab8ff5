"""Lists every rule that `verify` applies. Names are stable; docs/verify.md has the same table."""

from enum import Enum
from typing import Literal

Severity = Literal["error", "warning", "note"]


class Rule(Enum):
    """A rule has a severity, a requirement, and its numbers in the StationXML validator's rule set."""

    UNREADABLE = "error", "The file or catalog can be read"
    UNRECOGNISED = "error", "The file is SEED, miniSEED, StationXML or RESP"
    DAMAGED = "error", "Every byte belongs to a record, a blockette or filler"
    MALFORMED_METADATA = "error", "Every blockette, element or line can be read and has a place"

    VOLUME_IDENTIFIER = "error", "A volume opens with blockette 5, 8 or 10, which gives its true record length"
    HEADER_ORDER = "error", "Headers come in the order V, A, S, T, and each blockette in its own kind"
    STATION_RECORD = "error", "Each station starts a new logical record"
    SEQUENCE_NUMBER = "error", "Control header records are numbered consecutively"
    DATA_SEQUENCE_NUMBER = "warning", "A volume's data records carry the number of their logical record, or 0"
    LOST_RECORD = "error", "No number is skipped in a volume whose data records are numbered"
    VOLUME_LENGTH = "warning", "A network volume ends with a whole logical record"
    STATION_INDEX = "error", "Blockette 11 lists every station, and points at its header"
    TIME_SPAN_INDEX = "error", "Blockette 12 lists every time span, and points at its header"
    TIME_SPAN = "warning", "Blockette 70 has the times that blockette 12 gives it, and contains its series"
    SERIES_INDEX = "error", "Blockettes 73 and 74 point at data records of their channel"
    SERIES_TIME = "warning", "Those records have the times that the index gives"
    UNINDEXED_DATA = "error", "Every data record of a network volume lies in an indexed series"
    DICTIONARY_KEY = "error", "Every key is in the abbreviation dictionary"
    DUPLICATE_KEY = "error", "No key has two meanings"
    BEAM_KEY = "error", "In a volume, blockette 400 names a blockette 35"
    UNKNOWN_BLOCKETTE = "warning", "Every blockette is of a type that the manual defines"

    CRC = "error", "A miniSEED 3 record matches its CRC"
    SAMPLES = "error", "The samples can be decoded, and Steim frames end on their integration constant"
    UNCHECKED_SAMPLES = "note", "There is a decoder for the encoding, so that the samples can be checked"
    RECORD_HEADER = "error", "A header's time, beginning of data and word order are possible"
    RECORD_RATE = "warning", "Numeric samples have a rate, and blockette 100 is within 1 % of the nominal one"
    RECORD_CODES = "warning", "A record's codes are upper-case letters and digits, left-justified"
    BLOCKETTE_CHAIN = "error", "Data blockettes follow one another, within the record and before the data"
    BLOCKETTE_COUNT = "warning", "The header counts the blockettes that follow it"
    NO_BLOCKETTE_1000 = "warning", "A record that no volume describes has blockette 1000"
    EXTRA_HEADERS = "error", "Extra headers are a JSON object"
    RETIRED_ENCODING = "error", "miniSEED 3 uses none of the encodings that it retired"

    UNDESCRIBED_DATA = "error", "A channel epoch covers all data, where there is metadata to judge by"
    DATA_RATE = "error", "Data have their channel's sample rate, within 1 %"
    DATA_FORMAT = "warning", "Blockette 52 names a format that the channel's records in that volume have"
    DATA_RECORD_LENGTH = "warning", "It names a record length that they have"

    NETWORK_CODE = "error", "A network code is 1 or 2 of A-Z and 0-9", "101"
    STATION_CODE = "error", "A station code is 1 to 5 of A-Z and 0-9", "201"
    CHANNEL_CODE = "error", "A channel code is 3 of A-Z and 0-9", "301"
    LOCATION_CODE = "error", "A location code is at most 2 of A-Z and 0-9", "302"
    CHANNEL_LETTERS = "warning", "Appendix A of the manual defines each letter of a channel code"
    CHANNEL_BAND = "warning", "The band letter suits the sample rate"
    EPOCH_DATES = "error", "Stations and channels have a start, and every start precedes its end", "110, 210, 310"
    EPOCH_OVERLAP = "error", "Epochs of one station or channel do not overlap", "111, 211"
    EPOCH_OUTSIDE = "error", "A network's epoch contains its stations', and a station's its channels'", "112, 212"
    CHANNEL_DISTANCE = "warning", "A channel lies within 1 km of its station", "222"
    CHANNEL_ELEVATION = "warning", "Their elevations differ by at most 1 km", "223"
    SENSOR_DESCRIPTION = "warning", "The sensor is described", "304"
    NO_ORIENTATION = "error", "Instruments H, L, M and N have an azimuth and a dip", "320"
    SEISMOMETER_UNITS = "warning", "They take ground motion in and give counts", "321"
    ORIENTATION = "warning", "N, E and Z point within 5 degrees of their axes", "332, 333, 334"

    UNKNOWN_UNITS = "error", "Stage and calibration units are known units", "303, 402"
    UNITS_CASE = "warning", "StationXML spells them in SI case", "303, 402"
    RESPONSE_WITHOUT_RATE = "warning", "A channel with no sample rate has no response", "305"
    STAGE_NUMBERS = "error", "Stages are numbered 1, 2, 3 and so on", "401"
    STAGE_UNITS = "error", "A stage takes the units that the one before it gives", "403"
    DIGITAL_STAGE = "error", "A digital filter has a decimation and a gain", "404"
    RESPONSE_LIST_ALONE = "error", "A response list is not the only stage", "405"
    LAST_STAGE_UNITS = "note", "The last stage gives counts", "406"
    SENSITIVITY_VALUE = "error", "The sensitivity is above 0", "410"
    SENSITIVITY_FREQUENCY = "warning", "Its frequency is below Nyquist", "411"
    SENSITIVITY_PRODUCT = "error", "Gains that share its frequency multiply to it, within 5 %", "412"
    STAGE_GAIN = "error", "Every stage has a gain above 0", "413"
    ZERO_FREQUENCY = "error", "With a zero at the origin, gain and sensitivity are not given at 0 Hz", "414"
    NO_POLYNOMIAL = "error", "A response with a polynomial stage has an overall polynomial", "415"
    NO_SENSITIVITY = "error", "Any other response has a sensitivity", "416"
    ROOT_NUMBERS = "note", "StationXML numbers poles and zeros from 0", "417"
    NO_DECIMATION = "warning", "At least one stage has a decimation", "420"
    OUTPUT_RATE = "error", "The last decimation gives the channel's sample rate", "421"
    DECIMATION_CHAIN = "error", "A decimation takes the rate that the one before it gives", "422"
    NO_FILTER = "error", "A stage with a decimation and a gain has a filter", "423"
    DECIMATION_UNITS = "note", "A stage with a decimation gives counts", "424"
    ANALOGUE_DECIMATION = "note", "An analogue stage has no decimation", "425"
    NORMALISATION = "warning", "A0 makes poles and zeros 1 at their normalisation frequency, within 5 %"
    SENSITIVITY_RESPONSE = "error", "The evaluated stages give the sensitivity at its frequency, within 5 %"
    SENSITIVITY_UNITS = "error", "The sensitivity has the input units of the first stage"
    UNSTABLE_POLES = "error", "No pole lies in the right half-plane or, if digital, outside the unit circle"
    UNUSABLE_RESPONSE = "error", "The stages can be evaluated"

    FILE_MISSING = "error", "Every file in the catalog is still there"
    FILE_CHANGED = "warning", "No file has been rewritten since it was indexed"
    FILE_CORRUPTED = "error", "A file with its indexed size and time has its indexed checksum"

    def __init__(self, severity: Severity, requirement: str, validator: str = "") -> None:
        self.severity, self.requirement, self.validator = severity, requirement, validator

    def __str__(self) -> str:
        return self.name.lower().replace("_", "-")


Fault = tuple[Rule, str]  # a broken rule and a message; the caller knows the place
