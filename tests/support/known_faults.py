"""Helpers for the tests of faults that are known from other archive software."""

import json

from tests.support.judges import samples
from tests.support.records import MIDNIGHT, iso

NAME = "XX.STA..HHZ"
MILLISECOND = 10**6


def index(loft, *parts, name="file"):
    loft.add(name, *parts)
    loft.index(rescan=True)


def listed(loft, listing):
    return json.loads(loft.run("inventory", listing, "--json").stdout)["items"]


def between(start, end):
    return {"start": iso(start), "end": iso(end)}


def offsets(data):
    """The times of the samples, in nanoseconds after midnight."""
    return (samples(data)[NAME][:, 0] - MIDNIGHT).tolist()


def values(data):
    return samples(data)[NAME][:, 1].tolist()
