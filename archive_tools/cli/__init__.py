"""The `seedloft` command: one thin module per subcommand."""

import sys

from archive_tools.model.systems import unsupported_system

if refusal := unsupported_system():  # here, since the commands' own imports may fail there
    sys.exit(f"seedloft: {refusal}")
