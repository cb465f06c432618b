"""Cells on the Military Grid Reference System: squares of UTM, or of UPS beyond 84° N and 80° S.

As in MGRS itself, a zone's border cuts the cells that it crosses, and cells of two zones are no neighbours.
"""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from mgrs import MGRS
from mgrs.core import MGRSError
from pyproj import Proj

from server.grid import Floats, Ints, pack_cells, unpack_cells

Conversion = Callable[[Floats, Floats], tuple[Floats, Floats]]

_SOUTH_POLE, _NORTH_POLE = 0, 61
_COLUMNS_PER_ZONE = 1 << 23
_SOUTHERN_EQUATOR_M = 10_000_000.0
# Norway and Svalbard: south, north, west, east, zone.
_WIDER_ZONES = (
    (56, 64, 3, 12, 32),
    (72, 84, 0, 9, 31),
    (72, 84, 9, 21, 33),
    (72, 84, 21, 33, 35),
    (72, 84, 33, 42, 37),
)
# Keeps rounding from taking a corner into the next square.
_INSIDE_M = 0.05


class MgrsGrid:
    """Cell edges lie at multiples of `cell_m` in easting and northing. x and y are metres on the caller's plane."""

    def __init__(self, cell_m: float, to_degrees: Conversion, to_metres: Conversion) -> None:
        self.cell_m = cell_m
        self._to_degrees, self._to_metres = to_degrees, to_metres
        # Southern rows are numbered below 0, so that neighbours stay neighbours across the equator.
        self._southern_rows = math.ceil(_SOUTHERN_EQUATOR_M / cell_m)

    def cells(self, x: Floats, y: Floats) -> Ints:
        lon, lat = (np.nan_to_num(angle, posinf=0, neginf=0) for angle in self._to_degrees(x, y))
        lon = (lon + 180) % 360 - 180
        zones = _zones(lon, lat)
        east, north = _project(zones, lon, lat, inverse=False)
        southern = np.floor((north + _SOUTHERN_EQUATOR_M) / self.cell_m) - self._southern_rows
        rows = np.where(north < 0, np.minimum(southern, -1), north / self.cell_m)
        return pack_cells(np.floor(east / self.cell_m) + zones * _COLUMNS_PER_ZONE, rows)

    def centres(self, cells: Ints) -> tuple[Floats, Floats]:
        """The middle of the whole square, even where a border cuts it."""
        distinct, index = np.unique(cells, return_inverse=True)
        zones, southern, east, north = self._corners(distinct)
        east, north = east + self.cell_m / 2, north + self.cell_m / 2 - southern * _SOUTHERN_EQUATOR_M
        x, y = self._to_metres(*_project(zones, east, north, inverse=True))
        return x[index], y[index]

    def labels(self, cells: Ints) -> list[str]:
        """The reference of each south-west corner, with the fewest digits that are exact: 31UDQ4811 for 1 km."""
        distinct, index = np.unique(cells, return_inverse=True)
        digits = next((digits for digits in range(5) if self.cell_m % 10 ** (5 - digits) == 0), 5)
        corners = zip(*(column.tolist() for column in self._corners(distinct)), strict=True)
        names = [_reference(zone, bool(southern), east, north, digits) for zone, southern, east, north in corners]
        return [names[number] for number in index.tolist()]

    def _corners(self, cells: Ints) -> tuple[Ints, Ints, Floats, Floats]:
        """Zone, 1 for southern UTM, easting and northing."""
        columns, rows = unpack_cells(cells)
        zones, columns = np.divmod(columns, _COLUMNS_PER_ZONE)
        southern = (rows < 0).astype(np.int64)
        size = np.float64(self.cell_m)
        return zones, southern, columns * size, (rows + southern * self._southern_rows) * size


def _zones(lon: Floats, lat: Floats) -> Ints:
    zones: Ints = ((lon + 180) // 6).astype(np.int64).clip(0, 59) + 1
    for south, north, west, east, zone in _WIDER_ZONES:
        zones[(lat >= south) & (lat < north) & (lon >= west) & (lon < east)] = zone
    zones[lat < -80] = _SOUTH_POLE
    zones[lat >= 84] = _NORTH_POLE
    return zones


@cache
def _projection(zone: int) -> Proj:
    if zone in (_SOUTH_POLE, _NORTH_POLE):
        return Proj("+proj=ups +ellps=WGS84" + (" +south" if zone == _SOUTH_POLE else ""))
    return Proj(proj="utm", zone=zone, ellps="WGS84")


def _project(zones: Ints, first: Floats, second: Floats, inverse: bool) -> tuple[Floats, Floats]:
    one, other = np.empty(len(zones)), np.empty(len(zones))
    for zone in np.flatnonzero(np.bincount(zones)).tolist():
        rows = np.flatnonzero(zones == zone)
        # pyproj takes an array of one element for a scalar.
        rows = np.append(rows, rows[0])
        one[rows], other[rows] = _projection(zone)(first[rows], second[rows], inverse=inverse)
    return one, other


def _reference(zone: int, southern: bool, east: float, north: float, digits: int) -> str:
    """A corner that lies outside its zone may have no reference there. Its coordinates then stand for it."""
    inside = east + _INSIDE_M, north + _INSIDE_M
    try:
        if zone in (_SOUTH_POLE, _NORTH_POLE):
            system, start = "UPS-N" if zone else "UPS-S", ("Y", "Z") if zone else ("A", "B")
            lon, lat = _projection(zone)(*inside, inverse=True)
            name: str = MGRS().toMGRS(lat, lon, MGRSPrecision=digits)
        else:
            system, start = f"UTM{zone}-{'S' if southern else 'N'}", (f"{zone:02}",) * 2
            name = MGRS().UTMToMGRS(zone, "S" if southern else "N", *inside, MGRSPrecision=digits)
    except MGRSError:
        name = ""
    return name if name.startswith(start) else f"{system}:{east:.0f}:{north:.0f}"
