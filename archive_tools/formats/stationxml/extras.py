"""Keeps what a StationXML source says beyond the model, as the text of the `stationxml` fields.

The reader takes the model's values out of an element, and what is left is stored as XML with no namespace, or as
the empty string if nothing is. Only what 1.2 allows is stored, so the writer need not check it again:

    <Channel><Latitude of="" plusError="0.01"/><DataLogger><Model>Q330</Model></DataLogger></Channel>

An element with an `of` attribute adds to one of the model's values, and is dropped when that value is gone. Where
there are several, `of` says which: a stage's number, a pole's index, a comment's text. Any other stands alone.
Catalogs hold this text, so its form must stay readable.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

from archive_tools.formats.dates import parse_file_time
from archive_tools.formats.stationxml.node import FOREIGN, Node, escape, to_node
from archive_tools.formats.stationxml.schema import NAMESPACE, Rules, is_valid, rules
from archive_tools.formats.xml import parse_xml
from archive_tools.model.inventory import Comment
from archive_tools.model.response.stages import Sensitivity
from archive_tools.model.time import format_time

_Report = Callable[[str, int | None], None]

ERRORS = ("plusError", "minusError")
_SENSOR_NAMES = (("Description",), ("Type",), ("Manufacturer", "Model"))
_DEFAULTS = {("unit", "METERS"), ("datum", "WGS84")}
# The writer counts and numbers anew, a fixed unit says nothing, and 1.1 withdrew StorageFormat.
_NOT_MISSED = {
    *("TotalNumberStations", "SelectedNumberStations", "TotalNumberChannels", "SelectedNumberChannels"),
    *("number", "i", "unit", "StorageFormat"),
}


def comment_key(comment: Comment) -> str:
    """Return the `of` by which extras refer to this comment."""
    return comment.text if comment.start is None else f"{format_time(comment.start)} {comment.text}"


def sensitivity_key(sensitivity: Sensitivity | None) -> str:
    """Return the `of` by which extras refer to the Response that has this sensitivity.

    It keeps what one file says of its response from being added to the response of another.
    """
    if sensitivity and sensitivity.polynomial:
        return " ".join(repr(float(term.value)) for term in sensitivity.polynomial.coefficients)
    return repr(float(sensitivity.gain.value)) if sensitivity and sensitivity.gain else ""


def sensor_name(sensor: Node | None) -> str:
    """Return the one string that SEED and the text format have for a sensor."""
    said = {child.tag: child.text for child in reversed(sensor.children)} if sensor else {}
    for tags in _SENSOR_NAMES:
        if name := " ".join(said[tag] for tag in tags if said.get(tag)):
            return name
    return ""


def store(node: Node, report: _Report) -> str:
    """Return what the reader left in `node`, as text. Anything that 1.2 does not allow is reported and left out."""
    left = _remainder(node, node.tag, report)
    return _compact(left) if left else ""


@lru_cache(maxsize=1024)
def load(stored: str) -> Node:
    """Parse stored extras. The result is shared, so it must not be changed."""
    return _with_keys(to_node(parse_xml(stored.encode()))) if stored else Node("")


def merge(built: Node, extra: Node, kind: str) -> None:
    """Add stored extras to an element built from the model. An element that both have is the model's."""
    if any(name in extra.attributes for name in ERRORS):  # unequal errors, of which the model has only the larger
        built.attributes = {name: value for name, value in built.attributes.items() if name not in ERRORS}
    built.attributes = built.attributes | extra.attributes
    if not extra.children:
        return
    entries = rules(kind).children
    present = {child.tag for child in built.children}
    waiting: dict[tuple[str, str | None], list[Node]] = {}
    for child in built.children:
        waiting.setdefault((child.tag, child.key), []).append(child)
    for child in extra.children:
        if child.key is None:
            if entries[child.tag].repeats or child.tag not in present:
                built.children.append(child)
        elif partners := waiting.get((child.tag, child.key)):
            merge(partners.pop(0), child, entries[child.tag].kind)
    built.children.sort(key=lambda child: entries[child.tag].place)


