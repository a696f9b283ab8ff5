"""Tells which stations or channels some codes name, or which they were probably meant to name."""

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field

from app.api.routes import get
from app.context import Context
from app.fdsnws.parameters import SELECTION, Query
from archive_tools.catalog.gauges import known_sources
from archive_tools.catalog.holdings import station_holdings
from archive_tools.listings.rows import OfChannel, OfStation
from archive_tools.model.deadline import check_time, time_limit
from archive_tools.model.near_misses import nearest_sources, unmatched_codes
from archive_tools.model.parameters import Parameter, choice
from archive_tools.model.selection import EVERYTHING, Codes
from archive_tools.model.source import Source

router = APIRouter()

_MOST_MATCHES = 200
_MOST_SUGGESTED = 24
_CODES = tuple(each for each in SELECTION if each.name in Codes._fields)
_LEVEL = Parameter("level", choice("station", "channel"), "Whether to name stations or channels.", "channel")


class Matches(BaseModel):
    total: int = Field(description="How many stations or channels match, with data or metadata at any time.")
    matches: list[OfChannel | OfStation] = Field(description=f"The first {_MOST_MATCHES}.")
    reasons: list[str] = Field(description="A sentence on each code that matches nothing.")
    suggestions: list[OfChannel | OfStation] = Field(description="The nearest, if nothing matches.")


@get(router, "/codes", *_CODES, _LEVEL)
def codes(context: Context, query: Query, request: Request) -> Matches:
    """List the stations or channels that the codes match. If there are none, say why, and which come nearest."""
    asked = Codes.parse(*(query.values[name] for name in Codes._fields))
    level = query.values["level"]
    with context.catalog.reading() as db:
        sources = known_sources(db)
        if level == "station":
            described = {(network, station) for (network, station), _ in station_holdings(db, EVERYTHING)}
            without_channels = described - {(source.network, source.station) for source in sources}
            sources |= {Source(network, station, "", "") for network, station in without_channels}
    with time_limit(context.settings.limits.query_seconds):  # a URL has room for thousands of patterns
        matches = _named(_matching(asked, sources), level)
        nearest = [] if matches else _named(nearest_sources(asked, sources), level)
        reasons = unmatched_codes(asked, sources)
    return Matches(
        total=len(matches),
        matches=matches[:_MOST_MATCHES],
        reasons=reasons,
        suggestions=nearest[:_MOST_SUGGESTED],
    )


def _matching(codes: Codes, sources: set[Source]) -> list[Source]:
    found = []
    for source in sources:
        check_time()
        if codes.matches(source):
            found.append(source)
    return sorted(found)


def _named(sources: list[Source], level: str) -> list[OfChannel | OfStation]:
    if level == "channel":
        return [OfChannel(**source._asdict()) for source in sources]
    stations = dict.fromkeys((source.network, source.station) for source in sources)
    return [OfStation(network=network, station=station) for network, station in stations]
