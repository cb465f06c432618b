"""What server and client agree on, beyond the protocol's own messages."""

from ipaddress import ip_address
from typing import Any

from msgspec import Struct

from p2p.crypto import PublicKeys
from p2p.settings import Rules

MSGPACK = "application/msgpack"
TIME_HEADER = "TrustMeter-Time"


class Problem(Struct, frozen=True):
    """The body of every refusal. `retry` says that the same content, freshly signed, may be accepted later."""

    error: str
    message: str
    retry: bool


class ClockState(Struct, frozen=True):
    """The campaign's time at one moment, and how fast it runs.

    `speed` is campaign seconds per real second, and None where the requests bring the time.
    """

    time_s: float
    speed: float | None


class Description(Struct, frozen=True):
    """The answer to GET /v1/campaign: what a phone needs to take part.

    `services` names the scorers that have an app, and `settings` holds their scenario sections.
    """

    keys: PublicKeys
    crypto: str
    rules: Rules
    services: list[str]
    settings: dict[str, Any]
    max_body_bytes: int
    clock: ClockState


def is_loopback(host: str) -> bool:
    """Tell whether a host is `localhost` or a loopback address. No name is looked up, as its address could change."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
