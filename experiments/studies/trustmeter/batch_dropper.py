from p2p.behaviours.dropper import Dropper


class BatchDropper(Dropper):
    """Its rate is the share of exchanges from which it discards everything."""

    def keep(self, triplets: list[bytes], now: float) -> list[bytes]:
        return [] if triplets and self.strikes() else triplets
