"""The tables that faults are added to: a synthetic one, and the parts of two recorded ones that were held out.

The residual scorer's constants were chosen on the first half of Amsterdam's record and the first of Beijing's four
years (NO2). Faults are added only to the rest.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.scenario.errors import InputError
from experiments.scenario.readings.user_readings import read_user_readings
from mobility.traces.settings import TraceSettings
from server.grid import Floats, Ints, Mask

HOUR_S = 3600.0
DAY_S = 86_400.0
# Urban AirQ's publisher marks three sensors as not to be trusted, and two as aged.
DOCUMENTED_FAULTS = ("waag_55303", "waag_55300", "waag_1184838", "waag_14560051", "waag_1184206")
_LOW_COST = "waag_"
_SYNTHETIC_SENSORS = 20


class Recording(NamedTuple):
    """Readings without positions. `sensor` is an index into `names`."""

    names: list[str]
    sensor: Ints
    time: Floats
    value: Floats

    def take(self, rows: Mask) -> "Recording":
        """Return these rows, and only the sensors that have one."""
        kept, sensor = np.unique(self.sensor[rows], return_inverse=True)
        return Recording([self.names[at] for at in kept.tolist()], sensor, self.time[rows], self.value[rows])

    def after(self, share: float) -> "Recording":
        """Return what follows the first share of the recorded time."""
        return self.take(self.time >= self.time.min() + share * np.ptp(self.time))


def synthetic(days: int, rng: np.random.Generator) -> Recording:
    """Make hourly readings of a daily cycle, at sites that differ in offset and in gain."""
    hours = np.arange(24 * days)
    field = 10 * np.sin(2 * np.pi * hours / 24) + rng.normal(0, 5, len(hours))
    gain = rng.normal(1, 0.1, _SYNTHETIC_SENSORS)
    offset = rng.normal(50, 2, _SYNTHETIC_SENSORS)
    hour, sensor = np.divmod(np.arange(len(hours) * _SYNTHETIC_SENSORS), _SYNTHETIC_SENSORS)
    value = offset[sensor] + gain[sensor] * field[hour] + rng.normal(0, 2, len(hour))
    return Recording([f"s{number}" for number in range(_SYNTHETIC_SENSORS)], sensor, hour * HOUR_S, value)


def amsterdam_low_cost(path: str) -> Recording:
    """Return the whole record of the low-cost sensors. Raises InputError if the file is not Urban AirQ's."""
    recording = _read(path, "")
    if missing := [name for name in DOCUMENTED_FAULTS if name not in recording.names]:
        raise InputError(f"files.amsterdam: {path} has no sensor {missing[0]}. Give urbanairq_no2_final.csv.")
    return recording.take(np.char.startswith(recording.names, _LOW_COST)[recording.sensor])


def amsterdam_held_out(path: str) -> Recording:
    """Return the second half of the record of the sound low-cost sensors."""
    recording = amsterdam_low_cost(path)
    return recording.take(~np.isin(recording.names, DOCUMENTED_FAULTS)[recording.sensor]).after(0.5)


def beijing_held_out(path: str, quantity: str) -> Recording:
    """Return the last three of the four years of one quantity."""
    return _read(path, f"value={quantity}").after(0.25)


@cache
def _read(path: str, columns: str) -> Recording:
    table = read_user_readings(Path(path), TraceSettings(columns=columns or None))
    return Recording(table.ids, table.rows["participant"], table.rows["time"], table.rows["value"])
