"""Cells on the Military Grid Reference System (MGRS), which the Gompertz paper uses to group readings.

MGRS divides the Earth into 60 UTM zones, and two polar (UPS) zones beyond 84° N and 80° S. Each zone has its own flat
coordinates, an easting and a northing in metres. A position goes from the caller's plane to degrees, and from there
to its zone's coordinates. Its cell is the square there, numbered as in `server.grid`:

- The column counts eastward, and each zone has its own range of columns.
- The row counts northward from the equator. UTM's southern northings start at 10,000 km south of it instead, so their
  rows are shifted below 0, and neighbours stay neighbours across the equator.

As in MGRS itself, a zone's border cuts the cells that it crosses, and cells of two zones are no neighbours.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from mgrs import MGRS
from mgrs.core import MGRSError
from pyproj import Proj

from server.grid import Floats, Ints, Mask, pack_cells, unpack_cells

Conversion = Callable[[Floats, Floats], tuple[Floats, Floats]]
"""From x and y to longitude and latitude, or back."""

# The polar zones' numbers, on either side of UTM's 1 to 60.
_SOUTH_POLE = 0
_NORTH_POLE = 61
_COLUMNS_PER_ZONE = 1 << 23
_FALSE_NORTHING_M = 10_000_000.0  # of the equator, in the southern hemisphere
_INSIDE_M = 0.05  # keeps rounding from taking a corner into the next square


class _WideZone(NamedTuple):
    """An area, in degrees, where a zone departs from UTM's strips of 6°."""

    zone: int
    south: float
    north: float
    west: float
    east: float


# Norway, and then Svalbard.
_WIDE_ZONES = (
    _WideZone(zone=32, south=56, north=64, west=3, east=12),
    _WideZone(zone=31, south=72, north=84, west=0, east=9),
    _WideZone(zone=33, south=72, north=84, west=9, east=21),
    _WideZone(zone=35, south=72, north=84, west=21, east=33),
    _WideZone(zone=37, south=72, north=84, west=33, east=42),
)


class _Corners(NamedTuple):
    """The south-west corners of cells, in their zones' own coordinates."""

    zone: Ints
    is_southern: Mask  # the northing is a false one
    easting: Floats
    northing: Floats


class MgrsGrid:
    """The `Grid` whose cell edges lie at multiples of `cell_m` in easting and northing.

    x and y are metres on the caller's plane, which `to_degrees` and `to_metres` tie to the Earth.
    """

    def __init__(self, cell_m: float, to_degrees: Conversion, to_metres: Conversion) -> None:
        self.cell_m = cell_m
        self._to_degrees = to_degrees
        self._to_metres = to_metres
        self._southern_rows = math.ceil(_FALSE_NORTHING_M / cell_m)

    def cells(self, x: Floats, y: Floats) -> Ints:
        """Return the cell of each position. A coordinate that lies off the Earth counts as 0°."""
        lon, lat = (np.nan_to_num(angle, posinf=0, neginf=0) for angle in self._to_degrees(x, y))
        lon = (lon + 180) % 360 - 180
        zones = _zones(lon, lat)
        easting, northing = _project(zones, lon, lat, inverse=False)
        columns = np.floor(easting / self.cell_m) + zones.astype(np.float64) * _COLUMNS_PER_ZONE
        southern_rows = np.floor((northing + _FALSE_NORTHING_M) / self.cell_m) - self._southern_rows
        rows = np.where(northing < 0, np.minimum(southern_rows, -1), northing / self.cell_m)
        return pack_cells(columns, rows)

    def centres(self, cells: Ints) -> tuple[Floats, Floats]:
        """Return the x and the y of the middle of each whole square, even where a border cuts it."""
        distinct, index = np.unique(cells, return_inverse=True)
        corners = self._corners(distinct)
        easting = corners.easting + self.cell_m / 2
        northing = corners.northing + self.cell_m / 2 - corners.is_southern * _FALSE_NORTHING_M
        x, y = self._to_metres(*_project(corners.zone, easting, northing, inverse=True))
        return x[index], y[index]

    def labels(self, cells: Ints) -> list[str]:
        """Return the reference of each south-west corner, with the fewest exact digits: 31UDQ4811 for 1 km."""
        distinct, index = np.unique(cells, return_inverse=True)
        digits = next((digits for digits in range(5) if self.cell_m % 10 ** (5 - digits) == 0), 5)
        corners = zip(*(column.tolist() for column in self._corners(distinct)), strict=True)
        names = [_reference(zone, is_southern, east, north, digits) for zone, is_southern, east, north in corners]
        return [names[number] for number in index.tolist()]

    def _corners(self, cells: Ints) -> _Corners:
        columns, rows = unpack_cells(cells)
        zones, columns = np.divmod(columns, _COLUMNS_PER_ZONE)
        is_southern = rows < 0
        size = np.float64(self.cell_m)
        return _Corners(zones, is_southern, columns * size, (rows + is_southern * self._southern_rows) * size)


def _zones(lon: Floats, lat: Floats) -> Ints:
    """Return the zone of each position."""
    zones: Ints = ((lon + 180) // 6).astype(np.int64).clip(0, 59) + 1
    for wide in _WIDE_ZONES:
        zones[(lat >= wide.south) & (lat < wide.north) & (lon >= wide.west) & (lon < wide.east)] = wide.zone
    zones[lat < -80] = _SOUTH_POLE
    zones[lat >= 84] = _NORTH_POLE
    return zones


@cache
def _projection(zone: int) -> Proj:
    """Return the zone's projection. That of a UTM zone gives negative northings south of the equator."""
    if zone in (_SOUTH_POLE, _NORTH_POLE):
        return Proj("+proj=ups +ellps=WGS84" + (" +south" if zone == _SOUTH_POLE else ""))
    return Proj(proj="utm", zone=zone, ellps="WGS84")


def _project(zones: Ints, east: Floats, north: Floats, inverse: bool) -> tuple[Floats, Floats]:
    """Convert longitudes and latitudes to eastings and northings, each in its zone, or with `inverse` back."""
    new_east = np.empty(len(zones))
    new_north = np.empty(len(zones))
    for zone in np.flatnonzero(np.bincount(zones)).tolist():
        rows = np.flatnonzero(zones == zone)
        # One row is repeated, because pyproj takes an array of one element for a scalar.
        rows = np.append(rows, rows[0])
        new_east[rows], new_north[rows] = _projection(zone)(east[rows], north[rows], inverse=inverse)
    return new_east, new_north


def _reference(zone: int, is_southern: bool, easting: float, northing: float, digits: int) -> str:
    """Return a corner's MGRS reference. One outside its zone may have none there, and is named by its coordinates."""
    inside = (easting + _INSIDE_M, northing + _INSIDE_M)
    try:
        if zone in (_SOUTH_POLE, _NORTH_POLE):
            system = "UPS-N" if zone == _NORTH_POLE else "UPS-S"
            prefixes: tuple[str, ...] = ("Y", "Z") if zone == _NORTH_POLE else ("A", "B")
            lon, lat = _projection(zone)(*inside, inverse=True)
            name: str = MGRS().toMGRS(lat, lon, MGRSPrecision=digits)
        else:
            hemisphere = "S" if is_southern else "N"
            system = f"UTM{zone}-{hemisphere}"
            prefixes = (f"{zone:02}",)
            name = MGRS().UTMToMGRS(zone, hemisphere, *inside, MGRSPrecision=digits)
    except MGRSError:
        name = ""
    return name if name.startswith(prefixes) else f"{system}:{easting:.0f}:{northing:.0f}"
