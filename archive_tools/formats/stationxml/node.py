"""Defines a light XML element, shared by the reader, the writer and the text that is stored between them.

Writing these as text takes less than half the time of building and serialising an lxml tree.
"""

import copy
import re
from collections.abc import Container
from dataclasses import dataclass, field

from lxml import etree

from archive_tools.formats.xml import line_of, local_name

FOREIGN = "*"  # the tag of any element from another namespace

_XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_UNSAFE = re.compile('[&<>"\x00-\x1f\ud800-\udfff\ufffe\uffff]')


@dataclass(slots=True)
class Node:
    """Holds an element, and which of the model's values it stands for."""

    tag: str
    text: str = ""
    children: list["Node"] = field(default_factory=list)
    attributes: dict[str, str] = field(default_factory=dict)
    key: str | None = ""  # which of the model's values this is, among its siblings; None if it is none of them
    verbatim: bool = False  # `text` is the whole element, as XML
    line: int | None = None

    def find(self, tag: str) -> "Node | None":
        return next((child for child in self.children if child.tag == tag), None)

    def find_all(self, tag: str) -> list["Node"]:
        return [child for child in self.children if child.tag == tag]

    def render(self, indent: str = "", *, leave_open: bool = False) -> str:
        """Write the element as indented lines of XML. With `leave_open`, the caller must write the end tag."""
        if self.verbatim:
            return f"{indent}{self.text}\n"
        opening = self.opening() if self.attributes else self.tag
        if not self.children and not leave_open:
            return f"{indent}<{opening}>{escape(self.text)}</{self.tag}>\n"
        deeper = indent + " "
        inside = "".join([child.render(deeper) for child in self.children])
        return f"{indent}<{opening}>\n{inside}" + ("" if leave_open else f"{indent}</{self.tag}>\n")

    def opening(self) -> str:
        """Write the tag and its attributes, without the angle brackets."""
        return self.tag + "".join([f' {name}="{escape(value)}"' for name, value in self.attributes.items()])


def escape(text: str) -> str:
    """Escape text for XML. Characters that XML has no way to write become spaces."""
    if not _UNSAFE.search(text):  # nearly always, and looking first saves a fifth of the time to write responses
        return text
    return _UNSAFE.sub(lambda found: _ESCAPES.get(found[0], " "), text)


def to_node(element: etree._Element, *, without: Container[str] = ()) -> Node:
    """Copy `element`, leaving out the children named in `without`. Its own namespace is the native one."""
    tag = local_name(element)
    namespace = element.tag.removesuffix(tag)
    node = Node(tag, (element.text or "").strip(), key=None, line=line_of(element))
    if element.attrib:
        node.attributes = _attributes(element)
    for child in element:
        name = child.tag.removeprefix(namespace)
        if name.startswith("{"):
            node.children.append(Node(FOREIGN, _standalone(child), key=None, verbatim=True, line=line_of(child)))
        elif name not in without:
            node.children.append(to_node(child))
    return node


def _attributes(element: etree._Element) -> dict[str, str]:
    """Copy an element's attributes. A foreign attribute brings the declaration of its prefix along."""
    found = {}
    for name, value in element.items():
        name = str(name)
        if name.startswith(_XSI):
            continue  # these point at schemas, which the output does not carry
        if name.startswith("{"):
            uri, _, local = name[1:].rpartition("}")
            prefix = min((prefix for prefix, known in element.nsmap.items() if prefix and known == uri), default="xml")
            if prefix != "xml":
                found[f"xmlns:{prefix}"] = uri
            name = f"{prefix}:{local}"
        found[name] = str(value)
    return found


def _standalone(element: etree._Element) -> str:
    """Write the element as text that means the same inside any parent."""
    alone = copy.deepcopy(element)
    etree.strip_attributes(alone, _XSI + "*")
    etree.cleanup_namespaces(alone)
    text = etree.tostring(alone, encoding="unicode", with_tail=False)
    if None not in alone.nsmap and any(not inner.tag.startswith("{") for inner in alone.iter()):
        text = re.sub(r"(?=[ />])", ' xmlns=""', text, count=1)
    return text
