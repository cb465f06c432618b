"""The paper's first attacker, which makes others' readings disappear."""

from typing import ClassVar

from p2p.behaviours.honest import Attacker
from p2p.handles import T, accepts_handles


@accepts_handles
class Dropper(Attacker[T]):
    """Discards a share of the triplets that it receives, and reports its exchanges truthfully."""

    role = "dropper"
    scenario_options: ClassVar[dict[str, str]] = {"rate": "attackers.drop_rate"}

    def keep(self, triplets: list[T], now: float) -> list[T]:
        if not self.is_active(now):
            return triplets
        return [triplet for triplet in triplets if not self.strikes()]
