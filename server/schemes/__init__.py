"""Trust schemes turn the evidence of each visit into the nodes' trust levels.

A scheme is built once, as `Class(settings, **trust.options)` with the [trust] section. Its constructor may also name
`rules`, `rng` and `setup`.
"""

from collections.abc import Iterable
from typing import NamedTuple, Protocol

from msgspec import Struct

from p2p.trust_table import Level
from server.ledger import Evidence

BUILT_IN = {"trustmeter": "server.schemes.trustmeter:TrustMeter", "flow": "server.schemes.flow.scheme:Flow"}


class Standing(Struct, frozen=True):
    """What a scheme thinks of one node.

    `r` is the paper's R, about dropping, and `r_prime` its R′, about spamming. Both run from 0 (bad) to 100. `details`
    become columns of nodes.csv.
    """

    r: float
    r_prime: float
    level: Level
    details: dict[str, float] = {}


class Thresholds(NamedTuple):
    """The values of R and R′ below which a node is untrusted, and above which it is trusted."""

    untrusted: float
    trusted: float


class Scheme(Protocol):
    """A way to judge nodes by what they and their partners report and deliver.

    If it has an attribute `thresholds`, the summary states them and the report draws them.
    """

    def observe(self, evidence: Evidence) -> Iterable[int]:
        """Take in the evidence of one visit, and return the nodes whose level may have changed."""

    def standing(self, node: int) -> Standing:
        """Return a node's present standing, also for a node that has not visited yet. It must change nothing."""
