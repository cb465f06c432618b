"""The field that the phones measure, and the synthetic one: slowly drifting plane waves, on top of a daily cycle."""

from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from experiments.scenario.schema import FieldSettings
from mobility.arrays import Floats

_WAVES = 8
_DAY_S = 86_400.0


class Field(Protocol):
    """The true level over place and time."""

    def level(self, time: Floats, x: Floats, y: Floats) -> Floats:
        """Return the level at each time and place."""


class FieldReport(NamedTuple):
    """Tells the user where a run's true values come from."""

    source: Literal["synthetic", "table", "trace"]
    description: str
    unit: str | None
    """None if the values are recorded ones, and the user has not named their unit."""
    warnings: list[str]
    details: dict[str, Any]
    """Further entries for summary.json."""


class NoiseField:
    """A smooth random field over place and time, which the phones' sensors measure."""

    def __init__(self, settings: FieldSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        heading = rng.uniform(0, 2 * np.pi, _WAVES)
        wavenumber = 2 * np.pi / (settings.wavelength_m * rng.uniform(0.5, 1.5, _WAVES))
        drift = rng.uniform(-1, 1, _WAVES) * np.pi / _DAY_S
        phase = rng.uniform(0, 2 * np.pi, _WAVES)
        self._waves = np.column_stack([wavenumber * np.cos(heading), wavenumber * np.sin(heading), drift, phase])

    def level(self, time: Floats, x: Floats, y: Floats) -> Floats:
        """Return the level in dB at each time and place."""
        settings = self._settings
        level: Floats = settings.mean_db - settings.daily_db * np.cos(2 * np.pi * time / _DAY_S)
        level += settings.change_db * (time >= settings.change_at_s)
        amplitude = settings.spatial_db * np.sqrt(2 / _WAVES)
        for along_x, along_y, drift, phase in self._waves:
            level = level + amplitude * np.sin(along_x * x + along_y * y + drift * time + phase)
        return level
