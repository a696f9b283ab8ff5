"""Tells whether Seedloft runs on this operating system."""

import sys


def unsupported_system() -> str | None:
    """Return the refusal for a system that lacks `fcntl`, `pread` and POSIX signals, and None for any other."""
    if sys.platform == "win32":
        return "Windows is not supported; install WSL with `wsl --install`, and install and run Seedloft inside it"
    return None
