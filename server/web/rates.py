"""Token buckets, one to a caller."""

from collections.abc import Hashable
from ipaddress import IPv6Address, ip_address
from math import inf

from server.web.refusal import Refusal

_FIRST_SWEEP = 1024


class Allowance:
    """A bucket is the time at which it will be full again, so a full one needs no memory."""

    def __init__(self, rate: float, burst_s: float, of_whom: str) -> None:
        self._rate = rate
        self._burst = max(rate * burst_s, 1)
        self._of_whom = of_whom
        self._full_at: dict[Hashable, float] = {}
        self._sweep_at = _FIRST_SWEEP

    def spend(self, caller: Hashable, now: float) -> None:
        if self._rate == inf:
            return
        full_at = max(self._full_at.get(caller, now), now)
        if (wait_s := full_at - now - (self._burst - 1) / self._rate) > 1e-9:
            raise Refusal("too_fast", f"more than {self._rate:g} requests a second from {self._of_whom}", wait_s)
        self._full_at[caller] = full_at + 1 / self._rate
        if len(self._full_at) >= self._sweep_at:
            self._full_at = {other: time for other, time in self._full_at.items() if time > now}
            self._sweep_at = 2 * len(self._full_at) + _FIRST_SWEEP


def caller_at(host: str) -> bytes:
    """One subscriber has a whole /64 of IPv6 addresses."""
    address = ip_address(host)
    if isinstance(address, IPv6Address):
        return address.ipv4_mapped.packed if address.ipv4_mapped else address.packed[:8]
    return address.packed
