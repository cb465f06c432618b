from typing import ClassVar

from numpy.random import Generator


class Realistic:
    """With some probability, both sides hand over everything that they hold."""

    scenario_options: ClassVar[dict[str, str]] = {"probability": "exchange.probability"}

    def __init__(self, probability: float = 0.5) -> None:
        self.probability = probability

    def offer(self, held: int, first: bool, rng: Generator) -> int | None:
        # One coin per meeting, not one per side.
        return None if first and rng.random() >= self.probability else held

    def give(self, own_offer: int, partner_offer: int) -> int:
        return own_offer
