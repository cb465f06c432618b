"""Chooses the flagged readings to trace, and tests whether a node has authored more of them than false alarms explain.

A real spam check flags some honest readings, so being the author of a flagged one proves nothing. But false alarms fall
on all honest nodes alike. Every flagged reading is traced with the same chance, so the number traced to an honest node
is about Poisson, with a mean μ that the other nodes show:

    μ = traces that ended at unsuspected nodes / the number of such nodes

A node is suspected if its count is unlikely under μ, and μ is then worked out again without it. Nodes are counted by
the readings that have arrived, so that phones that sense only part of the time do not make μ look small.

A node is convicted if its count has less than the chance `custody.spam_significance` even under twice μ. The factor
allows for a node with more false alarms than most, and for half of the swarm having none.
"""

from collections import Counter
from math import exp

from numpy.random import Generator
from scipy.special import pdtrc

from p2p.settings import DAY_S, CustodySettings

_SUSPICION = 0.01
_HONEST_SPREAD = 2.0
# μ is never taken for 0, however few traces have ended at unsuspected nodes.
_PRIOR_TRACES = 2.0
_RATE_MEMORY_S = 7200.0


class SpamTest:
    """The count of traced readings by author, and the test on it."""

    def __init__(self, settings: CustodySettings, sensing_interval_s: float, rng: Generator) -> None:
        self.traced: Counter[int] = Counter()
        self._settings = settings
        self._interval_s = sensing_interval_s
        self._rng = rng
        self._readings = 0
        self._recent_flags = 0.0
        self._last_flag = 0.0

    def choose(self, readings: int, flagged: int, nodes: int, now: float) -> list[int]:
        """Take note of an upload, and return the places of those of its flagged triplets that are to be traced.

        The chance is set so that `custody.traces_per_day` are traced for each of the `nodes`.
        """
        self._readings += readings
        if not flagged:
            return []
        self._recent_flags = flagged + self._recent_flags * exp((self._last_flag - now) / _RATE_MEMORY_S)
        self._last_flag = now
        wanted = self._settings.traces_per_day * nodes * _RATE_MEMORY_S / DAY_S
        draws = self._rng.random(flagged).tolist()
        return [place for place, draw in enumerate(draws) if draw * self._recent_flags < wanted]

    def chances(self, nodes: int, now: float) -> dict[int, float]:
        """Return for each author of a traced reading the chance that an honest node is the author of as many."""
        full_time_nodes = min(nodes, self._readings / max(now / self._interval_s, 1))
        unsuspected = dict(self.traced)
        while True:
            others = full_time_nodes - (len(self.traced) - len(unsuspected))
            mean = (sum(unsuspected.values()) + _PRIOR_TRACES) / max(others, 1)
            usual = {count for count in set(unsuspected.values()) if _at_least(count, mean) >= _SUSPICION}
            remaining = {node: count for node, count in unsuspected.items() if count in usual or count == 1}
            if len(remaining) == len(unsuspected):
                break
            unsuspected = remaining
        by_count = {count: _at_least(count, _HONEST_SPREAD * mean) for count in set(self.traced.values())}
        return {node: by_count[count] for node, count in self.traced.items()}


def _at_least(count: int, mean: float) -> float:
    """Return the chance that a Poisson variable with this mean is `count` or more."""
    return float(pdtrc(count - 1, mean))
