"""Every node's standing at each observation."""

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from mobility.arrays import Floats
from server.schemes import Standing


class History:
    def __init__(self) -> None:
        self.times: list[float] = []
        self.r: list[Floats] = []
        self.r_prime: list[Floats] = []
        self.levels: list[NDArray[np.int8]] = []
        self.reputations: defaultdict[str, list[Floats]] = defaultdict(list)
        self.latest: list[Standing] = []

    def add(self, now: float, standings: list[Standing]) -> None:
        self.times.append(now)
        self.r.append(np.array([standing.r for standing in standings], dtype=np.float64))
        self.r_prime.append(np.array([standing.r_prime for standing in standings], dtype=np.float64))
        self.levels.append(np.array([standing.level for standing in standings], dtype=np.int8))
        self.latest = standings
