"""Serves fdsnws-dataselect 1.1, which gives waveforms by time window."""

import fastapi

from app.access import plan_for
from app.context import Context
from app.fdsnws.parameters import NODATA, SELECTION, Query
from app.fdsnws.service import Method, Service
from app.no_data import explained_if_404
from app.streaming import send_answer
from archive_tools.assembly.answer import Answer
from archive_tools.model.output import FORMATS, offered_by, one_of, service_choice
from archive_tools.model.parameters import Parameter
from archive_tools.model.request import OPTIONS, Request
from archive_tools.model.time import format_time

_FORMATS = offered_by("dataselect")
_FORMAT = Parameter(
    "format",
    service_choice("dataselect"),
    f"{one_of(FORMATS[name].label for name in _FORMATS.values())}.",
    next(iter(_FORMATS)),
)


def _query(context: Context, query: Query, http: fastapi.Request) -> fastapi.Response:
    options = {parameter.name: query.values[parameter.name] for parameter in OPTIONS}
    request = Request(query.selection, _FORMATS[query.values["format"]], **options)
    with explained_if_404(http, query.values["nodata"], request):
        answer = plan_for(http, request)
    return send_answer(answer, http, _file_name(answer))


def _file_name(answer: Answer) -> str:
    """Name a file by the codes that its channels share and its first sample's time: `BW.FURT.20200301T120000`."""
    shared = []
    for codes in zip(*{each.source for each in answer.series}, strict=True):
        if len(set(codes)) > 1:
            break
        shared.append(codes[0])
    start = format_time(min(each.start for each in answer.series), decimals=0, zone="")
    return f"{'.'.join(shared).strip('.') or 'seedloft'}.{start.replace('-', '').replace(':', '')}"


DATASELECT = Service(
    "dataselect",
    "1.1.0",
    "Waveforms by channel and time window",
    Method(
        "query",
        "Exactly the samples in the window",
        (*SELECTION, *OPTIONS, _FORMAT, NODATA),
        list(dict.fromkeys(FORMATS[name].media_type for name in _FORMATS.values())),
        _query,
    ).with_auth(),
    routed_by="data",
    limits=["result_bytes"],
)
