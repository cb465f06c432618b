"""What the claims of one topic share: its outcomes, and ways to pick among them."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from experiments.studies import claims
from experiments.studies.claims import Claim
from experiments.studies.settings import Expected
from experiments.studies.trustmeter.outcomes import Outcome, Outcomes, Samples
from experiments.studies.trustmeter.points import FAIR, REALISTIC, UNFAIR, Point, percent
from experiments.studies.trustmeter.settings import Settings

Measure: TypeAlias = Callable[[Outcome], Samples]

STRATEGIES = (REALISTIC, UNFAIR, FAIR)
LACKING = "The study's lists lack the points that this takes."


def final(outcome: Outcome) -> Samples:
    return outcome.final


def earliness(outcome: Outcome) -> Samples:
    return outcome.earliness


@dataclass(frozen=True)
class Judge:
    settings: Settings
    outcomes: Outcomes

    def where(self, test: Callable[[Point], bool]) -> "Judge":
        return Judge(self.settings, {point: outcome for point, outcome in self.outcomes.items() if test(point)})

    def using(self, strategy: str) -> "Judge":
        return self.where(lambda point: point.strategy == strategy)

    def mean(self, measure: Measure) -> Samples | None:
        """Over the points, for each seed."""
        return np.mean([measure(outcome) for outcome in self.outcomes.values()], axis=0) if self.outcomes else None

    def by_strategy(self, measure: Measure, strategies: Iterable[str]) -> dict[str, Samples | None]:
        return {strategy: self.using(strategy).mean(measure) for strategy in strategies}

    def by_share(self, measure: Measure, rising: bool = True) -> dict[str, Samples | None]:
        points = sorted(self.outcomes, key=lambda point: point.share, reverse=not rising)
        return {percent(point.share): measure(self.outcomes[point]) for point in points}

    def value(self, claim: str, expected: Expected, measure: Measure, note: str = "", unless: str = "") -> Claim:
        if (samples := self.mean(measure)) is None:
            return claims.not_measured(claim, f"{expected.paper:g}", LACKING)
        return claims.value(claim, expected, samples, note=note, unless=unless)

    def mcc(self, claim: str, expected: Expected) -> Claim:
        least = self.settings.least_seeds
        unless = f"Too few seeds: a mean MCC takes {least} to judge." if self.settings.seeds < least else ""
        return self.value(claim, expected, final, unless=unless)

    def throughout(self, claim: str, expected: Expected, measure: Measure) -> Claim:
        """A value that must hold at each point, so the point farthest from it decides."""
        if not self.outcomes:
            return self.value(claim, expected, measure)
        worst = max(self.outcomes, key=lambda point: abs(measure(self.outcomes[point]).mean() - expected.paper))
        note = f"The farthest of {len(self.outcomes)}: {worst.strategy}, {percent(worst.share)} at rate {worst.rate:g}."
        return claims.value(claim, expected, measure(self.outcomes[worst]), note=note if len(self.outcomes) > 1 else "")


def ranking(claim: str, ranked: Mapping[str, Samples | None], note: str = "") -> Claim:
    measured = {name: samples for name, samples in ranked.items() if samples is not None}
    if len(measured) < max(2, len(ranked)):
        return claims.not_measured(claim, " > ".join(ranked) if len(ranked) > 1 else "an order", LACKING)
    return claims.ordering(claim, measured, note=note)
