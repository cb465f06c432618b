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


class ClockFace(Struct, frozen=True):
    """`speed` is campaign seconds per real second, and None where the requests bring the time."""

    time_s: float
    speed: float | None


class Description(Struct, frozen=True):
    """What a phone needs to take part. `settings` holds the scenario sections of the scorers that have an app."""

    keys: PublicKeys
    crypto: str
    rules: Rules
    services: list[str]
    settings: dict[str, Any]
    max_body_bytes: int
    clock: ClockFace


def is_loopback(host: str) -> bool:
    """No name is looked up: what it resolves to could change."""
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
