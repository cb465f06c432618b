"""Limits how fast each caller may send requests, with a token bucket for each.

A bucket holds a burst's worth of tokens and refills at the rate, and each request takes one. It is stored as the time
at which it will be full again, so a full one needs no memory.
"""

from collections.abc import Hashable
from ipaddress import IPv6Address, ip_address
from math import inf

from server.web.refusal import Refusal

# Full buckets are first forgotten when there are this many callers.
_FIRST_SWEEP = 1024


class RateLimiter:
    """Allows each caller `rate` requests a second, and `burst_s` seconds' worth at once. Refusals name `of_whom`."""

    def __init__(self, rate: float, burst_s: float, of_whom: str) -> None:
        self._rate = rate
        self._burst = max(rate * burst_s, 1)
        self._of_whom = of_whom
        self._full_at: dict[Hashable, float] = {}
        self._sweep_at = _FIRST_SWEEP

    def charge(self, caller: Hashable, now: float) -> None:
        """Count a request against its caller. Raises Refusal, with the time to wait, if the caller is too fast."""
        if self._rate == inf:
            return
        full_at = max(self._full_at.get(caller, now), now)
        # A token is left as long as the bucket lacks at most burst - 1 of them.
        wait_s = full_at - now - (self._burst - 1) / self._rate
        if wait_s > 1e-9:
            raise Refusal("too_fast", f"more than {self._rate:g} requests a second from {self._of_whom}", wait_s)
        self._full_at[caller] = full_at + 1 / self._rate
        if len(self._full_at) >= self._sweep_at:
            self._full_at = {other: time for other, time in self._full_at.items() if time > now}
            self._sweep_at = 2 * len(self._full_at) + _FIRST_SWEEP


def address_key(host: str) -> bytes:
    """Return what an IP address is counted under: itself, or for IPv6 its /64, which one subscriber has whole."""
    address = ip_address(host)
    if isinstance(address, IPv6Address):
        return address.ipv4_mapped.packed if address.ipv4_mapped else address.packed[:8]
    return address.packed
