from numpy.random import Generator

from p2p.strategies import some_of


class RandomUnfair:
    """Each side hands over a random number of its triplets, whatever the other does."""

    def offer(self, held: int, first: bool, rng: Generator) -> int | None:
        return some_of(held, rng)

    def give(self, own_offer: int, partner_offer: int) -> int:
        return own_offer
