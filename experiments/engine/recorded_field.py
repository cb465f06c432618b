"""A field that is interpolated from a table of real readings.

In time, each station's value runs in a straight line from one of its readings to the next. In space, the level is the
stations' mean, weighted by the inverse square of their distance (Shepard, 1968). So the field passes through every
reading, is continuous, and never leaves the range of the recorded values.

A station that falls silent for longer than the longest gap fades out, and the others stand in for it. It keeps a tiny
weight, so that the straight lines bridge a time in which all are silent.
"""

from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from experiments.engine.field import FieldReport
from experiments.engine.field_table import Station, read_field_table
from experiments.engine.station_places import place_stations
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from mobility.arrays import Floats
from mobility.movement import Movement

_INTERVALS_PER_GAP = 3
_SILENT_WEIGHT = 1e-15
# Added to each squared distance, so that a station's own place has a finite weight.
_NEAREST_M2 = 1.0
# Smaller times count from the start of a recording, and larger ones are Unix times.
_EARLIEST_DATE_S = 1e8
_LATEST_DATE_S = 1e11


class RecordedField:
    """The stretch of a table that a run uses, laid over the area in which its phones move."""

    def __init__(self, scenario: Scenario, movement: Movement) -> None:
        """Raises InputError if the table cannot be read, or does not cover the run's time or place."""
        settings = self._settings = scenario.field
        table = read_field_table(settings)
        name = Path(settings.path or "").name
        duration_s = scenario.run.hours * 3600 if scenario.run.hours else movement.duration_s
        first = min(float(station.time[0]) for station in table.stations)
        last = max(float(station.time[-1]) for station in table.stations)
        trace_start = movement.clock_s
        if settings.start_s is None and trace_start and _is_date(trace_start) and first <= trace_start < last:
            start = trace_start
        else:
            start = first + (settings.start_s or 0.0)
        # Hours are rounded, so the run may end a moment after a record of the same length.
        if start + duration_s > last + 1e-3:
            raise InputError(
                f"field.path: {name} lasts {(last - first) / 3600:.6g} h, and the run needs {duration_s / 3600:.6g} h "
                f"from hour {(start - first) / 3600:.6g} of it. Lower --hours or field.start_s."
            )
        self._max_gap_s = settings.max_gap_s or _INTERVALS_PER_GAP * _usual_interval(table.stations, duration_s)
        cut = [_cut(station, start, duration_s) for station in table.stations]
        heard = [station for station in cut if self._is_heard(station, duration_s)]
        stretch = f"from {_moment(start)} to {_moment(start + duration_s)}"
        if not heard:
            raise InputError(f"field.path: {name} has no reading {stretch}. Choose another field.start_s.")
        placed = place_stations(table._replace(stations=heard), movement.paths, stream(scenario.run.seed, "stations"))
        self._stations = placed.stations
        warnings = [*table.warnings, *placed.warnings, *self._gap_warnings(len(cut), duration_s)]
        if trace_start and _is_date(trace_start) and _is_date(start) and start != trace_start:
            warnings.append(f"The trace begins at {_moment(trace_start)}, but its field is that of {_moment(start)}.")
        self.report = FieldReport(
            source="table",
            description=f"recorded in {name}, {stretch}; {len(heard):,} of {len(cut):,} stations, {placed.how}",
            unit=settings.unit,
            warnings=warnings,
            details={
                "placement": placed.placement,
                "start_s": start - first,
                "record_s": last - first,
                "max_gap_s": self._max_gap_s,
                "stations": [
                    {"station": station.name, "x_m": float(station.x.mean()), "y_m": float(station.y.mean())}
                    for station in placed.stations
                ],
                "dropped": table.dropped,
                "mended": table.mended,
            },
        )

    def level(self, time: Floats, x: Floats, y: Floats) -> Floats:
        """Return the level at each time and place, in the table's unit."""
        instants, instant_of_row = np.unique(time, return_inverse=True)
        weighted = np.zeros(len(time))
        weights = np.zeros(len(time))
        for station in self._stations:
            value, east, north = (
                np.interp(instants, station.time, column)[instant_of_row]
                for column in (station.value, station.x, station.y)
            )
            weight = self._presence(station, instants)[instant_of_row]
            weight /= (x - east) ** 2 + (y - north) ** 2 + _NEAREST_M2
            weighted += weight * value
            weights += weight
        return weighted / weights + self._settings.change_db * (time >= self._settings.change_at_s)

    def _presence(self, station: Station, instants: Floats) -> Floats:
        """Return how much the station counts at each instant: 1, but less the deeper that lies in a long gap."""
        times = np.concatenate([[-np.inf], station.time, [np.inf]])
        after = np.searchsorted(times, instants)
        nearest_s = np.minimum(instants - times[after - 1], times[after] - instants)
        fading = np.clip(1 - nearest_s * _INTERVALS_PER_GAP / self._max_gap_s, _SILENT_WEIGHT, 1)
        return np.where(times[after] - times[after - 1] <= self._max_gap_s, 1.0, fading)

    def _is_heard(self, station: Station, duration_s: float) -> bool:
        """Tell whether the station has a reading within the run, or a short gap that spans the run."""
        within = (station.time >= 0) & (station.time <= duration_s)
        return bool(within.any() or (len(station.time) == 2 and np.ptp(station.time) <= self._max_gap_s))

    def _gap_warnings(self, in_table: int, duration_s: float) -> list[str]:
        """Say how many stations are silent for some or all of the run, and for how long all are at once."""

        def silent_s(times: Floats) -> float:
            edges = np.concatenate([[min(times[0], 0)], times, [max(times[-1], duration_s)]])
            return float(np.diff(edges.clip(0, duration_s))[np.diff(edges) > self._max_gap_s].sum())

        warnings = []
        with_gaps = in_table - sum(not silent_s(station.time) for station in self._stations)
        if with_gaps:
            warnings.append(
                f"{with_gaps:,} of the field's {in_table:,} stations fall silent for over {self._max_gap_s:g} s "
                "(field.max_gap_s) during the run. The others stand in for them."
            )
        if all_silent_s := silent_s(np.unique(np.concatenate([station.time for station in self._stations]))):
            warnings.append(
                f"No station of the field has a reading for {all_silent_s / 3600:.3g} h of the run. That gap is "
                "bridged by a straight line. Choose another stretch with field.start_s."
            )
        return warnings


def _usual_interval(stations: list[Station], otherwise: float) -> float:
    """Return the median time between two readings of a station, or `otherwise` if none has two."""
    intervals = np.concatenate([np.diff(station.time) for station in stations])
    return float(np.median(intervals)) if len(intervals) else otherwise


def _cut(station: Station, start: float, duration_s: float) -> Station:
    """Return the station's readings within the run and one on either side, on the run's clock."""
    low, high = np.searchsorted(station.time, [start, start + duration_s], "right")
    part = station.take(slice(max(low - 1, 0), high + 1))
    return part._replace(time=part.time - start)


def _is_date(time: float) -> bool:
    return _EARLIEST_DATE_S < time < _LATEST_DATE_S


def _moment(time: float) -> str:
    """Word a time on the table's clock."""
    return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M} UTC" if _is_date(time) else f"{time:.10g} s"
