"""How many triplets two nodes swap. A strategy is built as `Class(**exchange.options)`, once per node."""

from typing import Protocol

from numpy.random import Generator

BUILT_IN = {
    "realistic": "p2p.strategies.realistic:Realistic",
    "random-fair": "p2p.strategies.random_fair:RandomFair",
    "random-unfair": "p2p.strategies.random_unfair:RandomUnfair",
}


class Strategy(Protocol):
    def offer(self, held: int, first: bool, rng: Generator) -> int | None:
        """How many of its `held` triplets the node offers, or None to decline. One side offers `first`."""

    def give(self, own_offer: int, partner_offer: int) -> int:
        """How many it hands over, now that it knows both offers."""


def some_of(held: int, rng: Generator) -> int:
    """A uniform draw from 1 to `held`, or 0 for an empty buffer."""
    return int(rng.random() * held) + 1 if held else 0
