"""Puts the stations of a recorded field onto the plane on which the phones move."""

from typing import Literal, NamedTuple

import numpy as np

from experiments.engine.field_table import FieldTable, Station
from experiments.scenario.errors import InputError
from mobility.paths import Paths

# Stations that all lie further than this from the phones' area say nothing about it.
_REACH_M = 10_000.0


class PlacedStations(NamedTuple):
    """Stations with positions in the run's metres, and how they came by them."""

    stations: list[Station]
    placement: Literal["own", "centred", "seed", "none"]
    how: str
    """The placement in words."""
    warnings: list[str]


def place_stations(table: FieldTable, paths: Paths | None, rng: np.random.Generator) -> PlacedStations:
    """Keep the table's own positions if it has any, and else draw them within the phones' area.

    Raises InputError if the table and the paths are both in degrees, and lie far apart.
    """
    stations = table.stations
    if paths is None:
        nowhere = [_at(station, 0.0, 0.0) for station in stations]
        return PlacedStations(nowhere, "none", "averaged, as the trace has no positions", [])
    west, south, east, north = paths.bounds()
    if not table.has_positions:
        places = rng.uniform((west, south), (east, north), (len(stations), 2))
        drawn = [_at(station, x, y) for station, (x, y) in zip(stations, places, strict=True)]
        return PlacedStations(drawn, "seed", "placed by the seed, as the table has no positions", [])
    if table.projection and paths.projection:
        moved = (paths.projection.to_metres(*table.projection.to_degrees(one.x, one.y)) for one in stations)
        stations = [station._replace(x=x, y=y) for station, (x, y) in zip(stations, moved, strict=True)]
        if not (distance_m := _distance_m(stations, paths)) <= _REACH_M:
            raise InputError(
                f"field.path: the table and the phones' paths do not overlap: the nearest station is "
                f"{distance_m / 1000:,.0f} km from their area. Give readings of the same place, or without positions."
            )
    elif table.projection or paths.projection or _distance_m(stations, paths) > _REACH_M:
        # The two share no coordinates, so only the stations' layout can be kept.
        all_x = np.concatenate([station.x for station in stations])
        all_y = np.concatenate([station.y for station in stations])
        shift_x = (west + east - all_x.min() - all_x.max()) / 2
        shift_y = (south + north - all_y.min() - all_y.max()) / 2
        stations = [station._replace(x=station.x + shift_x, y=station.y + shift_y) for station in stations]
        how = "at their own positions, centred on the phones' area"
        return PlacedStations(stations, "centred", how, _outside_warnings(stations, paths))
    return PlacedStations(stations, "own", "at their own positions", _outside_warnings(stations, paths))


def _at(station: Station, x: float, y: float) -> Station:
    return station._replace(x=np.full(len(station.time), x), y=np.full(len(station.time), y))


def _distance_m(stations: list[Station], paths: Paths) -> float:
    """Return how far the nearest station lies outside the rectangle around all paths."""
    west, south, east, north = paths.bounds()
    x = np.concatenate([station.x for station in stations])
    y = np.concatenate([station.y for station in stations])
    return float(np.hypot(x - x.clip(west, east), y - y.clip(south, north)).min())


def _outside_warnings(stations: list[Station], paths: Paths) -> list[str]:
    if (distance_m := _distance_m(stations, paths)) < 1:
        return []
    return [f"No station of the field lies within the phones' area. The nearest is {distance_m:,.0f} m outside it."]
