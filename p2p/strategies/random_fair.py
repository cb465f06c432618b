from p2p.strategies.random_unfair import RandomUnfair


class RandomFair(RandomUnfair):
    """Each side proposes a random number, and both hand over the smaller of the two."""

    def give(self, own_offer: int, partner_offer: int) -> int:
        return own_offer if own_offer < partner_offer else partner_offer
