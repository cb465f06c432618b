"""Reads the table of a recorded field into a series of readings per station."""

from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments.scenario.errors import InputError
from experiments.scenario.schema import FieldSettings
from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.geo import Projection
from mobility.traces.settings import TraceSettings


class Station(NamedTuple):
    """One sensor's readings in time order, on the table's clock. It has a position per reading, so it may move."""

    name: str
    time: Floats
    value: Floats
    x: Floats
    y: Floats

    def take(self, rows: slice) -> "Station":
        """Return the station with only these readings."""
        return Station(self.name, self.time[rows], self.value[rows], self.x[rows], self.y[rows])


class FieldTable(NamedTuple):
    """The stations of a table of readings, and an account of how it was read."""

    stations: list[Station]
    has_positions: bool
    projection: Projection | None
    """How x and y map to longitude and latitude, if the table gave degrees."""
    dropped: dict[str, int]
    mended: dict[str, int]
    warnings: list[str]


def read_field_table(settings: FieldSettings) -> FieldTable:
    """Read the stations that the settings choose from `settings.path`. Raises InputError if that cannot be done."""
    assert settings.path is not None
    path = Path(settings.path)
    try:
        table = _read(path, settings.reading(), _stamp(path))
    except MobilityError as error:
        raise InputError(f"field.path: {_with_field_keys(str(error))}") from error
    if settings.stations is None:
        return table
    names = [station.name for station in table.stations]
    wanted = set(map(str, settings.stations))
    if unknown := sorted(wanted.difference(names)):
        raise InputError(f"field.stations: {path.name} has no station {unknown[0]!r}. It has {', '.join(names[:30])}.")
    return table._replace(stations=[station for station in table.stations if station.name in wanted])


def _stamp(path: Path) -> tuple[tuple[str, int, int], ...]:
    """Return the name, size and time of each file at `path`, which tell whether it must be read again."""
    files = filter(Path.is_file, sorted(path.rglob("*")) if path.is_dir() else [path])
    return tuple((str(file), file.stat().st_size, file.stat().st_mtime_ns) for file in files)


@lru_cache(maxsize=2)
def _read(path: Path, settings: TraceSettings, stamp: object) -> FieldTable:
    """Read the table. A sweep or a study asks for the same one in every run, so it is kept until `stamp` changes."""
    from experiments.scenario.readings.user_readings import read_user_readings

    readings = read_user_readings(path, settings)
    order = np.lexsort([readings.rows[name] for name in ("value", "time", "participant")])
    who, time, value, x, y = (readings.rows[name][order] for name in ("participant", "time", "value", "x", "y"))
    # A station's readings of one instant become their mean.
    first = np.flatnonzero(np.append(True, (np.diff(who) != 0) | (np.diff(time) != 0)))
    value = np.add.reduceat(value, first) / np.diff(first, append=len(value))
    mended = dict(+readings.mended)
    if repeats := len(time) - len(first):
        mended["reading averaged with another of its station and time"] = repeats
    whole = Station("", time[first], value, x[first], y[first])
    edges = pairwise(np.searchsorted(who[first], np.arange(len(readings.ids) + 1)))
    stations = [
        whole.take(slice(low, high))._replace(name=name)
        for name, (low, high) in zip(readings.ids, edges, strict=True)
        if high > low
    ]
    warnings = [_with_field_keys(warning) for warning in readings.warnings]
    has_positions = readings.positions is not None
    return FieldTable(stations, has_positions, readings.projection, dict(readings.dropped), mended, warnings)


def _with_field_keys(message: str) -> str:
    """Make a reader's message name the keys of [field]. The flags that it names are the trace's in a run."""
    for key in FieldSettings.READING_KEYS:
        message = message.replace(f"--{key.replace('_', '-')} ", f"--set field.{key}=")
        message = message.replace(f"--{key.replace('_', '-')}", f"field.{key}").replace(f"trace.{key}", f"field.{key}")
    return message