def _remainder(node: Node, kind: str, report: _Report) -> Node | None:
    """Return the valid part of an element that the reader did not take, or None if nothing is left."""
    if node.verbatim:
        return node
    taken = node.key is not None
    if taken and not node.attributes and not node.children:
        return None
    allowed = rules(kind)
    left = Node(node.tag, "", _children(node, allowed, report), _attributes(node, allowed, report), node.key)
    if taken:
        return left if left.children or left.attributes else None
    present = {*left.attributes, *(child.tag for child in left.children)}
    entries = allowed.attributes | allowed.children
    if missing := [name for name, entry in entries.items() if entry.required and name not in present]:
        report(f"{node.tag} has no valid {missing[0]}, and is left out", node.line)
        return None
    if allowed.has_text:
        if (text := _valid_text(allowed.text, node.text)) is None:
            if node.text and node.text.lower() != "null":
                report(f"{node.tag} {node.text[:80]!r} is not a valid {allowed.text}, and is left out", node.line)
            return None
        left.text = text
    return left


def _children(node: Node, allowed: Rules, report: _Report) -> list[Node]:
    """Return the remainders of the children that 1.2 allows, in the schema's order."""
    left = []
    seen = set()
    for child in _one_agency_each(node.children):
        entry = allowed.children.get(child.tag)
        if child.tag in _NOT_MISSED:
            continue
        if entry is None or (child.tag in seen and not entry.repeats):
            if child.verbatim:
                name = "element of another namespace"
            elif entry:
                name = f"second {child.tag}"
            else:
                name = child.tag
            report(f"StationXML 1.2 allows no {name} in {node.tag}, so it is left out", child.line)
        elif remainder := _remainder(child, entry.kind, report):
            left.append(remainder)
        seen.add(child.tag)
    return sorted(left, key=lambda child: allowed.children[child.tag].place)


def _attributes(node: Node, allowed: Rules, report: _Report) -> dict[str, str]:
    """Return the attributes that 1.2 allows, without those that only state a default."""
    left = {}
    for name, value in sorted(node.attributes.items()):
        prefix, foreign, _ = name.partition(":")
        if foreign and node.attributes.get(f"xmlns:{prefix}", value) == NAMESPACE:
            continue
        if entry := allowed.attributes.get(FOREIGN if foreign else name):
            if (text := _valid_text(entry.kind, value)) is None:
                report(f"{node.tag} {name}={value[:80]!r} is not a valid {entry.kind}, and is left out", node.line)
            elif (name, text) not in _DEFAULTS:
                left[name] = text
        elif name not in _NOT_MISSED and prefix != "xmlns":
            report(f"StationXML 1.2 allows no attribute {name} on {node.tag}, so it is left out", node.line)
    return left


def _valid_text(kind: str, text: str) -> str | None:
    """Return the text to store for a value of this kind, or None if it is not valid."""
    if kind == "dateTime":
        found = parse_file_time(text)
        return format_time(found.time) if found and found.time is not None and not found.is_guess else None
    return text if kind == "string" or is_valid(kind, text) else None


def _one_agency_each(nodes: list[Node]) -> list[Node]:
    """Split each operator that names several agencies, as 1.0 allows, into operators with the same contacts."""
    split = []
    for node in nodes:
        if node.tag == "Operator" and (agencies := node.find_all("Agency")):
            shared = [child for child in node.children if child.tag != "Agency"]
            split += [replace(node, children=[agency, *shared]) for agency in agencies]
        else:
            split.append(node)
    return split


def _compact(node: Node) -> str:
    if node.verbatim:
        return node.text
    opening = node.opening() + ("" if node.key is None else f' of="{escape(node.key)}"')
    inside = escape(node.text) + "".join(map(_compact, node.children))
    return f"<{opening}>{inside}</{node.tag}>" if inside else f"<{opening}/>"


def _with_keys(node: Node) -> Node:
    """Move each `of` attribute in the tree to its element's `key`, and return the tree."""
    node.key = node.attributes.pop("of", None)
    for child in node.children:
        _with_keys(child)
    return node
