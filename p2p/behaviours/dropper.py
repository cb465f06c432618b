from p2p.behaviours.honest import Attacker


class Dropper(Attacker):
    """Discards a share of the triplets that it receives, and reports its exchanges truthfully."""

    role = "dropper"

    def keep(self, triplets: list[bytes], now: float) -> list[bytes]:
        if not self.is_active(now):
            return triplets
        return [triplet for triplet in triplets if not self.strikes()]
