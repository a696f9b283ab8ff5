"""Data with a span for every record are planned in packs, whose size must not show in the output."""

from functools import partial

import numpy as np
import pytest

from archive_tools.assembly.plan import plan
from archive_tools.assembly.policy import Policy
from archive_tools.catalog import waveforms
from archive_tools.catalog.database import Catalog
from archive_tools.config.limits import Limits
from archive_tools.model import packed
from archive_tools.model.deadline import on_large_work
from archive_tools.model.request import Request
from tests.support.judges import assert_samples
from tests.support.records import MIDNIGHT, SECOND, iso, pack, series, stationxml

NAME = "XX.ALP..HHZ"
PARTS = [series(90, MIDNIGHT + number * SECOND, seed=number) for number in range(40)]
TORN = [record for rows in PARTS for record in pack(NAME, rows)]


@pytest.fixture
def tiny_packs(monkeypatch):
    def shrink():
        monkeypatch.setattr(packed, "PER_PACK", 3)
        monkeypatch.setattr(waveforms, "_ROWS_AT_ONCE", 2)
        monkeypatch.setattr("archive_tools.assembly.waveforms.stream_planner._HELD_WITH_CUTS", 0)

    return shrink


@pytest.mark.slow
def test_the_output_does_not_depend_on_packs_and_pages(any_loft, tiny_packs):
    for name in "abc":
        any_loft.add(name, TORN)
    any_loft.add("rival", pack(NAME, series(1500, MIDNIGHT + 5 * SECOND, seed="rival")))
    any_loft.add("worse", pack(NAME, series(1000, MIDNIGHT + 25 * SECOND), quality="R"))
    any_loft.add("stations.xml", stationxml(NAME))
    any_loft.index()
    requests = [{"format": format} for format in ("miniseed", "miniseed3", "seed")]
    requests += [{"longestonly": True}, {"start": iso(MIDNIGHT + 3 * SECOND + 1), "minimumlength": 0.89}]
    expected = [any_loft.get(**request) for request in requests]
    tiny_packs()
    assert [any_loft.get(**request) for request in requests] == expected


def test_an_answer_is_not_changed_by_indexing_while_it_is_sent(loft, tiny_packs):
    tiny_packs()
    loft.add("a", TORN[:30])
    loft.index()
    with Catalog(loft.catalog) as catalog:
        answer = plan(catalog, Request())
    chunks = answer.chunks()
    first = next(chunks)
    loft.add("b", TORN[30:])
    loft.index()
    data = first + b"".join(chunks)
    assert len(data) == answer.size
    assert_samples(data, {NAME: np.concatenate(PARTS[:30])})


def test_a_request_for_very_many_spans_says_that_it_is_large(any_loft, monkeypatch):
    any_loft.add("day", TORN, pack(NAME, series(10, MIDNIGHT + 7200 * SECOND)))
    any_loft.index()
    announced = []
    with Catalog(any_loft.catalog) as catalog:
        for many in (len(TORN), len(TORN) + 1):
            monkeypatch.setattr("archive_tools.assembly.waveforms.request_planner._MANY_SPANS", many)
            with on_large_work(partial(announced.append, many)):
                plan(catalog, Request(), Policy((), Limits()))
    assert announced == [len(TORN)]
