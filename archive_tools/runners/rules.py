"""Makes sure that a server has the rules of its catalog, wherever it is started.

Two things guard restricted data. The rules in the seedloft.toml beside a catalog file apply if no others are given. And
the catalog notes which patterns are restricted and where that is written, so a server that lacks some does not start,
unless the operator has plainly chosen its rules: by editing that file, by naming another, or in the variable.
"""

import os
from contextlib import suppress
from pathlib import Path

from archive_tools.catalog.database import Catalog, file_of
from archive_tools.catalog.rules import NotedRules, note_rules, noted_rules
from archive_tools.catalog.users import list_users
from archive_tools.config.settings import DEFAULT_FILE, Settings, read_settings
from archive_tools.model.caller import is_address, names_token_holders
from archive_tools.model.errors import ReadOnlyCatalogError, RequestError
from archive_tools.model.time import DAY, format_time
from archive_tools.runners.messages import counted, say

_VARIABLE = "SEEDLOFT_RESTRICTED"


class Rules:
    """Finds the rules in force. `settings` are the given ones, with any rules and issuers from beside the catalog.

    Nothing else is taken from beside the catalog, so that naming a catalog starts no jobs and opens no port.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.source = str(settings.config) if settings.config else None
        self._file = settings.config
        self._is_chosen = settings.is_config_named
        self._beside: Settings | None = None
        if os.environ.get(_VARIABLE):
            self.source = _VARIABLE
            self._is_chosen = True
        if not self._is_chosen:
            self._beside = _settings_beside_catalog(settings)
        if self._beside and not settings.restricted:
            self.source = str(self._beside.config)
            issuers = settings.issuers or self._beside.issuers
            self.settings = settings.model_copy(update={"restricted": self._beside.restricted, "issuers": issuers})

    def check(self, catalog: Catalog) -> None:
        """Refuse to serve if data would be opened by accident. Otherwise, have the catalog note these rules."""
        with catalog.reading() as db:
            noted = noted_rules(db)
        earlier = noted
        if not noted and self._beside:
            earlier = _summary(str(self._beside.config), self._beside)
        own = _summary(self.source, self.settings)
        if earlier and (lost := _lost_patterns(earlier, own)):
            if not self._is_chosen and not self._comes_from(earlier.source):
                raise RequestError(self._refusal(catalog, earlier, lost))
            say(f"Warning: the rules no longer name {lost}, which {earlier.source} restricted")
        # A second server that is open on purpose must not take the guard from the first.
        if own or self.source == _VARIABLE or (noted and self._comes_from(noted.source)):
            try:
                _replace_note(catalog, noted, own)
            except ReadOnlyCatalogError:
                if not noted:
                    say(
                        "Warning: this server may not note its rules in the catalog; run `seedloft index PATH` with "
                        "the same configuration, as a user who may write to it"
                    )

    def note(self, catalog: Catalog) -> None:
        """Note the rules on behalf of servers that may only read. A note that names another source stays."""
        with catalog.reading() as db:
            noted = noted_rules(db)
        if not noted or self._comes_from(noted.source):
            _replace_note(catalog, noted, _summary(self.source, self.settings))

    def announce(self, catalog: Catalog) -> None:
        """Say what the server runs with, and warn of rules that may not do what was meant."""
        settings = self.settings
        rules = counted(len(settings.restricted), "rule")
        if settings.restricted and self.source != str(settings.config):
            rules += f" (from {self.source})"
        counts = [rules, counted(len(settings.jobs), "job")]
        if settings.issuers:
            counts.append(counted(len(settings.issuers), "token issuer"))
        say(f"Configuration: {settings.config or 'none'}")
        say(f"Catalog: {catalog.name}")
        say(f"In force: {', '.join(counts)}")
        with catalog.reading() as db:
            users = list_users(db)
        for name in dict.fromkeys(name for rule in settings.restricted for name in rule.users):
            if doubt := _doubt_about(name, is_user=name in users, has_issuers=bool(settings.issuers)):
                say(f"Warning: a rule names {name}, {doubt}")
        for rule in settings.restricted:
            if rule.end is not None and rule.ends_at_bare_date:
                day = format_time(rule.end).partition("T")[0]
                say(
                    f"Warning: the rule for {' '.join(rule.select)} ends at the first instant of {day}, and leaves "
                    f"that day open; to cover it, write end = {format_time(rule.end + DAY)}"
                )

    def _comes_from(self, source: str) -> bool:
        """Say whether these rules are what that file or variable holds now."""
        if _VARIABLE in (source, self.source):
            return source == self.source
        return os.path.realpath(source) in [os.path.realpath(file) for file in (self.source, self._file) if file]

    def _refusal(self, catalog: Catalog, earlier: NotedRules, lost: str) -> str:
        lack = f"{self.source} has no rule for them" if self.source else "no configuration was found"
        return (
            f"the catalog {catalog.name} has data that {earlier.source} restricted ({lost}), and {lack}. "
            f"Name the file with the rules: --config FILE. To drop all rules for good, start once with {_VARIABLE}='[]'"
        )


def note_rules_for_servers(settings: Settings) -> None:
    """Note the rules of a command that writes to the catalog. What would stop a server does not stop that command."""
    with suppress(RequestError), Catalog(settings.catalog) as catalog:
        Rules(settings).note(catalog)


def files_beside_catalog(settings: Settings) -> list[Path]:
    """List where a seedloft.toml may lie beside the catalog file, and beside what that file links to."""
    catalog = file_of(settings.catalog)
    return [folder / DEFAULT_FILE for folder in _folders_of(catalog)] if catalog else []


def _settings_beside_catalog(settings: Settings) -> Settings | None:
    """Read the seedloft.toml beside a catalog file or, if that has no rules, the one beside what the file links to."""
    found = None
    for file in files_beside_catalog(settings):
        # A link to a file that is missing is an error, and not the absence of rules.
        if os.path.lexists(file):
            beside = read_settings(file)
            if beside.restricted:
                return beside
            found = found or beside
    return found


def _folders_of(path: Path) -> list[Path]:
    """Return the file's folder, and then that of each file to which its links lead."""
    paths = [path]
    while os.path.islink(path):
        path = path.parent / path.readlink()
        path = Path(os.path.realpath(path.parent), path.name)
        if path in paths:  # a loop, which opening the catalog reports
            break
        paths.append(path)
    return list(dict.fromkeys(each.parent for each in paths))


