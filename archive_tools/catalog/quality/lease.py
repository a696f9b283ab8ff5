"""Lets one server at a time compute figures. That only spares work: two that compute a day store the same."""

from archive_tools.catalog.database import Transaction
from archive_tools.catalog.state import forget_state, read_state, save_state

_LEASE = "quality_lease"  # its holder, and when it was last renewed


def take_lease(db: Transaction, holder: str, now: int, duration: int) -> bool:
    """Take or renew the lease, unless another holds it. One that a wrong clock dated far ahead counts as expired."""
    other, _, renewed = (read_state(db, _LEASE) or "").partition(" ")
    if other and other != holder and abs(now - int(renewed)) < duration:
        return False
    save_state(db, _LEASE, f"{holder} {now}")
    return True


def release_lease(db: Transaction, holder: str) -> None:
    """Give up the lease, unless another holder has taken it over."""
    if (read_state(db, _LEASE) or "").startswith(f"{holder} "):
        forget_state(db, _LEASE)
