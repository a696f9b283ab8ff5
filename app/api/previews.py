"""Tells before a download how the samples look, how large the response is, and what a channel code means."""

from collections.abc import Iterable
from typing import Literal

import fastapi
from fastapi import APIRouter
from pydantic import BaseModel, Field, RootModel

from app.access import plan_for, policy_of
from app.api.routes import OF_SAMPLES, get
from app.context import Context
from app.fdsnws.parameters import SELECTION, Query
from archive_tools.assembly.answer import Answer
from archive_tools.assembly.preview import Trace, reduce_samples, sample_count
from archive_tools.catalog.listings import list_spans
from archive_tools.catalog.waveforms import selected_streams
from archive_tools.listings.rows import OfChannel, Time
from archive_tools.model.errors import NoDataError, RequestError, TooLargeError
from archive_tools.model.output import DEFAULT_FORMAT, FORMATS, OutputFormat, format_choice
from archive_tools.model.parameters import TEXT, Parameter, number
from archive_tools.model.reference.channel_codes import Explanation, explain
from archive_tools.model.request import OPTIONS, Request
from archive_tools.model.selection import Selector
from archive_tools.model.source import Source
from archive_tools.model.time import DAY, SECOND, clamp
from archive_tools.model.windows import ALWAYS, Window, clip

router = APIRouter()

_MOST_DAYS = 366
_MOST_COUNTED = 2**21  # bytes made just to learn a size
MOST_OMISSIONS = 100
_SPANS_SAMPLED = 200  # of a channel, to learn how it is stored
_POINTS = Parameter("points", number(1, 10_000, whole=True), "The most points to give: up to 10000.", "1000")
_QUALITY = next(option for option in OPTIONS if option.name == "quality")
_FORMAT = Parameter("format", format_choice(FORMATS), "The format to measure.", DEFAULT_FORMAT)
_CODE = Parameter("code", TEXT, "A channel code, such as BHZ. Required.")


class PreviewTrace(BaseModel):
    """A trace is a row of points with no gap between them."""

    offsets: list[float] = Field(description="Seconds after `start` at which each step begins, or each sample lies.")
    minima: list[float]
    maxima: list[float]

    @classmethod
    def of(cls, trace: Trace) -> "PreviewTrace":
        offsets, minima, maxima = trace
        return cls(offsets=(offsets / SECOND).tolist(), minima=minima.tolist(), maxima=maxima.tolist())


class Stretch(BaseModel):
    start: Time
    end: Time


class Preview(OfChannel):
    start: Time
    end: Time
    step: float | None = Field(description="The seconds that a point stands for; null if each point is one sample.")
    samples: int = Field(description="How many were read.")
    undecoded: int = Field(description="Records that could not be decoded, and are not shown.")
    restricted: list[Stretch] = Field(description="The times whose samples are withheld.")
    traces: list[PreviewTrace]


class OmissionRow(OfChannel):
    reason: str


def omission_rows(reasons: Iterable[tuple[Source, str]]) -> list[OmissionRow]:
    """Make rows of the first channels that are left out, in the order of their codes."""
    return [OmissionRow(**source._asdict(), reason=reason) for source, reason in sorted(reasons)[:MOST_OMISSIONS]]


class Size(BaseModel):
    size: int = Field(description="In bytes.")
    accuracy: Literal["exact", "estimate", "minimum"]
    channels: int = Field(description="Those of which the answer has waveforms.")
    restricted: bool = Field(description="Whether restricted data are among what is left out.")
    omitted: list[OmissionRow] = Field(description=f"What the answer leaves out: the first {MOST_OMISSIONS}.")


class CodeExplanation(RootModel[Explanation]):
    """Explains each letter of a code. A part is null where the standard gives its letter no meaning."""


