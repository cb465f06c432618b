import numpy as np
import pytest
from mgrs import MGRS

from mobility.geo import Projection
from server.grid import COLUMN
from server.mgrs_grid import MgrsGrid

PLACES = {
    "paris": (2.29, 48.86),
    "greenwich": (0.0, 51.48),
    "sydney": (151.2, -33.87),
    "quito": (-78.0, 0.0),
    "fiji": (180.0, -16.8),
    "bergen": (3.0, 60.4),
    "svalbard": (21.0, 78.5),
    "edge of UTM": (40.0, 84.0),
    "southern edge": (-60.0, -80.0),
    "north pole": (0.0, 90.0),
    "south pole": (0.0, -90.0),
}


def grid_at(place, cell_m):
    projection = Projection(*place)
    x, y = np.random.default_rng(1).uniform(-3000, 3000, (2, 200))
    return MgrsGrid(cell_m, projection.to_degrees, projection.to_metres), projection, x, y


@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_readings_share_a_cell_exactly_when_geotrans_puts_them_in_one_square(place):
    grid, projection, x, y = grid_at(place, 1000)
    lon, lat = projection.to_degrees(x, y)
    expected = [MGRS().toMGRS(north, east, MGRSPrecision=2) for east, north in zip(lon, lat, strict=True)]
    # A band's letter may change inside a square.
    squares = [name[:2] + name[3:] if name[0].isdigit() else name for name in expected]
    cells = grid.cells(x, y)
    assert len(set(zip(cells, squares, strict=True))) == len(set(cells)) == len(set(squares))
    assert np.mean(np.array(grid.labels(cells)) == expected) > 0.75


@pytest.mark.parametrize("cell_m", [1, 30, 250, 1234.5, 200_000, 1e7])
@pytest.mark.parametrize("place", PLACES.values(), ids=PLACES)
def test_any_size_gives_distinct_labels_and_near_centres(place, cell_m):
    grid, _, x, y = grid_at(place, cell_m)
    cells = grid.cells(x, y)
    assert len(set(grid.labels(cells))) == len(set(cells))
    east, north = grid.centres(cells)
    assert np.hypot(east - x, north - y).max() < cell_m * (0.72 if cell_m < 1e6 else 2)


def test_the_eiffel_tower_in_a_cell_of_250_m():
    # UTM 31 N, 448,252 E, 5,411,955 N.
    grid, *_ = grid_at((2.2945, 48.8584), 250)
    assert grid.labels(grid.cells(np.array([50.0]), np.array([0.0]))) == ["31UDQ48251175"]


def test_neighbours_differ_by_one_even_across_the_equator():
    grid, *_ = grid_at((-74.9999, 0.0), 30)
    south, north, east = grid.cells(np.array([0.0, 0, 30]), np.array([-5.0, 5, 5]))
    assert (north - south, east - north) == (1, COLUMN)


def test_no_readings_and_absurd_positions():
    grid, *_ = grid_at((10, 50), 100)
    none = grid.cells(np.empty(0), np.empty(0))
    assert grid.labels(none) == []
    assert len(grid.centres(none)[0]) == 0
    assert len(grid.labels(grid.cells(np.array([1e300, -1e12]), np.array([1e300, 3.0])))) == 2
