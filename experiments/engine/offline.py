"""When a phone's radios are off. It still senses, but it neither swaps nor visits."""

import numpy as np
from numpy.typing import NDArray

from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from mobility.arrays import Floats


class Outages:
    """Each affected node alternates between spells on and off, of exponential length. It starts online."""

    def __init__(self, scenario: Scenario, nodes: int, duration_s: float) -> None:
        settings, seed = scenario.offline, scenario.run.seed
        # All nodes' switches lie on one axis, each node in a stretch of its own.
        self._stretch = duration_s + 1
        switches: list[float] = []
        for node in np.sort(stream(seed, "who is offline").permutation(nodes)[: round(settings.share * nodes)]):
            rng, time = stream(seed, "offline", int(node)), 0.0
            while (time := time + rng.exponential(settings.online_s)) < duration_s:
                start, time = time, time + rng.exponential(settings.offline_s)
                switches += [node * self._stretch + start, node * self._stretch + min(time, duration_s + 0.5)]
        self._switches = np.array(switches)

    def is_online(self, nodes: NDArray[np.integer], times: Floats) -> NDArray[np.bool_]:
        online: NDArray[np.bool_] = np.searchsorted(self._switches, nodes * self._stretch + times, "right") % 2 == 0
        return online
