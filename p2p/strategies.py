"""Exchange strategies, which decide how many triplets two nodes swap (Section III of the TrustMeter paper).

In a meeting each side first makes an offer, and then, knowing both offers, decides how many triplets it gives. Every
node has a strategy object of its own. `p2p.hooks` lists what else its methods may ask for by name.
"""

import sys
from typing import ClassVar, Protocol

from numpy.random import Generator

BUILT_IN = {
    "realistic": "p2p.strategies:Realistic",
    "random-fair": "p2p.strategies:RandomFair",
    "random-unfair": "p2p.strategies:RandomUnfair",
    "mix": "p2p.strategies:Mix",
}


class Strategy(Protocol):
    """Decides the size of a node's half of each swap."""

    def offer(self, held: int, first: bool, rng: Generator) -> int | None:
        """Return how many of its `held` triplets the node offers, or None to decline. One side offers `first`."""

    def give(self, own_offer: int, partner_offer: int) -> int:
        """Return how many triplets the node hands over, now that it knows both offers."""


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


class RandomUnfair:
    """Each side hands over a uniform draw from 1 to all of its triplets, whatever the other does."""

    def offer(self, held: int, first: bool, rng: Generator) -> int | None:
        return int(rng.random() * held) + 1 if held else 0

    def give(self, own_offer: int, partner_offer: int) -> int:
        return own_offer


class RandomFair(RandomUnfair):
    """Each side proposes a random number, and both hand over the smaller of the two."""

    def give(self, own_offer: int, partner_offer: int) -> int:
        return own_offer if own_offer < partner_offer else partner_offer


class Mix:
    """Both sides hand over half of the smaller buffer, rounded up."""

    def offer(self, held: int, first: bool, rng: Generator) -> int | None:
        return held

    def give(self, own_offer: int, partner_offer: int) -> int:
        return (min(own_offer, partner_offer) + 1) // 2


# In the first release each strategy had a module of its own, and plug-ins may import it from there.
for _old_module in ("realistic", "random_fair", "random_unfair"):
    sys.modules[f"{__name__}.{_old_module}"] = sys.modules[__name__]
