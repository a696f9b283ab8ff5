"""Describes a service in the FDSN's style. Its routes and documents are made from that description."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from fastapi import Request, Response

from app.context import Context
from app.fdsnws.parameters import Query, has_selection
from archive_tools.listings.routes import Held
from archive_tools.model.parameters import Parameter


@dataclass(frozen=True)
class Method:
    """A method is one route of a service. `answer` runs in a worker thread, and raises a Seedloft error to refuse.

    `NoDataError` gives status 204, or 404 if the parameters include `NODATA` and the client asks for that.
    """

    name: str
    summary: str
    parameters: Sequence[Parameter]
    media_types: Sequence[str]
    answer: Callable[[Context, Query, Request], Response]
    needs_user: bool = False
    required: Sequence[str] = ()  # for its documents: the parameters without which `answer` refuses

    @property
    def verbs(self) -> tuple[str, ...]:
        """List its HTTP verbs. A POST is made of selection lines, so only a method that takes `SELECTION` has one."""
        return ("GET", "POST") if has_selection(self.parameters) else ("GET",)

    def with_auth(self) -> list["Method"]:
        """Return this method and its twin behind HTTP Digest, such as `query` and `queryauth`."""
        summary = f"As {self.name}, with the restricted data of a user who signs in by HTTP Digest"
        return [self, replace(self, name=f"{self.name}auth", summary=summary, needs_user=True)]


@dataclass(frozen=True)
class Service:
    """Describes one web service, such as fdsnws-station."""

    name: str
    version: str
    summary: str
    methods: Sequence[Method]
    family: str = "fdsnws"  # the first part of its path, such as `eidaws`
    routed_by: Held | None = None  # the routing service sends clients to its `query` for what the archive has of this
    limits: Sequence[str] = ()  # the keys of `[limits]` that bind it besides those of every service, for its WADL

    @property
    def title(self) -> str:
        return f"{self.family}-{self.name}"

    @property
    def path(self) -> str:
        return f"/{self.family}/{self.name}/1"
