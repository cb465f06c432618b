"""The interface of a mobility model, built in or a user's own."""

from typing import Protocol

import numpy as np

from mobility.paths import Track
from mobility.settings import MobilitySettings

# These give 100 nodes about as many contacts in a day as the ONE simulator's city map does.
STREET_AREA_PER_NODE_M2 = 54_000.0
OPEN_AREA_PER_NODE_M2 = 11_500.0


class Model(Protocol):
    """A rule by which nodes move. It is built once for a population, and then asked for one track per node.

    A model may have an attribute `warmup_s`. Its nodes then move for that many seconds before the run begins.
    """

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        """Lay out what all nodes share, from `rng`. The area runs from 0 to `width_m` and `height_m`.

        `mobility.options` arrive as keywords. A constructor with a parameter `streets` also gets the StreetMap.
        """

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        """Return one node's waypoints, drawn from its own `rng`. What lies outside 0 to `duration_s` is cut off."""
