"""Defines the `seedloft` command, with one thin module for each subcommand."""

import sys

from archive_tools.model.systems import unsupported_system

if refusal := unsupported_system():  # here, since the commands' own imports may fail there
    sys.exit(f"seedloft: {refusal}")
