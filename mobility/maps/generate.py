"""A made-up town: a grid with uneven blocks, bent streets, T-junctions and a few dead ends."""

import networkx as nx
import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.maps.streets import StreetMap

MAX_JUNCTIONS = 500_000
_CLOSED_SHARE = 0.3  # of the streets that are not needed to keep the town connected
_JITTER = 0.15  # of a block; small enough that streets never cross between junctions


def generate_streets(width_m: float, height_m: float, block_m: float, rng: np.random.Generator) -> StreetMap:
    """A connected map within the rectangle from (0, 0) to (width, height)."""
    columns, rows = (max(round(side / block_m), 1) + 1 for side in (width_m, height_m))
    if columns * rows > MAX_JUNCTIONS:
        raise MobilityError(
            f"a map of {width_m:.0f} m by {height_m:.0f} m has {columns * rows:,} junctions, and the limit is "
            f"{MAX_JUNCTIONS:,}: raise mobility.block_m, or lower mobility.width_m and mobility.height_m"
        )
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(columns, rows), ordering="sorted")
    streets = sorted((min(street), max(street)) for street in grid.edges)
    nx.set_edge_attributes(grid, dict(zip(streets, rng.random(len(streets)).tolist(), strict=True)), "weight")
    needed = {(min(street), max(street)) for street in nx.minimum_spanning_edges(grid, data=False)}
    spare = np.flatnonzero([street not in needed for street in streets])
    closed = rng.choice(spare, int(len(spare) * _CLOSED_SHARE), replace=False)
    x = _coordinates(columns, rows, width_m, rng)
    y = _coordinates(rows, columns, height_m, rng).T
    return StreetMap(x.ravel(), y.ravel(), np.delete(np.array(streets), closed, axis=0))


def _coordinates(lines: int, junctions_per_line: int, side_m: float, rng: np.random.Generator) -> Floats:
    """One coordinate of the junctions on unevenly spaced, roughly parallel streets."""
    across = np.cumsum(rng.uniform(0.7, 1.3, lines))[:, None]
    across = across + rng.uniform(-_JITTER, _JITTER, (lines, junctions_per_line))
    scaled: Floats = (across - across.min()) / np.ptp(across) * side_m
    return scaled
