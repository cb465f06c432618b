"""A made-up town, for runs that name no map.

It starts as a square grid of streets. A random spanning tree of that grid stays open, which keeps the town connected.
Of the other streets a share is closed, which makes T-junctions and a few dead ends. Last, the grid lines are spaced
unevenly and each junction is displaced a little, so that the blocks differ and the streets bend.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import minimum_spanning_tree

from mobility.arrays import Floats, Indices
from mobility.errors import MobilityError
from mobility.maps.streets import StreetMap

MAX_JUNCTIONS = 500_000
_CLOSED_SHARE = 0.3  # of the streets that are not needed to keep the town connected
_JITTER = 0.15  # of a block; small enough that streets never cross between junctions


def generate_streets(width_m: float, height_m: float, block_m: float, rng: np.random.Generator) -> StreetMap:
    """Return a connected map within the rectangle from (0, 0) to (width, height), with blocks of about `block_m`."""
    columns = max(round(width_m / block_m), 1) + 1
    rows = max(round(height_m / block_m), 1) + 1
    if columns * rows > MAX_JUNCTIONS:
        raise MobilityError(
            f"a map of {width_m:.0f} m by {height_m:.0f} m has {columns * rows:,} junctions, and the limit is "
            f"{MAX_JUNCTIONS:,}: raise mobility.block_m, or lower mobility.width_m and mobility.height_m"
        )
    streets = _grid_streets(columns, rows)
    spare = _outside_a_random_spanning_tree(streets, columns * rows, rng)
    closed = rng.choice(spare, int(len(spare) * _CLOSED_SHARE), replace=False)
    x = _uneven_coordinates(columns, rows, width_m, rng)
    y = _uneven_coordinates(rows, columns, height_m, rng).T
    return StreetMap(x.ravel(), y.ravel(), np.delete(streets, closed, axis=0))


def _grid_streets(columns: int, rows: int) -> Indices:
    """Return a row for every pair of neighbouring junctions in a grid, sorted."""
    junctions = np.arange(columns * rows).reshape(columns, rows)
    one = np.append(junctions[:, :-1], junctions[:-1])
    other = np.append(junctions[:, 1:], junctions[1:])
    return np.column_stack([one, other])[np.lexsort((other, one))]


def _outside_a_random_spanning_tree(streets: Indices, junctions: int, rng: np.random.Generator) -> Indices:
    """Return the indices of streets that can all be closed while the town stays connected."""
    one, other = streets.T.astype(np.int32)
    # The weights are ranks from 1: each identifies its street, and scipy takes a weight of 0 for no street.
    ranks = rng.random(len(streets)).argsort().argsort() + 1
    tree = minimum_spanning_tree(csr_array((ranks, (one, other)), shape=(junctions, junctions)))
    return np.flatnonzero(~np.isin(ranks, tree.data))


def _uneven_coordinates(lines: int, junctions_per_line: int, side_m: float, rng: np.random.Generator) -> Floats:
    """Return one coordinate of the junctions, from 0 to `side_m`, with a row for each of the parallel grid lines."""
    across = np.cumsum(rng.uniform(0.7, 1.3, lines))[:, None]
    across = across + rng.uniform(-_JITTER, _JITTER, (lines, junctions_per_line))
    scaled: Floats = (across - across.min()) / np.ptp(across) * side_m
    return scaled
