"""Runs the `seedloft` command for `python -m archive_tools`."""

from archive_tools.cli.main import main

if __name__ == "__main__":
    main()
