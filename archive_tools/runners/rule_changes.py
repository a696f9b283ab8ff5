"""Warns when the [[restricted]] rules on disk are no longer those that a running server has in force."""

import logging
import os
from pathlib import Path

from archive_tools.config.settings import DEFAULT_FILE, Settings, read_settings
from archive_tools.model.errors import RequestError
from archive_tools.model.files import Stamp
from archive_tools.model.problems import printable
from archive_tools.runners.rules import Rules, files_beside_catalog

log = logging.getLogger("seedloft")

_LOOK_SECONDS = 2


class RuleChanges:
    """Watches the files that a restart would take the rules from. It changes nothing that is in force."""

    def __init__(self, given: Settings, in_force: Rules) -> None:
        self._given = given
        self._in_force = in_force
        self._own_file = given.config or Path(DEFAULT_FILE).absolute()
        self._files = [self._own_file, *files_beside_catalog(given)]
        self._stamps: list[Stamp | None] = []  # so the first look reads the files, which may have changed by then
        self._last_read = _contents(in_force)
        self._next_look = 0.0

    def look(self, now: float) -> None:
        """Log a warning if a file has changed since the last look, and its rules with it. `now` is in seconds."""
        if now < self._next_look:
            return
        self._next_look = now + _LOOK_SECONDS
        stamps = [_stamp(file) for file in self._files]
        if stamps != self._stamps:
            self._stamps = stamps
            self._compare()

    def _compare(self) -> None:
        try:
            written = self._rules_after_restart()
        except (RequestError, OSError) as error:
            log.warning(
                "The configuration has changed and cannot be read, so the rules from the server's start stay in force. "
                "Fix it, and restart the server: %s",
                printable(str(error)),
            )
            return
        contents = _contents(written)
        if contents not in (self._last_read, _contents(self._in_force)):
            log.warning(
                "The [[restricted]] rules in %s have changed, and the change is NOT in force: data that a new rule "
                "restricts are still served as before. Restart the server to apply it",
                printable(str(written.source or self._in_force.source)),
            )
        self._last_read = contents

    def _rules_after_restart(self) -> Rules:
        if self._given.is_config_named or self._own_file.exists():
            update = {"config": self._own_file, "restricted": read_settings(self._own_file).restricted}
            return Rules(self._given.model_copy(update=update))
        # With no file, only the variable can give rules, and a new `Settings` reads it.
        return Rules(self._given.model_copy(update={"config": None, "restricted": Settings().restricted}))


def _contents(rules: Rules) -> set[str]:
    """Return the rules in a form to compare, in which their order does not count."""
    return {rule.model_dump_json() for rule in rules.settings.restricted}


def _stamp(file: Path) -> Stamp | None:
    try:
        return Stamp.of(os.stat(file))
    except OSError:
        return None
