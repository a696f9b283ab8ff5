"""Holds how large and how deep XML may be. The limits apply to a whole process, and so to every reader of XML."""

from typing import NamedTuple


class XmlLimits(NamedTuple):
    size: int = 2**30
    depth: int = 64


in_force = XmlLimits()


def enforce(limits: XmlLimits) -> None:
    """Set the limits for this process."""
    global in_force
    in_force = limits
