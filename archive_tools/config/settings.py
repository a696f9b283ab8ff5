"""Defines every setting, and gathers them from the file, the variables and the flags."""

import os
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict, SettingsError

from archive_tools.config.buckets import Buckets
from archive_tools.config.encodings import EncodingRule, known_encoding
from archive_tools.config.exclusions import Exclusions, checked_pattern
from archive_tools.config.issuers import Issuers
from archive_tools.config.jobs import Job, Jobs, output_clash
from archive_tools.config.limits import Limits
from archive_tools.config.mistakes import explain
from archive_tools.config.proxies import Networks, Prefix
from archive_tools.config.restricted import Restrictions
from archive_tools.config.status import StatusSettings
from archive_tools.formats import xml_limits
from archive_tools.formats.text import decode_text
from archive_tools.model.errors import RequestError
from archive_tools.storage import connections

DEFAULT_FILE = "seedloft.toml"
_DEFAULT_CATALOG = "seedloft.db"


class Settings(BaseSettings):
    """Holds every setting. `load_settings` makes one."""

    model_config = SettingsConfigDict(
        env_prefix="SEEDLOFT_", env_nested_delimiter="__", env_ignore_empty=True, extra="forbid", frozen=True
    )

    config: Path | None = None  # the file that was read, if any
    catalog: str = _DEFAULT_CATALOG  # beside the configuration file, if there is one
    host: str = "127.0.0.1"
    port: int = Field(8080, ge=0, le=65535)
    workers: int = Field(1, ge=1)
    organization: str = ""  # who runs the archive
    sweep_seconds: float = Field(300, gt=0)  # between full comparisons of a watched archive with the catalog
    quality_seconds: float | None = Field(None, gt=0)  # between rounds in which `serve` computes daily figures
    exclude: Exclusions = ()  # patterns of the files and folders that are not indexed
    unpacked_bytes: int = Field(10_000_000_000, ge=1)  # that packed inputs and standard input may come to
    broker: str | None = None  # a Redis URL; with one, workers do the indexing and the jobs
    encodings: tuple[EncodingRule, ...] = ()
    buckets: Buckets = ()
    jobs: Jobs = ()
    restricted: Restrictions = ()
    issuers: Issuers = ()
    limits: Limits = Limits()
    status: StatusSettings = StatusSettings()
    trusted_proxies: Networks = "127.0.0.1, ::1"  # whose X-Forwarded headers count
    url_prefix: Prefix = ""  # the path under which a proxy shows the server
    _is_config_named: bool = False

    @property
    def is_config_named(self) -> bool:
        """Say whether the operator named the configuration file, which may otherwise just lie in the working folder."""
        return self._is_config_named

    def take_effect(self) -> None:
        """Put into force the settings that hold for a whole process.

        `load_settings` does this; a process that is handed its settings must do it too.
        """
        connections.configure(connections.BucketSettings(**bucket.model_dump()) for bucket in self.buckets)
        xml_limits.enforce(xml_limits.XmlLimits(self.limits.xml_bytes, self.limits.xml_depth))

    def with_encoding(self, name: str | None) -> "Settings":
        """Add the encoding of `--encoding`, which covers the channels that no rule names."""
        if name is None:
            return self
        try:
            rule = EncodingRule(encoding=known_encoding(name))
        except ValueError as error:
            raise RequestError(f"--encoding: {error}") from None
        return self.model_copy(update={"encodings": (*self.encodings, rule)})

    def with_exclusions(self, patterns: Sequence[str] | None) -> "Settings":
        """Add the patterns of `--exclude` after the configured ones."""
        try:
            return self.model_copy(update={"exclude": (*self.exclude, *map(checked_pattern, patterns or ()))})
        except ValueError as error:
            raise RequestError(f"--exclude: {error}") from None

    def job(self, name: str) -> Job:
        """Return the job of this name, or raise RequestError."""
        for job in self.jobs:
            if job.name == name:
                return job
        known = f"the jobs are {', '.join(job.name for job in self.jobs)}" if self.jobs else "none is configured"
        raise RequestError(f"there is no job {name[:100]!r}; {known}")

    @property
    def folder(self) -> Path:
        """Return the folder that relative paths in the configuration file start from."""
        return self.config.parent if self.config else Path.cwd()

    @classmethod
    def settings_customise_sources(cls, *_: Any, **sources: Any) -> tuple[PydanticBaseSettingsSource, ...]:
        # `load_settings` passes the file's values as arguments, which variables must override.
        return sources["env_settings"], sources["init_settings"]


def load_settings(config: Path | None = None, **flags: Any) -> Settings:
    """Gather the settings, and put them into force. A flag that is None was not given."""
    named = config or os.environ.get("SEEDLOFT_CONFIG")
    path = Path(named or DEFAULT_FILE).absolute()
    found = path if named or path.exists() else None
    settings = _validated(_read(path) if found else {}, path)
    settings._is_config_named = bool(named)
    if clash := output_clash(settings.jobs, path.parent):
        raise RequestError(f"{path}: jobs: {clash}")
    settings.take_effect()
    given = {name: value for name, value in flags.items() if value is not None}
    return settings.model_copy(update={**given, "config": found})


def read_settings(path: Path) -> Settings:
    """Read a configuration file other than the one in use. Nothing in it takes effect."""
    return _validated(_read(path), path).model_copy(update={"config": path})


def _validated(values: dict[str, Any], path: Path) -> Settings:
    try:
        return Settings(**values)
    except ValidationError as error:
        raise RequestError(explain(error, Settings, path)) from None
    except SettingsError as error:
        raise RequestError(f"a SEEDLOFT_ variable cannot be read: {error}") from None


def _read(path: Path) -> dict[str, Any]:
    try:
        values = tomllib.loads(decode_text(path.read_bytes()))
    except OSError as error:
        raise RequestError(f"{path}: the configuration cannot be read: {error.strerror}") from None
    except tomllib.TOMLDecodeError as error:
        raise RequestError(f"{path}: not valid TOML: {error}") from None
    catalog = values.get("catalog", _DEFAULT_CATALOG)
    if isinstance(catalog, str) and "://" not in catalog:
        values["catalog"] = str(path.parent / Path(catalog).expanduser())
    return values
