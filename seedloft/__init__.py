"""Provides Seedloft's Python API. It has the names of `archive_tools`, which is where they are defined."""

from typing import TYPE_CHECKING

import archive_tools

if TYPE_CHECKING:
    from archive_tools import *  # noqa: F403
else:
    __all__ = archive_tools.__all__

    def __dir__():
        return __all__

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(archive_tools, name)
