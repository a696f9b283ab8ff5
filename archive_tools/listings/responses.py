"""Evaluates one channel's response, as amplitude and phase."""

from typing import Any, NamedTuple

import numpy as np

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.metadata.queries import find_stations
from archive_tools.listings.rows import ResponseCurve
from archive_tools.model.epochs import window_of
from archive_tools.model.errors import NoDataError, RequestError
from archive_tools.model.inventory import Channel
from archive_tools.model.response.evaluation import Output, evaluate, plot_frequencies, response_units
from archive_tools.model.selection import Selector


class Evaluation(NamedTuple):
    """Says which stages to evaluate, for which output and at which frequencies.

    Frequencies are spaced evenly on a log scale, by default over five decades up to the Nyquist frequency.
    """

    output: Output = "native"
    first_stage: int | None = None
    last_stage: int | None = None
    min_frequency: float | None = None
    max_frequency: float | None = None
    points: int = 400


def one_channel(db: Transaction, selector: Selector) -> Channel:
    """Return the last epoch that the window touches, with its response. The codes must match one channel."""
    sources = sorted(
        {channel.source for each in find_stations(db, [selector], level="channel") for channel in each.channels}
    )
    if not sources:
        raise NoDataError("no channel has metadata for these codes and times")
    if len(sources) > 1:
        examples = ", ".join(map(str, sources[:3]))
        raise RequestError(f"{len(sources)} channels match, such as {examples}; give the four codes of one")
    return max((channel for each in find_stations(db, [selector]) for channel in each.channels), key=window_of)


def response_curve(channel: Channel, asked: Evaluation) -> ResponseCurve:
    response = channel.response
    if not response:
        raise NoDataError(f"the metadata of {channel.source} have no response stages; index a file that gives them")
    lowest, highest = plot_frequencies(response, channel.sample_rate, 2).tolist()
    lowest = asked.min_frequency or min(lowest, asked.max_frequency or lowest)
    highest = asked.max_frequency or max(lowest, highest)
    if lowest > highest:
        raise RequestError(f"min_frequency, {lowest:g}, is above max_frequency, {highest:g}; swap them")
    frequencies = np.unique(np.geomspace(lowest, highest, asked.points).clip(lowest, highest))
    choice: dict[str, Any] = {
        "output": asked.output,
        "first_stage": asked.first_stage,
        "last_stage": asked.last_stage,
        "sensitivity": channel.sensitivity,
    }
    try:
        values = evaluate(response, frequencies, **choice)
    except RequestError as error:
        raise RequestError(f"{channel.source}: {error}") from None
    return ResponseCurve(
        **channel.source._asdict(),
        start=channel.start,
        end=channel.end,
        stages=[stage.number for stage in response.stages],
        units=response_units(response, **choice),
        frequencies=frequencies.tolist(),
        amplitudes=np.abs(values).tolist(),
        phases=np.angle(values, deg=True).tolist(),
    )
