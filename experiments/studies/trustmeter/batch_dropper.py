"""Another interpretation of the paper's drop rate. Study files name this class by its module's path."""

from p2p.behaviours.dropper import Dropper


class BatchDropper(Dropper):
    """A dropper that discards all triplets of an exchange or none. Its rate is the share of exchanges."""

    def keep(self, triplets: list[bytes], now: float) -> list[bytes]:
        return [] if triplets and self.strikes() else triplets
