"""Section V-A: colluders confirm far more exchanges with each other than other pairs do."""

from collections import Counter, defaultdict
from math import exp, log

from server.ledger import Exchange


class PairRates:
    """The typical count is the geometric mean over the pairs that have met, which a few busy pairs hardly move."""

    def __init__(self, max_ratio: float) -> None:
        self._max_ratio = max_ratio
        self._counts: defaultdict[int, Counter[int]] = defaultdict(Counter)
        self._highest: Counter[int] = Counter()
        self._pairs = 0
        self._sum_of_logs = 0.0

    def note(self, exchange: Exchange) -> None:
        """Only what both sides confirm counts, or one node could have another's testimony thrown out."""
        if not exchange.agreed:
            return
        one, other = exchange.forth.giver, exchange.forth.taker
        count = self._counts[one][other] = self._counts[other][one] = self._counts[one][other] + 1
        if count == 1:
            self._pairs += 1
        else:
            self._sum_of_logs += log(count / (count - 1))
        for node in (one, other):
            self._highest[node] = max(self._highest[node], count)

    def is_abnormal(self, one: int, other: int) -> bool:
        return self._ratio(self._counts[one][other]) > self._max_ratio

    def highest_ratio(self, node: int) -> float:
        return self._ratio(self._highest[node])

    def _ratio(self, count: int) -> float:
        return count / exp(self._sum_of_logs / self._pairs) if count else 0.0
