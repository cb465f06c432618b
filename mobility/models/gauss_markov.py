"""The Gauss-Markov model.

Every `gauss_step_s`, a node's speed and its heading each take one step of a first-order autoregressive process:

    v' = α·v + (1 - α)·μ + σ·√(1 - α²)·N(0, 1)

α is `gauss_memory`: 0 makes each step independent of the last, and 1 gives a straight line. In the long run v is normal
with mean μ and deviation σ. For the speed, μ is the middle of `speed_mps`, σ is a sixth of that range, and the result
is clipped to it. For the heading, each node draws its own μ, and σ is `gauss_turn_deg`.
"""

import math

import numpy as np

from mobility.arrays import Floats
from mobility.models.model import OPEN_AREA_PER_NODE_M2
from mobility.models.walls import reflect
from mobility.paths import Track
from mobility.settings import MobilitySettings


class GaussMarkov:
    """A node never rests, and its speed and heading drift about their means. It bounces off the walls.

    Place, speed and heading all start from their long-run distributions, so the model needs no warm-up.
    """

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        self._settings = settings
        self._size = settings.area(nodes * OPEN_AREA_PER_NODE_M2)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        settings = self._settings
        start = complex(*rng.random(2) * self._size)  # points are x + iy
        mean_heading = rng.uniform(0, 2 * np.pi)
        steps = int(duration_s // settings.gauss_step_s) + 2
        speed_drift, heading_drift = _autoregressive(rng.standard_normal((steps, 2)), settings.gauss_memory).T

        slowest, fastest = settings.speed_mps
        speed = ((slowest + fastest) / 2 + (fastest - slowest) / 6 * speed_drift).clip(slowest, fastest)
        heading = mean_heading + math.radians(settings.gauss_turn_deg) * heading_drift
        points = np.cumsum(np.append(start, speed * settings.gauss_step_s * np.exp(1j * heading)))
        t = np.arange(steps + 1, dtype=np.float64) * settings.gauss_step_s
        return reflect(Track(t, points.real, points.imag), self._size, duration_s)


def _autoregressive(noise: Floats, memory: float) -> Floats:
    """Return v[n] = memory·v[n-1] + √(1 - memory²)·noise[n] for each column, with variance 1 from the first row on."""
    values = noise.copy()
    values[1:] *= math.sqrt(1 - memory**2)
    # v[n] is a weighted sum of all noise so far. Each pass doubles how far back that sum reaches.
    lag = 1
    while lag < len(values):
        values[lag:] += memory**lag * values[:-lag]
        lag *= 2
    return values
