"""The paper's second attacker, which feeds false readings into the swarm."""

from math import inf
from typing import ClassVar

from numpy.random import Generator

from p2p.behaviours.honest import Attacker
from p2p.handles import T, accepts_handles

ERROR_DB = (15.0, 40.0)


@accepts_handles
class Spammer(Attacker[T]):
    """Falsifies a share of its own readings, each by a random amount up or down."""

    role = "spammer"
    scenario_options: ClassVar[dict[str, str]] = {"rate": "attackers.spam_rate", "error_db": "attackers.spam_error_db"}

    def __init__(
        self,
        rng: Generator,
        rate: float = 1.0,
        error_db: tuple[float, float] = ERROR_DB,
        from_s: float = 0.0,
        until_s: float = inf,
    ) -> None:
        super().__init__(rng, rate, from_s, until_s)
        if not 0 < error_db[0] <= error_db[1]:
            raise ValueError(f"error_db must be [least, most] with 0 < least <= most, not {list(error_db)}")
        self.least_error, self.most_error = error_db

    def record(self, times: list[float], values: list[float]) -> list[float]:
        return [
            value + self._error() if self.is_active(time) and self.strikes() else value
            for time, value in zip(times, values, strict=True)
        ]

    def _error(self) -> float:
        size = self.least_error + (self.most_error - self.least_error) * self.rng.random()
        return size if self.rng.random() < 0.5 else -size
