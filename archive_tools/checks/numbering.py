"""Checks the numbers of poles and zeros. This rule reads the StationXML itself, since the model drops them."""

from contextlib import suppress

from archive_tools.checks.findings import Findings, Place
from archive_tools.checks.rules import Rule
from archive_tools.formats.files.archive_file import ArchiveFile
from archive_tools.formats.xml import line_of, stream_xml
from archive_tools.model.errors import FormatError


def check_numbering(file: ArchiveFile, findings: Findings) -> None:
    """Report each filter in a StationXML file whose poles or zeros are not numbered from 0."""
    with suppress(FormatError):  # the reader has reported it
        for channel in stream_xml(file, "{*}Channel"):
            for filter in channel.iter("{*}PolesZeros"):
                zeros, poles = ([each.get("number") for each in filter.findall(tag)] for tag in ("{*}Zero", "{*}Pole"))
                # Many files count on from the zeros into the poles, which is as clear.
                if not (_counts_up(zeros) and (_counts_up(poles) or _counts_up(zeros + poles))):
                    message = "the poles and zeros are not numbered 0, 1, 2 and so on; they are read in file order"
                    findings.add(Rule.ROOT_NUMBERS, Place(file.path, line=line_of(filter)), message)
            channel.clear()


def _counts_up(numbers: list[str | None]) -> bool:
    """Tell whether the numbers are 0, 1, 2 and so on. Any may be missing, since the attribute is optional."""
    return all(number is None or number.strip() == str(due) for due, number in enumerate(numbers))
