"""What a mobility model provides."""

from typing import Protocol

import numpy as np

from mobility.paths import Track
from mobility.settings import MobilitySettings


class Model(Protocol):
    """Built once for a population, then asked for one track per node."""

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        """Lay out what all nodes share, such as the map, from `rng`."""

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        """One node's waypoints, drawn from its own `rng`. Whatever lies outside 0 to `duration_s` is cut off."""
