from numpy.random import Generator

from p2p.behaviours.honest import Attacker


class Spammer(Attacker):
    """Falsifies a share of its own readings, each by a random amount up or down."""

    role = "spammer"

    def __init__(self, rng: Generator, rate: float = 1.0, error_db: tuple[float, float] = (15.0, 40.0)) -> None:
        super().__init__(rng, rate)
        self.least_error, self.most_error = error_db

    def record(self, times: list[float], values: list[float]) -> list[float]:
        return [value + self._error() if self.strikes() else value for value in values]

    def _error(self) -> float:
        size = self.least_error + (self.most_error - self.least_error) * self.rng.random()
        return size if self.rng.random() < 0.5 else -size
