"""States the version of Seedloft."""

__version__ = "0.1.0"
