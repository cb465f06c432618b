from typing import ClassVar

from p2p.behaviours.honest import Attacker
from p2p.handles import accepts_handles


@accepts_handles
class Dropper(Attacker):
    """Discards a share of the triplets that it receives, and reports its exchanges truthfully."""

    role = "dropper"
    scenario_options: ClassVar[dict[str, str]] = {"rate": "attackers.drop_rate"}

    def keep(self, triplets: list[bytes], now: float) -> list[bytes]:
        if not self.is_active(now):
            return triplets
        return [triplet for triplet in triplets if not self.strikes()]
