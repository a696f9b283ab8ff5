"""Writes the findings of `verify` as lines of text or of JSON."""

import json
from collections.abc import Iterator
from typing import Any, get_args

from archive_tools.checks.findings import Finding, Findings, Place
from archive_tools.checks.rules import Rule, Severity
from archive_tools.model.problems import valid_text
from archive_tools.model.time import format_time
from archive_tools.runners.messages import counted

_SEVERITIES: tuple[Severity, ...] = get_args(Severity)


def as_text(findings: Findings) -> Iterator[str]:
    last_file = None
    for file, rule, listed, more in _in_order(findings):
        if file != last_file:
            yield file
        last_file = file
        for each in listed:
            yield f"  {rule.severity} [{rule}] {_place(each.place)}{each.message}"
        if more:
            yield f"  {rule.severity} [{rule}] and {more:,} more; --all lists them"
    totals = [counted(total, severity) for severity in _SEVERITIES if (total := findings.total(severity))]
    yield f"Checked {counted(findings.files, 'file')}: {', '.join(totals) or 'nothing wrong'}."


def as_json(findings: Findings, failure: str | None = None) -> list[str]:
    """Write the findings as the lines of one JSON object. `failure` is what stopped the check, if anything did."""
    groups = list(_in_order(findings))
    report = {
        "files": findings.files,
        **{f"{severity}s": findings.total(severity) for severity in _SEVERITIES},
        "failure": None if failure is None else valid_text(failure),
        "findings": [_finding(each) for _, _, listed, _ in groups for each in listed],
        "unlisted": [
            {"rule": str(rule), "severity": rule.severity, "path": valid_text(file), "count": more}
            for file, rule, _, more in groups
            if more
        ],
    }
    return json.dumps(report, indent=2).splitlines()


def _in_order(findings: Findings) -> Iterator[tuple[str, Rule, list[Finding], int]]:
    """Yield each file and rule, with its listed findings and the number of the others. A file's worst come first."""

    def rank(key: tuple[str, Rule]) -> tuple[str, int]:
        file, rule = key
        return file, _SEVERITIES.index(rule.severity)

    for file, rule in sorted(findings.listed, key=rank):
        listed = findings.listed[file, rule]
        yield file, rule, listed, findings.counts[file, rule] - len(listed)


def _finding(finding: Finding) -> dict[str, Any]:
    """Write one finding for JSON. Keys such as `source` and `cause` mean the same as in `inventory problems`."""
    rule, place, message = finding
    return {
        "rule": str(rule),
        "severity": rule.severity,
        "path": valid_text(place.file),
        "record": place.record,
        "offset": place.offset,
        "line": place.line,
        "source": place.codes,
        "start": None if place.start is None else format_time(place.start),
        "end": None if place.end is None else format_time(place.end),
        "cause": valid_text(message),
    }


def _place(place: Place) -> str:
    numbers = (("record", place.record), ("byte", place.offset), ("line", place.line))
    parts = [f"{name} {number}" for name, number in numbers if number is not None]
    if place.codes:
        parts.append(place.codes + ("" if place.start is None else f" from {format_time(place.start)}"))
    return ", ".join(parts) + ": " if parts else ""
