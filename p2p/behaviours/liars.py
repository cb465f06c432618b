"""Section V-A's false statistics: to lower the reputation of others, or to raise one's own."""

from collections import defaultdict
from math import ceil, inf
from typing import ClassVar

from numpy.random import Generator

from p2p.behaviours.dropper import Dropper
from p2p.behaviours.honest import Attacker, fraction, one_of, within
from p2p.handles import T, accepts_handles
from p2p.messages import Report

# Multiples of the golden ratio, modulo 1, are spread evenly over the unit interval.
_GOLDEN = (5**0.5 - 1) / 2


@accepts_handles
class Slanderer(Attacker[T]):
    """Relays faithfully, but reports a share `rate` of its victims' deliveries as lost. No second account covers that.

    With `overstate` it also claims to have given that much more, as a share, which its victims contradict.
    """

    role = "slanderer"

    def __init__(
        self,
        rng: Generator,
        rate: float = 1.0,
        victim_share: float = 1.0,
        overstate: float = 0.0,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        within("overstate", overstate, 0, 100)
        self.victim_share = fraction("victim_share", victim_share)
        self.overstate = overstate

    def is_victim(self, node: int) -> bool:
        """Tell whether a node is slandered. All slanderers pick the same victims, and spare their own group."""
        return node * _GOLDEN % 1 < self.victim_share and node not in self.place.accomplices

    def report(self, report: Report, now: float) -> Report:
        if not self.is_active(now):
            return report
        for settlement in report.settlements:
            if self.is_victim(settlement.partner):
                settlement.delivered -= int(self.rng.binomial(settlement.delivered, self.rate))
        for statement in report.statements:
            if self.is_victim(statement.partner):
                statement.given += ceil(statement.given * self.overstate)
        return report


@accepts_handles
class SelfPromoter(Dropper[T]):
    """Drops, and covers it up: it denies having received those triplets, or says that its next partner got them."""

    role = "self-promoter"
    scenario_options: ClassVar[dict[str, str]] = {}

    def __init__(
        self, rng: Generator, rate: float = 1.0, cover: str = "deny", from_s: float = 0.0, until_s: float = inf
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        self.cover = one_of("cover", cover, "deny", "pass-on")
        # How many it dropped, by the time and size of the batch.
        self._dropped: defaultdict[tuple[float, int], list[int]] = defaultdict(list)
        self._to_pass_on = 0

    def keep(self, triplets: list[T], now: float) -> list[T]:
        kept = super().keep(triplets, now)
        self._dropped[now, len(triplets)].append(len(triplets) - len(kept))
        return kept

    def report(self, report: Report, now: float) -> Report:
        for statement in report.statements:
            batches = self._dropped[statement.time, statement.received]
            dropped = batches.pop(0) if batches else 0
            if self.cover == "deny":
                statement.received -= dropped
            else:
                statement.given += self._to_pass_on
                self._to_pass_on = dropped
        self._dropped.clear()
        report.statements = [statement for statement in report.statements if statement.given or statement.received]
        return report
