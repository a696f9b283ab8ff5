"""Reads and applies WFCatalog's filters on metrics and flags, such as `percent_availability_ge=95`."""

import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from app.eidaws.wfcatalog_documents import BASIC_METRICS, SAMPLE_METRICS, TIMING_METRICS, metrics_of
from archive_tools.model.parameters import Kind, Parameter, number
from archive_tools.model.quality import FLAGS, DayFigures

_RATE_ROUNDING = 1e-7  # a header may hold the rate in 32 bits, in which 0.1 is not quite 0.1
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "": operator.eq,
    "_eq": operator.eq,
    "_ne": operator.ne,
    "_gt": operator.gt,
    "_ge": operator.ge,
    "_lt": operator.lt,
    "_le": operator.le,
}
_SUFFIXES = tuple(suffix for suffix in _COMPARISONS if suffix)


def _list_of(read: Callable[[str], Any]) -> Kind:
    return Kind(lambda text: tuple(read(item.strip()) for item in text.split(",")))


def _in_words(name: str, prefix: str) -> str:
    return name.removeprefix(prefix).replace("_", " ")


_MEANINGS = {
    **BASIC_METRICS,
    **{name: f"The {_in_words(name, 'sample_')} of the samples, in counts" for name in SAMPLE_METRICS},
    "timing_correction": "Percentage of the day in records that have a time correction",
    **{name: f"The {_in_words(name, 'timing_quality_')} of the records' timing quality" for name in TIMING_METRICS},
    **dict.fromkeys(FLAGS, "Percentage of the day in records that have this flag"),
}
_LISTS = (
    Parameter("encoding", _list_of(str.upper), "Only days that have one of these encodings, such as STEIM2."),
    Parameter("sample_rate", _list_of(number(0).read), "Only days that have one of these rates, in Hz."),
    Parameter("record_length", _list_of(number(0).read), "Only days that have one of these lengths, in bytes."),
)
_METRICS = tuple(Parameter(name, number(), f"{text}.", suffixes=_SUFFIXES) for name, text in _MEANINGS.items())
FILTERS = (*_LISTS, *_METRICS)


class Condition(NamedTuple):
    """Holds one filter. `num_gaps_lt=3` has the metric `num_gaps` and the suffix `_lt`, and wants 3."""

    metric: str
    suffix: str
    wanted: Any

    def __str__(self) -> str:
        return self.metric + self.suffix

    def holds(self, value: Any) -> bool:
        """Tell whether a day's value passes. A list, such as its encodings, passes if any item is wanted."""
        if isinstance(value, tuple):
            return any(_is_same(each, wanted) for each in value for wanted in self.wanted)
        if value is None:  # such as the longest gap of a day that has none
            return self.suffix == "_ne"
        return _COMPARISONS[self.suffix](value, self.wanted)


def read_conditions(values: Mapping[str, Any]) -> list[Condition]:
    """Pick the filters out of a query's values."""
    return [
        Condition(parameter.name, suffix, wanted)
        for parameter in FILTERS
        for suffix in ("", *parameter.suffixes)
        if (wanted := values.get(parameter.name + suffix)) is not None
    ]


def meets_all(figures: DayFigures, conditions: Sequence[Condition]) -> bool:
    if not conditions:
        return True
    metrics = metrics_of(figures)
    return all(condition.holds(metrics[condition.metric]) for condition in conditions)


def _is_same(value: Any, wanted: Any) -> bool:
    if isinstance(value, str):
        return bool(value.upper() == wanted)
    return math.isclose(value, wanted, rel_tol=_RATE_ROUNDING)
