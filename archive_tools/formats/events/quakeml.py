"""Reads as much of QuakeML as SEED can hold: each event's preferred origin, with its magnitudes and picks."""

from lxml import etree

from archive_tools.formats.events.values import Cell, with_region
from archive_tools.formats.xml import line_of, local_name, parse_xml
from archive_tools.model.errors import FormatError
from archive_tools.model.events import Citation, Event, Magnitude, Phase
from archive_tools.model.source import Source

_Element = etree._Element

_REGION_TYPES = ("flinn-engdahl region", "region name")  # best first
_RETRACTED = "not existing"  # the type that an agency gives to an event which proved false


def read_quakeml(data: bytes, notes: set[str]) -> list[Event]:
    """Return the events that happened and have an origin. The others are named in `notes`."""
    root = parse_xml(data)
    if (name := local_name(root)) != "quakeml":
        raise FormatError(f"the XML is <{name}>, not QuakeML; give QuakeML or FDSN event text", line=line_of(root))
    events = []
    for parameters in root.findall("{*}eventParameters"):
        for event in _all(parameters, "event"):
            if _text(event, "type").lower() == _RETRACTED:
                notes.add(f"event {_identifier(event)!r} is left out: its type is {_RETRACTED!r}")
            elif not _all(event, "origin"):
                notes.add(f"event {_identifier(event)!r} is left out: it has no origin")
            else:
                events.append(_event(event))
    return events


def _all(parent: _Element, path: str) -> list[_Element]:
    """Find the elements at a path in the parent's namespace. Other agencies' extensions may reuse a name."""
    namespace = parent.tag[: parent.tag.rfind("}") + 1]
    return parent.findall("/".join(namespace + step for step in path.split("/")))


def _cell(parent: _Element, path: str) -> Cell:
    name = f"{local_name(parent)} {path.removesuffix('/value')}"
    found = _all(parent, path)
    return Cell(name, (found[0].text or "").strip(), line_of(found[0])) if found else Cell(name, "", line_of(parent))


def _text(parent: _Element, path: str) -> str:
    return _cell(parent, path).text


def _identifier(element: _Element) -> str:
    return element.get("publicID", "").strip()


def _citation(element: _Element) -> Citation | None:
    author, agency = _text(element, "creationInfo/author"), _text(element, "creationInfo/agencyID")
    return Citation(author or agency, publisher=agency) if author or agency else None


def _event(event: _Element) -> Event:
    origins = _all(event, "origin")
    preferred = _text(event, "preferredOriginID")
    origin = next((origin for origin in origins if _identifier(origin) == preferred), origins[0])
    metres = _cell(origin, "depth/value").optional_number()
    described = [(_text(each, "type").lower(), _text(each, "text")) for each in _all(event, "description")]
    regions = [text for wanted in _REGION_TYPES for kind, text in described if kind == wanted]
    found = Event(
        time=_cell(origin, "time/value").time(),
        latitude=_cell(origin, "latitude/value").latitude(),
        longitude=_cell(origin, "longitude/value").longitude(),
        depth=None if metres is None else metres / 1000,
        magnitudes=_magnitudes(event, origin),
        citation=_citation(origin) or _citation(event),
        phases=_phases(event, origin),
        identifier=_identifier(event),
    )
    return with_region(found, [*regions, _text(origin, "region"), *(text for kind, text in described if not kind)])


def _magnitudes(event: _Element, origin: _Element) -> tuple[Magnitude, ...]:
    """Return the magnitudes, the preferred one first.

    Others are left out if they belong to another origin in the file.
    """
    preferred = _text(event, "preferredMagnitudeID")
    other_origins = {_identifier(other) for other in _all(event, "origin")} - {_identifier(origin), ""}
    magnitudes = []
    for magnitude in sorted(_all(event, "magnitude"), key=lambda each: _identifier(each) != preferred):
        if _identifier(magnitude) != preferred and _text(magnitude, "originID") in other_origins:
            continue
        if (value := _cell(magnitude, "mag/value").optional_number()) is not None:
            magnitudes.append(Magnitude(value, _text(magnitude, "type"), _citation(magnitude)))
    return tuple(magnitudes)


def _phases(event: _Element, origin: _Element) -> tuple[Phase, ...]:
    """Return the picks that the origin's arrivals name, or all of them if it has no arrivals.

    Services send arrivals without their picks. Those have no time or channel, and so make no phase.
    """
    picks = {_identifier(pick): pick for pick in _all(event, "pick")}
    amplitudes = {_text(amplitude, "pickID"): amplitude for amplitude in reversed(_all(event, "amplitude"))}
    amplitudes.pop("", None)
    if arrivals := _all(origin, "arrival"):
        named = [(picks[key], _text(each, "phase")) for each in arrivals if (key := _text(each, "pickID")) in picks]
    else:
        named = [(pick, "") for pick in _all(event, "pick")]
    return tuple(_phase(pick, name, amplitudes.get(_identifier(pick))) for pick, name in named)


def _phase(pick: _Element, name: str, amplitude: _Element | None) -> Phase:
    streams = _all(pick, "waveformID")
    if not streams:
        raise FormatError(
            f"pick {_identifier(pick)!r} has no waveformID; give it one, or remove the pick", line=line_of(pick)
        )
    size, period, signal_to_noise = (
        0.0 if amplitude is None else _cell(amplitude, path).optional_number() or 0.0
        for path in ("genericAmplitude/value", "period/value", "snr")
    )
    return Phase(
        source=Source.plain(*(streams[0].get(f"{part}Code", "") for part in Source._fields)),
        time=_cell(pick, "time/value").time(),
        name=name or _text(pick, "phaseHint"),
        amplitude=size,
        period=period,
        signal_to_noise=signal_to_noise,
        citation=_citation(pick),
    )
