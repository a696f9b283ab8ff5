"""Serves eidaws-wfcatalog 1.0: the quality figures of each channel, quality and day.

Only current figures are sent. Days that have data and are left out are counted in a header, so that a client can tell
them from days without data.
"""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import chain
from typing import Any

from fastapi import Request, Response

from app.access import policy_of
from app.context import Context
from app.eidaws.wfcatalog_documents import INCLUDES, day_document, seconds_of, segment_document
from app.eidaws.wfcatalog_filters import FILTERS, meets_all, read_conditions
from app.fdsnws.parameters import NODATA, SELECTION, Query
from app.fdsnws.service import Method, Service
from app.no_data import explained_if_404
from app.streaming import header_of_codes, send_text
from archive_tools.catalog.database import Transaction
from archive_tools.catalog.quality.reading import StoredDay, segments_of, stored_days
from archive_tools.catalog.waveforms import selected_streams
from archive_tools.model.deadline import check_time
from archive_tools.model.errors import NoDataError, RequestError, TooLargeError
from archive_tools.model.packed import PackedList
from archive_tools.model.parameters import BOOLEAN, Parameter, choice, number
from archive_tools.model.quality import Segment
from archive_tools.model.request import Request as VolumeRequest
from archive_tools.model.selection import Selection, Selector
from archive_tools.model.source import Source
from archive_tools.model.spans import QUALITIES
from archive_tools.model.time import DAY
from archive_tools.model.windows import ALWAYS, Window, touching
from archive_tools.quality.unindexed import unindexed_times

_PIECE = 4096  # bytes of a response that are one item of its `PackedList`
_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode

_PARAMETERS = (
    *SELECTION,
    Parameter("include", choice(*INCLUDES), "Add the sample statistics, the header flags or both.", "default"),
    Parameter("csegments", BOOLEAN, "Add the day's continuous segments.", "false"),
    Parameter("minimumlength", number(0), "Add the segments of at least this many seconds.", alias="minlen"),
    Parameter("longestonly", BOOLEAN, "Add the day's longest segment alone.", "false"),
    Parameter("granularity", choice("day"), "The time that a document covers.", "day", alias="gran"),
    Parameter("format", choice("json"), "The format of the response.", "json"),
    NODATA,
    Parameter("quality", choice(*QUALITIES), "Only the figures of the records of this quality."),
    *FILTERS,
)
# Why days that have data are left out, in the order of the header.
_CAUSES = {
    "missing": "the figures of {} have not been computed; the operator runs `seedloft quality` or sets quality_seconds",
    "stale": "the figures of {} are out of date; the operator computes them again with `seedloft quality`",
    "unindexed": "the files of {} have changed or gone since they were indexed; the operator runs `seedloft index`",
    "failed": "the figures of {} could not be computed; `seedloft quality` tells the operator why",
    "restricted": "the figures of {} are restricted; users with access get them from queryauth",
}


