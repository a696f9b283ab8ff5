"""Decides what one caller of the web service may have. The command line, jobs and the Python API have no policy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.gauges import known_sources
from archive_tools.catalog.metadata.statuses import find_closures
from archive_tools.config.limits import Limits
from archive_tools.config.restricted import Restriction
from archive_tools.model.caller import Caller
from archive_tools.model.errors import SeedloftError
from archive_tools.model.selection import Selection, Selector
from archive_tools.model.source import Source
from archive_tools.model.windows import Window, subtract, touching, union


class RestrictedError(SeedloftError):
    """The caller may not have what was asked for."""


@dataclass(frozen=True)
class Policy:
    """Holds the restrictions and limits that apply to one caller."""

    rules: Sequence[Restriction]
    limits: Limits
    caller: Caller | None = None  # None for an anonymous one

    def hidden(self, db: Transaction, selection: Selection) -> Callable[[Source], list[Window]]:
        """Return a function that gives the times of a selected stream which the caller may not have.

        Those are all times that are restricted or closed, less those that a rule grants the user.
        """
        closures = find_closures(db, selection)

        def of(source: Source) -> list[Window]:
            rules = [rule for rule in self.rules if rule.names(source)]
            closed = closures.windows(source) if closures else []
            if not rules:
                return closed
            granted = union(rule.window for rule in rules if rule.admits(self.caller))
            return subtract(union([*closed, *(rule.window for rule in rules)]), granted)

        return of

    def hides_any(self, db: Transaction, held: Mapping[Source, Sequence[Window]]) -> bool:
        """Tell whether any of these times of these streams is hidden from the caller."""
        hidden = self.hidden(db, [Selector.exactly(source) for source in held])
        return any(touching(windows, *hole) for source, windows in held.items() for hole in hidden(source))

    def guards_station(self, db: Transaction, source: Source) -> bool:
        """Tell whether a channel of this stream's station might be hidden."""
        if any(rule.names(source[:2]) and not rule.admits(self.caller) for rule in self.rules):
            return True
        return find_closures(db, [Selector.exactly(source)]).reach(source)

    def refusal(self) -> RestrictedError:
        if self.caller is None:
            return RestrictedError("these data are restricted; users with access get them from dataselect's queryauth")
        name = self.caller.name
        return RestrictedError(f"these data are restricted, and {name} has no access; ask the operator for it")


def unmatched_patterns(db: Transaction, rules: Sequence[Restriction]) -> list[str]:
    """List the rules' patterns that name no indexed stream or channel, and so may be mistyped."""
    sources = known_sources(db) if rules else set()
    patterns = dict.fromkeys(pattern for rule in rules for pattern in rule.select)
    return [pattern for pattern in patterns if not any(map(Restriction(select=(pattern,)).names, sources))]
