"""Serves a channel's response: as numbers, as a Bode plot and stage by stage."""

from typing import get_args

import numpy as np
from fastapi import APIRouter, Request, Response

from app.api.bode import bode_svg
from app.api.routes import get
from app.context import Context
from app.fdsnws.parameters import SELECTION, Query
from app.streaming import send_text
from archive_tools.listings.responses import Evaluation, one_channel, response_curve
from archive_tools.listings.rows import ResponseCurve
from archive_tools.listings.stages import ResponseStages, response_stages
from archive_tools.model.parameters import Parameter, choice, number
from archive_tools.model.response.evaluation import Output
from archive_tools.model.time import format_time

router = APIRouter()

_SVG = "image/svg+xml"
_FREQUENCY = number(1e-12, 1e9)
_EVALUATION = (
    Parameter("output", choice(*get_args(Output)), "The input quantity; native is the first stage's own.", "native"),
    Parameter("first_stage", number(0, whole=True), "The first stage to evaluate."),
    Parameter("last_stage", number(0, whole=True), "The last stage to evaluate."),
    Parameter("min_frequency", _FREQUENCY, "In Hz; by default five decades below the Nyquist frequency."),
    Parameter("max_frequency", _FREQUENCY, "In Hz; by default the Nyquist frequency."),
    Parameter("points", number(1, 10_000, whole=True), "How many frequencies, spaced evenly on a log scale.", "400"),
)


def _curve(context: Context, query: Query) -> ResponseCurve:
    with context.catalog.reading() as db:
        channel = one_channel(db, query.selection[0])
    return response_curve(channel, Evaluation(**query.values))


@get(router, "/response", *SELECTION, *_EVALUATION, statuses=[404])
def response(context: Context, query: Query, request: Request) -> ResponseCurve:
    """Evaluate the amplitude and phase of one channel's response.

    The codes must match one channel. Of its epochs that the window touches, the last is evaluated.
    """
    return _curve(context, query)


@get(router, "/response.svg", *SELECTION, *_EVALUATION, media_types=[_SVG], statuses=[404])
def response_plot(context: Context, query: Query, request: Request) -> Response:
    """Draw one channel's response as a Bode plot."""
    curve = _curve(context, query)
    since = "" if curve.start is None else f" from {format_time(curve.start, decimals=0)}"
    title = f"{curve.network}.{curve.station}.{curve.location}.{curve.channel}{since}"
    values = np.array(curve.amplitudes) * np.exp(1j * np.radians(curve.phases))
    return send_text([bode_svg(curve.frequencies, values, title=title, units=curve.units).encode()], request, _SVG)


@get(router, "/response/stages", *SELECTION, statuses=[404])
def stages(context: Context, query: Query, request: Request) -> ResponseStages:
    """List the stages of a channel's response, with their type, units, gain, rates, and poles and zeros or length."""
    with context.catalog.reading() as db:
        return response_stages(one_channel(db, query.selection[0]))
