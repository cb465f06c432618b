"""Turns evidence into trust levels. A plug-in is built as `Class(settings, **trust.options)`."""

from collections.abc import Iterable
from typing import Protocol

from msgspec import Struct

from p2p.trust_table import Level
from server.ledger import Evidence

BUILT_IN = {"trustmeter": "server.schemes.trustmeter:TrustMeter", "flow": "server.schemes.flow.scheme:Flow"}


class Standing(Struct, frozen=True):
    """`r` is about dropping and `r_prime` about spamming, both from 0 to 100. `details` become columns of nodes.csv."""

    r: float
    r_prime: float
    level: Level
    details: dict[str, float] = {}


class Scheme(Protocol):
    def observe(self, evidence: Evidence) -> Iterable[int]:
        """Take in one visit, and name the nodes whose level may have changed."""

    def standing(self, node: int) -> Standing:
        """Also asked of nodes that have not visited yet."""
