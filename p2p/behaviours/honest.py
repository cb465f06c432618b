from numpy.random import Generator

from p2p.behaviours import Place
from p2p.messages import Report


def fraction(name: str, value: float) -> float:
    if not 0 <= value <= 1:
        raise ValueError(f"{name} must be a fraction from 0 to 1, not {value}")
    return value


class Honest:
    """Follows the protocol. The base of all other behaviours."""

    role = "honest"

    def __init__(self, rng: Generator) -> None:
        self.rng = rng

    def join(self, place: Place) -> None:
        self.place = place

    def choose_name(self, untrusted: list[bool], now: float) -> int:
        return 0

    def record(self, times: list[float], values: list[float]) -> list[float]:
        return values

    def keep(self, triplets: list[bytes], now: float) -> list[bytes]:
        return triplets

    def upload(self, triplets: list[bytes], now: float) -> list[bytes]:
        return triplets

    def report(self, report: Report, now: float) -> Report:
        return report


class Attacker(Honest):
    """Misbehaves on a share `rate` of its chances."""

    def __init__(self, rng: Generator, rate: float = 1.0) -> None:
        super().__init__(rng)
        self.rate = fraction("rate", rate)

    def strikes(self) -> bool:
        return self.rng.random() < self.rate
