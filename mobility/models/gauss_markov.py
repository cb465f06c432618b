"""Gauss-Markov: speed and heading drift about their means, so paths curve smoothly and nobody rests."""

import math

import numpy as np

from mobility.arrays import Floats
from mobility.models.model import OPEN_AREA_PER_NODE_M2
from mobility.models.walls import reflect
from mobility.paths import Track
from mobility.settings import MobilitySettings


class GaussMarkov:
    """Place, speed and heading all start from their long-run distributions, so it needs no warm-up."""

    def __init__(self, settings: MobilitySettings, nodes: int, rng: np.random.Generator) -> None:
        self._settings = settings
        self._size = settings.area(nodes * OPEN_AREA_PER_NODE_M2)

    def track(self, duration_s: float, rng: np.random.Generator) -> Track:
        settings = self._settings
        start, mean_heading = complex(*rng.random(2) * self._size), rng.uniform(0, 2 * np.pi)
        steps = int(duration_s // settings.gauss_step_s) + 2
        drift = _drift(rng.standard_normal((steps, 2)), settings.gauss_memory)
        low, high = settings.speed_mps
        speed = ((low + high) / 2 + (high - low) / 6 * drift[:, 0]).clip(low, high)
        heading = mean_heading + math.radians(settings.gauss_turn_deg) * drift[:, 1]
        points = np.cumsum(np.append(start, speed * settings.gauss_step_s * np.exp(1j * heading)))
        t = np.arange(steps + 1, dtype=np.float64) * settings.gauss_step_s
        return reflect(Track(t, points.real, points.imag), self._size, duration_s)


def _drift(noise: Floats, memory: float) -> Floats:
    """Columns of v[n] = memory * v[n-1] + sqrt(1 - memory²) * noise[n], with variance 1 from the first row on."""
    values = noise.copy()
    values[1:] *= math.sqrt(1 - memory**2)
    lag = 1
    while lag < len(values):  # each pass doubles how far back the sum reaches
        values[lag:] += memory**lag * values[:-lag]
        lag *= 2
    return values
