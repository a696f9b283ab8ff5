"""Serves irisws-resp and irisws-sacpz: two formats of the station service, where FetchData and others look for them."""

from fastapi import Request, Response

from app.context import Context
from app.fdsnws.parameters import NODATA, SELECTION, Query
from app.fdsnws.service import Method, Service
from app.fdsnws.station import send_stations
from archive_tools.model.errors import RequestError
from archive_tools.model.output import FORMATS, MetadataFormat
from archive_tools.model.parameters import TIME, Parameter
from archive_tools.model.selection import Selection, Selector
from archive_tools.model.windows import ALWAYS

_TIME = Parameter("time", TIME, "Select the epochs at this instant, instead of a start and an end.")


def _at_instant(selection: Selection, time: int) -> Selection:
    if any(line.window != ALWAYS for line in selection):
        raise RequestError("time stands for both starttime and endtime; give either it or them")
    return [Selector.between(line.codes, time, time) for line in selection]


def _service(format: MetadataFormat, summary: str) -> Service:
    def answer(context: Context, query: Query, request: Request) -> Response:
        time = query.values["time"]
        selection = query.selection if time is None else _at_instant(query.selection, time)
        return send_stations(context, selection, format, request)

    method = Method(
        "query",
        f"What the station service gives with format={format}",
        (*SELECTION, _TIME, NODATA),
        [FORMATS[format].media_type],
        answer,
    )
    return Service(format, "1.0.0", summary, [method], family="irisws")


RESP = _service("resp", "Instrument responses as RESP")
SACPZ = _service("sacpz", "Instrument responses as SAC poles and zeros")