class _Gathering:
    """Gathers a response while the catalog is open: the documents, packed, and what is left out."""

    def __init__(self, context: Context, values: dict[str, Any]) -> None:
        self._values = values
        self._producer = context.settings.organization or "Seedloft"
        self._most_rows = context.settings.limits.quality_rows
        self._rows = 0
        self._conditions = read_conditions(values)
        self._left_out: Counter[str] = Counter()
        self._lacking: set[Source] = set()
        self._has_unmatched = False
        self.pieces = PackedList[bytes]()

    def gather(self, db: Transaction, selection: Selection, hidden_of: Callable[[Source], list[Window]]) -> None:
        for stream, windows in selected_streams(db, selection):
            hidden = hidden_of(stream.source)
            unindexed = unindexed_times(db, stream, windows)
            for stored in stored_days(db, stream, windows):
                check_time()  # for each day, since one that the filters refuse costs time too
                self._consider(db, stored, hidden, unindexed)

    def headers(self) -> dict[str, str]:
        """Make the headers that count the days left out, and name the channels that lack figures."""
        if not self._left_out:
            return {}
        counts = ", ".join(f"{cause}={self._left_out[cause]}" for cause in _CAUSES if self._left_out[cause])
        return {**header_of_codes("Seedloft-Omitted", map(str, self._lacking)), "Seedloft-Omitted-Days": counts}

    def reasons(self) -> list[str]:
        """Say why days that have data gave no document."""
        found = [
            text.format("1 day" if count == 1 else f"{count:,} days")
            for cause, text in _CAUSES.items()
            if (count := self._left_out[cause])
        ]
        if self._has_unmatched:
            found.insert(0, f"no day's figures pass the filters {', '.join(map(str, self._conditions))}")
        return found

    def _consider(
        self, db: Transaction, stored: StoredDay, hidden: Sequence[Window], unindexed: Sequence[Window]
    ) -> None:
        """Add the day's document if it is open, current and passes the filters. Otherwise note why it is left out."""
        source, quality, start = stored.day
        if self._values["quality"] not in (None, quality):
            return
        # This comes before the filters, or a series of queries could narrow a hidden figure down.
        if touching(hidden, start, start + DAY - 1):
            self._left_out["restricted"] += 1
        elif not stored.figures:
            self._left_out[stored.state] += 1
            self._lacking.add(source)
        elif touching(unindexed, start, start + DAY - 1):
            self._left_out["unindexed"] += 1
            self._lacking.add(source)
        elif meets_all(stored.figures, self._conditions):
            document = day_document(stored.figures, self._values["include"], self._producer, stored.computed or 0)
            if self._values["csegments"] or self._values["longestonly"] or self._values["minimumlength"] is not None:
                document["c_segments"] = list(map(segment_document, self._chosen(segments_of(db, stored))))
            self._add(document)
        else:
            self._has_unmatched = True

    def _chosen(self, segments: Sequence[Segment]) -> list[Segment]:
        """Pick the segments that `minimumlength` and `longestonly` ask for."""
        long_enough = [each for each in segments if seconds_of(each) >= (self._values["minimumlength"] or 0)]
        if self._values["longestonly"] and long_enough:
            return [max(long_enough, key=seconds_of)]
        return long_enough

    def _add(self, document: dict[str, Any]) -> None:
        self._rows += 1 + len(document.get("c_segments", ()))
        if self._rows > self._most_rows:
            raise TooLargeError(
                f"the response would have more than {self._most_rows} days and segments (the limit quality_rows); "
                "select fewer channels or days"
            )
        text = (b",\n" if self.pieces else b"[") + _encode(document).encode()
        self.pieces.extend(text[start : start + _PIECE] for start in range(0, len(text), _PIECE))


def _whole_days(selection: Selection) -> Iterator[Selector]:
    """Widen each line to whole days. The day that begins at its end is not among them."""
    for line in selection:
        start, end = line.window
        if start == ALWAYS.start or end == ALWAYS.end:
            raise RequestError("starttime and endtime are both required, as in start=2024-03-01&end=2024-04-01")
        days = Window(start // DAY * DAY, (end - 1) // DAY * DAY + DAY - 1)
        if days.start < days.end:
            yield Selector(line.codes, days)


def _query(context: Context, query: Query, request: Request) -> Response:
    selection = list(_whole_days(query.selection))
    if not selection:
        raise NoDataError("the start and the end are the same midnight; for that day, give the next one as the end")
    found = _Gathering(context, query.values)
    with context.catalog.reading() as db:
        found.gather(db, selection, policy_of(request).hidden(db, selection))
    if found.pieces:
        return send_text(chain(found.pieces, [b"]\n"]), request, "application/json", found.headers())
    if query.values["nodata"] != "404":
        return Response(status_code=204, headers=found.headers())
    if reasons := found.reasons():
        raise NoDataError("\n".join(reasons))
    given = ["quality"] if query.values["quality"] else []
    with explained_if_404(request, "404", VolumeRequest(selection), given):
        raise NoDataError("the archive has no samples for these codes and days")


WFCATALOG = Service(
    "wfcatalog",
    "1.0.0",
    "Daily figures of the waveforms' quality",
    Method(
        "query",
        "One document for each channel, quality and UTC day, without the day that begins at endtime",
        _PARAMETERS,
        ["application/json"],
        _query,
        required=("starttime", "endtime"),
    ).with_auth(),
    family="eidaws",
    routed_by="data",
    limits=["quality_rows"],
)
