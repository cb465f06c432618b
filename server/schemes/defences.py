"""Two defences against false reports, which Section V-A of the TrustMeter paper sketches but does not define.

Lying. Two accounts of an exchange that differ do not show who lied, but a liar differs from everybody. Each partner of
a node has one vote: the share of their exchanges whose accounts differ. So no single enemy can frame the node. Bad
links cause differences too, up to a tolerance t. By Chernoff's bound, the chance that n partners of an honest node
reach a mean vote v > t is at most exp(-n · D(v ‖ t)), where D is the Kullback-Leibler divergence. The node is a liar
while that bound is below one in a thousand.

Collusion. Colluders confirm far more exchanges with each other than other pairs do. A pair's count is compared with
the geometric mean over all pairs that have swapped, which a few busy pairs hardly move.
"""

from collections import Counter, defaultdict
from math import exp, log

from msgspec import Struct

from server.ledger import Exchange

_LOG_ODDS_OF_A_LIAR = log(1000)


class _PairRecord(Struct, gc=False):
    """The cross-checked exchanges of two nodes."""

    exchanges: int = 0
    mismatches: int = 0

    @property
    def vote(self) -> float:
        """The share of the exchanges whose accounts differ, which is each node's vote on the other."""
        return self.mismatches / self.exchanges if self.exchanges else 0.0


class _Votes(Struct):
    """The votes on one node, by those of its partners that are not liars."""

    partners: int = 0
    total: float = 0.0


class LiarDetector:
    """Finds the nodes whose accounts differ from those of many partners. They are in `liars`."""

    def __init__(self, tolerance: float) -> None:
        self.liars: set[int] = set()
        self._tolerance = tolerance
        self._pairs: defaultdict[int, dict[int, _PairRecord]] = defaultdict(dict)  # both nodes share one record
        self._votes: defaultdict[int, _Votes] = defaultdict(_Votes)

    def add(self, exchange: Exchange) -> None:
        """Count a cross-checked exchange in its two nodes' votes on each other."""
        one = exchange.forth.giver
        other = exchange.forth.taker
        pair = self._pairs[one].get(other)
        is_new = pair is None
        if pair is None:
            pair = self._pairs[one][other] = self._pairs[other][one] = _PairRecord()
        earlier_vote = pair.vote
        pair.exchanges += 1
        pair.mismatches += not exchange.agreed
        for node, voter in ((one, other), (other, one)):
            if voter not in self.liars:
                self._votes[node].partners += is_new
                self._votes[node].total += pair.vote - earlier_vote

    def mean_vote(self, node: int) -> float:
        """Return the mean vote on the node, from 0 (all accounts agree, or it has no partner) to 1."""
        votes = self._votes[node]
        return min(max(votes.total / votes.partners, 0.0), 1.0) if votes.partners else 0.0

    def judge(self, node: int) -> None:
        """Decide anew whether the node is a liar.

        A liar's votes are withdrawn, which can clear its victims. They come back if it is cleared itself.
        """
        vote = self.mean_vote(node)
        partners = self._votes[node].partners
        lies = vote > self._tolerance and partners * _divergence(vote, self._tolerance) > _LOG_ODDS_OF_A_LIAR
        if lies == (node in self.liars):
            return
        self.liars ^= {node}
        sign = -1 if lies else 1
        for partner, pair in self._pairs[node].items():
            self._votes[partner].partners += sign
            self._votes[partner].total += sign * pair.vote


def _divergence(share: float, expected: float) -> float:
    """Return the Kullback-Leibler divergence between two coins with these chances, in nats."""
    return sum(p * log(p / q) for p, q in ((share, expected), (1 - share, 1 - expected)) if p)


class PairRateMonitor:
    """Counts each pair's exchanges, and tells which pairs swap more than `max_ratio` times as often as is typical."""

    def __init__(self, max_ratio: float) -> None:
        self._max_ratio = max_ratio
        self._counts: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._highest_counts: Counter[int] = Counter()
        self._pairs = 0
        self._sum_of_log_counts = 0.0

    def add(self, exchange: Exchange) -> None:
        """Count the exchange if both sides confirm it. Else one node could have another's reports thrown out."""
        if not exchange.agreed:
            return
        one = exchange.forth.giver
        other = exchange.forth.taker
        count = self._counts[one][other] + 1
        self._counts[one][other] = self._counts[other][one] = count
        if count == 1:
            self._pairs += 1
        else:
            self._sum_of_log_counts += log(count / (count - 1))
        for node in (one, other):
            self._highest_counts[node] = max(self._highest_counts[node], count)

    def is_abnormal(self, one: int, other: int) -> bool:
        """Tell whether these two nodes swap too often for their reports on each other to count."""
        return self._ratio(self._counts[one][other]) > self._max_ratio

    def highest_ratio(self, node: int) -> float:
        """Return the count of the node's busiest pair, as a multiple of the typical count."""
        return self._ratio(self._highest_counts[node])

    def _ratio(self, count: int) -> float:
        return count / exp(self._sum_of_log_counts / self._pairs) if count else 0.0