def _summary(source: str | None, settings: Settings) -> NotedRules | None:
    """Return the restricted patterns and where they are written, as the catalog notes them, or None without any."""
    patterns = sorted({pattern for rule in settings.restricted for pattern in rule.select})
    return NotedRules(source, patterns) if source and patterns else None


def _lost_patterns(earlier: NotedRules, now: NotedRules | None) -> str:
    """Name the patterns that were restricted earlier and are not now."""
    return " ".join(pattern for pattern in earlier.patterns if not now or pattern not in now.patterns)


def _replace_note(catalog: Catalog, old: NotedRules | None, new: NotedRules | None) -> None:
    if new != old:
        with catalog.writing() as db:
            note_rules(db, new)


def _doubt_about(name: str, *, is_user: bool, has_issuers: bool) -> str | None:
    """Say what may be wrong with a name in a rule's `users`, as the end of a sentence, or return None."""
    if has_issuers and names_token_holders(name):
        return "which admits both the user of that name and whoever has a token for that address" if is_user else None
    if is_user:
        return None
    if is_address(name):
        return f"who is no user; run `seedloft user add {name}`, or list [[issuers]] of tokens"
    if names_token_holders(name):
        return "which only a token can match, and there are no [[issuers]]"
    return f"who is no user; run `seedloft user add {name}`"
