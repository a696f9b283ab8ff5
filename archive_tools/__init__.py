"""Provides Seedloft's Python API. The names in `__all__` are public; every submodule is internal and may change."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from archive_tools.model.errors import NoDataError, RequestError, SeedloftError
from archive_tools.model.systems import unsupported_system
from archive_tools.version import __version__

if TYPE_CHECKING:
    from archive_tools.client.local import Client
    from archive_tools.python_api import extract, index, list_inventory, read
    from archive_tools.runners.python_convert import convert
    from archive_tools.runners.server import serve

__all__ = [
    "Client",
    "NoDataError",
    "RequestError",
    "SeedloftError",
    "__version__",
    "convert",
    "extract",
    "index",
    "list_inventory",
    "read",
    "serve",
]
_MODULES = {"Client": "client.local", "convert": "runners.python_convert", "serve": "runners.server"}


def __dir__() -> list[str]:
    return __all__


def __getattr__(name: str) -> Any:
    """Import a public name on first use, since the command imports this package too and must start quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if refusal := unsupported_system():
        raise SeedloftError(refusal)
    return getattr(import_module(f"archive_tools.{_MODULES.get(name, 'python_api')}"), name)
