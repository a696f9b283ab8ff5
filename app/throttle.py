"""Slows down the guessing of passwords.

A client may fail a few times at once, and then only at a steady pace. One that is too early is refused whether its
password is right or wrong, so it learns nothing, and no thread waits for it. Failures count against the client's
address, and never against a user alone, whom anyone could then lock out.
"""

import threading
import time
from collections import OrderedDict
from ipaddress import IPv6Address, IPv6Network

MOST_REMEMBERED = 10_000
_LONGEST_NAME = 64


class _Allowance:
    """Allows each key `failures` at once, and gives one of them back every `seconds`.

    With 3 failures and 10 seconds, three failures at time 0 are all paid back at time 30. The fourth attempt must wait
    until time 10, when the first is.
    """

    def __init__(self, failures: int, seconds: float) -> None:
        self._failures = failures
        self._seconds = seconds
        self._restored_at: OrderedDict[object, float] = OrderedDict()  # when a key has them all back; latest last

    def wait(self, key: object, now: float) -> float:
        """Return the seconds until the key may try again, which are 0 if it may now."""
        return max(0, self._restored_at.get(key, now) - now - (self._failures - 1) * self._seconds)

    def spend(self, key: object, now: float) -> None:
        self._restored_at[key] = max(self._restored_at.pop(key, now), now) + self._seconds
        if len(self._restored_at) > MOST_REMEMBERED:
            self._restored_at.popitem(last=False)


class Throttle:
    """Counts the wrong passwords that one server process has seen. Any thread may call it."""

    def __init__(self) -> None:
        self._for_one_name = _Allowance(10, seconds=10)  # urllib, and so ObsPy, sends one wrong password six times
        self._for_all_names = _Allowance(100, seconds=1)
        self._lock = threading.Lock()

    def attempt(self, address: str, name: str, *, is_right: bool) -> float:
        """Count an attempt to sign in, and return 0. If it comes too early, return the seconds to wait instead."""
        client = _client_of(address)
        pair = (client, name[:_LONGEST_NAME])
        with self._lock:
            now = time.monotonic()
            wait = max(self._for_one_name.wait(pair, now), self._for_all_names.wait(client, now))
            if not wait and not is_right:
                self._for_one_name.spend(pair, now)
                self._for_all_names.spend(client, now)
            return wait


def _client_of(address: str) -> str:
    """Take an IPv6 network of 64 bits for one client, since a machine may use any address in it."""
    try:
        parsed = IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or IPv6Network((int(parsed), 64), strict=False))