@get(router, "/preview", *SELECTION, _POINTS, _QUALITY, statuses=OF_SAMPLES, required=["starttime", "endtime"])
def preview(context: Context, query: Query, http: fastapi.Request) -> Preview:
    """Get one channel's samples as a min/max envelope, or one by one if they are few.

    The codes must match one channel, and both times are required. Values are as stored, usually in counts.
    """
    selector = query.selection[0]
    if selector.window.start == ALWAYS.start or selector.window.end == ALWAYS.end:
        raise RequestError("a preview needs a window; give both starttime and endtime")
    if selector.window.end - selector.window.start > _MOST_DAYS * DAY:
        raise TooLargeError(f"a preview covers {_MOST_DAYS} days at most; choose a shorter window")
    source, format = _one_channel(context, selector)
    answer = plan_for(http, Request([selector], format, quality=query.values["quality"]))
    window = Window(*map(clamp, selector.window))
    step, samples, undecoded, traces = reduce_samples(answer, window, query.values["points"])
    return Preview(
        **source._asdict(),
        **window._asdict(),
        step=None if step is None else step / SECOND,
        samples=samples,
        undecoded=undecoded,
        restricted=[Stretch(**each._asdict()) for each in _withheld(context, selector, http).get(source, [])],
        traces=[PreviewTrace.of(trace) for trace in traces],
    )


@get(router, "/size", *SELECTION, _FORMAT, *OPTIONS, statuses=OF_SAMPLES)
def size(context: Context, query: Query, http: fastapi.Request) -> Size:
    """Tell how large the response to a request would be.

    A request that would be refused is refused here, with the same reason.
    """
    answer = plan_for(http, Request(query.selection, **query.values))
    sources = {each.source for each in answer.series}
    reasons = {(each.source, each.reason) for each in answer.omissions}
    withheld = _withheld(context, query.selection[0], http) if sources else {}
    reasons |= {(source, "has restricted data") for source in withheld}
    omitted = omission_rows(reasons)
    known = Size(
        size=answer.size or 0, accuracy="exact", channels=len(sources), restricted=bool(withheld), omitted=omitted
    )
    if answer.size is None:
        known.size = _count_bytes(answer)
        if known.size > _MOST_COUNTED:
            known.accuracy = "estimate" if sources else "minimum"
            known.size = max(known.size, _stored_bytes(context, query.selection[0], answer))
    return known


@get(router, "/channel-code", _CODE, required=["code"])
def channel_code(context: Context, query: Query, http: fastapi.Request) -> CodeExplanation:
    """Explain the letters of a channel code."""
    if not query.values["code"]:
        raise RequestError("code is required; give three letters or digits, such as BHZ")
    return CodeExplanation(explain(query.values["code"]))


def _one_channel(context: Context, selector: Selector) -> tuple[Source, OutputFormat]:
    """Return the one selected channel, and the version of miniSEED that most of its records have.

    Asking for that version spares most records a conversion.
    """
    with context.catalog.reading() as db:
        streams = [stream for stream, _ in selected_streams(db, [selector])]
        if not streams:
            raise NoDataError("no data match the request")
        if len(streams) > 1:
            examples = ", ".join(str(stream.source) for stream in streams[:3])
            raise RequestError(f"{len(streams)} channels match, such as {examples}; give the four codes of one")
        spans = list_spans(db, streams[0], selector.window, "", _SPANS_SAMPLED)
    source = streams[0].source
    in_version2 = sum(span.records for span in spans if span.version == 2)
    in_version3 = sum(span.records for span in spans if span.version != 2)
    return source, "miniseed" if source.fits_seed and in_version2 > in_version3 else "miniseed3"


def _withheld(context: Context, selector: Selector, http: fastapi.Request) -> dict[Source, list[Window]]:
    """Find the restricted times within each selected channel's data, which a plan leaves out without a word."""
    with context.catalog.reading() as db:
        hidden = policy_of(http).hidden(db, [selector])
        found = {
            stream.source: clip(clip(hidden(stream.source), *selector.window), stream.earliest, stream.latest)
            for stream, _ in selected_streams(db, [selector])
        }
    return {source: windows for source, windows in found.items() if windows}


def _count_bytes(answer: Answer) -> int:
    """Make the answer's bytes and count them, but stop once past `_MOST_COUNTED`."""
    count = 0
    for chunk in answer.chunks():
        count += len(chunk)
        if count > _MOST_COUNTED:
            break
    return count


def _stored_bytes(context: Context, selector: Selector, answer: Answer) -> int:
    """Estimate what the answer's samples take in the archive, at the mean bytes per sample of their channel."""
    density = {}
    with context.catalog.reading() as db:
        for stream, _ in selected_streams(db, [selector]):
            spans = list_spans(db, stream, selector.window, "", _SPANS_SAMPLED)
            density[stream.source] = sum(span.size for span in spans) / max(sum(span.samples for span in spans), 1)
    return round(sum(density.get(each.source, 0) * sample_count(each) for each in answer.series))
