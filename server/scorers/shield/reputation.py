"""The reputation of SHIELD+ (Sections IV-E and IV-F): the Gompertz function of a participant's aged densities.

A report's density says how many inliers lie near it. Each epoch, a participant's mean density becomes a rating from -1
to 1. From there the rules are those of `server.scorers.gompertz`: the ratings are summed with ageing, bad ones fading
more slowly, and the Gompertz function of the sum is the reputation.

The paper rates a density within the range of all participants', which marks someone down even if all are honest. By
default it is rated against DBSCAN's MinPoints instead.
"""

from bisect import bisect_right
from collections.abc import Sequence

import numpy as np

from server.grid import Floats
from server.scorers.gompertz.formulas import age, gompertz, gompertz_input, normalise
from server.scorers.shield.settings import ShieldSettings


class DensityReputations:
    """Holds the reputation of each name, which is a participant's number or a pseudonym."""

    def __init__(self, settings: ShieldSettings) -> None:
        self._settings = settings
        self._aged_sums: dict[int | bytes, list[float]] = {}  # of the good ratings and of the bad, as `age` takes them
        self._reputations: dict[int | bytes, float] = {}

    def of(self, names: Sequence[int | bytes]) -> list[float]:
        """Return each name's reputation, which is `settings.initial` for an unknown one."""
        return [self._reputations.get(name, self._settings.initial) for name in names]

    def start(self, name: int | bytes, reputation: float) -> None:
        """Let a new pseudonym start at this reputation."""
        self._aged_sums[name] = self._sums_giving(reputation)
        self._reputations[name] = reputation

    def class_of(self, name: int | bytes) -> int:
        """Return the index of the highest of `settings.classes` that the reputation reaches, or else 0."""
        (reputation,) = self.of([name])
        return max(0, bisect_right(self._settings.classes, reputation) - 1)

    def rate(self, names: Sequence[int | bytes], density: Floats) -> None:
        """Update these names' reputations by one epoch. `density` is each one's mean, from 0 to 1 at MinPoints."""
        settings = self._settings
        rating = normalise(density) if settings.normalise == "min-max" else 2 * density - 1
        initial = self._sums_giving(settings.initial)
        before = np.array([self._aged_sums.get(name, initial) for name in names])
        sums = age(before, rating, rating > 0, settings.standard_ageing, settings.penalty_ageing)
        reputations = gompertz(sums.sum(axis=1), 1.0, settings.b, settings.c)
        self._aged_sums.update(zip(names, sums.tolist(), strict=True))
        self._reputations.update(zip(names, reputations.tolist(), strict=True))

    def _sums_giving(self, reputation: float) -> list[float]:
        """Return aged sums of good and of bad ratings that give this reputation."""
        total = gompertz_input(reputation, 1.0, self._settings.b, self._settings.c)
        return [max(total, 0.0), min(total, 0.0)]
