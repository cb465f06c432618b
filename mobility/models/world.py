"""The world of a run: the one extent and street map that all its crowds share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from mobility.errors import MobilityError
from mobility.geo import Projection
from mobility.maps.generate import generate_streets
from mobility.maps.streets import StreetMap
from mobility.settings import MobilitySettings

Area = tuple[float, float, float, float]
"""A crowd's `area_m` as the user gives it: x0, y0, x1, y1 from the world's lower left corner."""

_MIN_SIDE_M = 10.0


class Box(NamedTuple):
    """A rectangle in the world's coordinates, in metres."""

    left: float
    bottom: float
    right: float
    top: float

    @property
    def width(self) -> float:
        return self.right - self.left

    @property
    def height(self) -> float:
        return self.top - self.bottom


@dataclass(frozen=True, eq=False)
class World:
    """The rectangle that nodes move in, and the streets within it."""

    extent: Box
    streets: Callable[[], StreetMap]
    """Returns the street map. It is a function, so that no town is generated unless someone walks on streets."""
    mended: Mapping[str, int] = field(default_factory=dict)
    """What was dropped or repaired in the user's map, counted by reason."""
    projection: Projection | None = None

    def box(self, area_m: Area | None) -> Box:
        """Return the part of the extent that lies within a crowd's area. Raises MobilityError if that is too small."""
        extent = self.extent
        if area_m is None:
            return extent
        corner = np.array([extent.left, extent.bottom, extent.left, extent.bottom])
        wanted = Box(*(np.array(area_m) + corner).tolist())
        box = Box(
            left=max(wanted.left, extent.left),
            bottom=max(wanted.bottom, extent.bottom),
            right=min(wanted.right, extent.right),
            top=min(wanted.top, extent.top),
        )
        if not (box.width >= _MIN_SIDE_M and box.height >= _MIN_SIDE_M):
            raise MobilityError(
                f"area_m {list(area_m)} must cover {_MIN_SIDE_M:g} m or more each way of a world that measures "
                f"{extent.width:.0f} m by {extent.height:.0f} m: give [x0, y0, x1, y1] from its lower left corner"
            )
        return box

    def streets_in(self, box: Box) -> StreetMap:
        """Return the largest connected component of the streets that lie wholly within a box."""
        town = self.streets()
        if box == self.extent:
            return town
        inside = (box.left <= town.x) & (town.x <= box.right) & (box.bottom <= town.y) & (town.y <= box.top)
        kept = inside[town.streets[:, 0]] & inside[town.streets[:, 1]]
        if not kept.any():
            raise MobilityError("a group's area_m holds no whole street: widen it, or choose a model without streets")
        return town.only(kept).largest_part()


def build_world(settings: MobilitySettings, wanted_m2: float, areas: Sequence[Area], rng: np.random.Generator) -> World:
    """Return the world on the user's map, or else on a generated town.

    A side that the settings leave out is chosen to give the wanted surface, and to reach as far as the crowds' areas.
    """
    if not all(abs(edge) <= 1e6 for area in areas for edge in area):
        raise MobilityError("area_m must be [x0, y0, x1, y1], each within 1,000,000 m of the world's lower left corner")
    if settings.map:
        return _world_on_map(settings)
    width, height = settings.area(wanted_m2)
    width = settings.width_m or max([width, *(x1 for _, _, x1, _ in areas)])
    height = settings.height_m or max([height, *(y1 for _, _, _, y1 in areas)])
    streets = cache(lambda: generate_streets(width, height, settings.block_m, rng))
    return World(Box(0.0, 0.0, width, height), streets)


def _world_on_map(settings: MobilitySettings) -> World:
    """Return the world whose extent is the bounding box of the user's map."""
    if settings.width_m or settings.height_m:
        raise MobilityError("a map sets the size of the world: leave out mobility.width_m and mobility.height_m")
    from mobility.maps.load import load_map  # slow to import, and most runs have no map

    loaded = load_map(settings.map_paths, settings.map_crs)
    town = loaded.streets
    left = float(town.x.min())
    bottom = float(town.y.min())
    right = max(float(town.x.max()), left + _MIN_SIDE_M)
    top = max(float(town.y.max()), bottom + _MIN_SIDE_M)
    return World(Box(left, bottom, right, top), lambda: town, loaded.mended, loaded.projection)
