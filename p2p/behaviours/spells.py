"""Random on and off periods, for sensors that are bad only at times."""

from numpy.random import Generator


class Spells:
    """Cuts time into periods, each of which is on with a given chance."""

    def __init__(self, rng: Generator, chance: float, period_s: float) -> None:
        if period_s < 1:
            raise ValueError(f"period_s must be 1 or more, not {period_s}")
        self._rng = rng
        self._chance = chance
        self._period_s = period_s
        self._on: list[bool] = []

    def is_on(self, time: float) -> bool:
        """Tell whether the period that holds this time is on."""
        period = int(time // self._period_s)
        while len(self._on) <= period:
            self._on.append(self._rng.random() < self._chance)
        return self._on[period]
