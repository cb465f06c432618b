"""Section V-A: two accounts that differ do not show who lied, but a liar differs from everybody."""

from collections import defaultdict
from math import log

from msgspec import Struct

from server.ledger import Exchange

# By Chernoff's bound, a node within the tolerance looks this bad less than once in a thousand looks.
_SURPRISE = log(1000)


class _Pair(Struct, gc=False):
    exchanges: int = 0
    mismatches: int = 0

    @property
    def dispute(self) -> float:
        return self.mismatches / self.exchanges


class _Jury(Struct):
    """A node's partners, liars aside, and the sum of their disputes with it."""

    size: int = 0
    disputes: float = 0.0


class Liars:
    """Each partner has one vote, the share of their exchanges that differ, so no single enemy can frame a node."""

    def __init__(self, tolerance: float) -> None:
        self.found: set[int] = set()
        self._tolerance = tolerance
        self._pairs: defaultdict[int, dict[int, _Pair]] = defaultdict(dict)
        self._juries: defaultdict[int, _Jury] = defaultdict(_Jury)

    def note(self, exchange: Exchange) -> None:
        one, other = exchange.forth.giver, exchange.forth.taker
        pair = self._pairs[one].get(other)
        is_new, before = pair is None, pair.dispute if pair else 0.0
        if pair is None:
            pair = self._pairs[one][other] = self._pairs[other][one] = _Pair()
        pair.exchanges += 1
        pair.mismatches += not exchange.agreed
        for node, juror in ((one, other), (other, one)):
            if juror not in self.found:
                self._juries[node].size += is_new
                self._juries[node].disputes += pair.dispute - before

    def disputed(self, node: int) -> float:
        jury = self._juries[node]
        return min(max(jury.disputes / jury.size, 0.0), 1.0) if jury.size else 0.0

    def judge(self, node: int) -> None:
        """A liar's votes are withdrawn, which can clear its victims. They come back if it is cleared itself."""
        share = self.disputed(node)
        lies = share > self._tolerance and self._juries[node].size * _divergence(share, self._tolerance) > _SURPRISE
        if lies != (node in self.found):
            self.found ^= {node}
            sign = -1 if lies else 1
            for partner, pair in self._pairs[node].items():
                self._juries[partner].size += sign
                self._juries[partner].disputes += sign * pair.dispute


def _divergence(share: float, expected: float) -> float:
    return sum(p * log(p / q) for p, q in ((share, expected), (1 - share, 1 - expected)) if p)
