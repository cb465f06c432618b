"""The one extent and street map that all crowds of a run share."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from mobility.errors import MobilityError
from mobility.geo import Projection
from mobility.maps.generate import generate_streets
from mobility.maps.streets import StreetMap
from mobility.settings import MobilitySettings

Box = tuple[float, float, float, float]
_MIN_SIDE_M = 10.0


@dataclass(frozen=True, eq=False)
class World:
    extent: Box
    streets: Callable[[], StreetMap]
    """Called only if someone walks on streets."""
    mended: Mapping[str, int] = field(default_factory=dict)
    projection: Projection | None = None

    def box(self, area_m: Box | None) -> Box:
        """The part of the extent within an area that is measured from its lower left corner."""
        if area_m is None:
            return self.extent
        left, bottom, right, top = self.extent
        x0, y0, x1, y1 = (np.array(area_m) + (left, bottom, left, bottom)).tolist()  # noqa: RUF005
        x0, y0, x1, y1 = max(x0, left), max(y0, bottom), min(x1, right), min(y1, top)
        if not (x1 - x0 >= _MIN_SIDE_M and y1 - y0 >= _MIN_SIDE_M):
            raise MobilityError(
                f"area_m {list(area_m)} must cover {_MIN_SIDE_M:g} m or more each way of a world that measures "
                f"{right - left:.0f} m by {top - bottom:.0f} m: give [x0, y0, x1, y1] from its lower left corner"
            )
        return x0, y0, x1, y1

    def streets_in(self, box: Box) -> StreetMap:
        """The largest connected part of the streets within a box."""
        town = self.streets()
        if box == self.extent:
            return town
        inside = (box[0] <= town.x) & (town.x <= box[2]) & (box[1] <= town.y) & (town.y <= box[3])
        kept = inside[town.streets[:, 0]] & inside[town.streets[:, 1]]
        if not kept.any():
            raise MobilityError("a group's area_m holds no whole street: widen it, or choose a model without streets")
        return town.only(kept).largest_part()


def lay_out(settings: MobilitySettings, wanted_m2: float, areas: Sequence[Box], rng: np.random.Generator) -> World:
    """A side that the settings leave out gives the wanted surface, and reaches as far as the crowds' areas."""
    if not all(abs(edge) <= 1e6 for area in areas for edge in area):
        raise MobilityError("area_m must be [x0, y0, x1, y1], each within 1,000,000 m of the world's lower left corner")
    if settings.map:
        return _on_map(settings.map, settings)
    width, height = settings.area(wanted_m2)
    width = settings.width_m or max([width, *(area[2] for area in areas)])
    height = settings.height_m or max([height, *(area[3] for area in areas)])
    return World((0.0, 0.0, width, height), cache(lambda: generate_streets(width, height, settings.block_m, rng)))


def _on_map(path: str, settings: MobilitySettings) -> World:
    if settings.width_m or settings.height_m:
        raise MobilityError("a map sets the size of the world: leave out mobility.width_m and mobility.height_m")
    from mobility.maps.load import load_map

    loaded = load_map(path, settings.map_crs)
    town = loaded.streets
    left, bottom = float(town.x.min()), float(town.y.min())
    right, top = max(float(town.x.max()), left + _MIN_SIDE_M), max(float(town.y.max()), bottom + _MIN_SIDE_M)
    return World((left, bottom, right, top), lambda: town, loaded.mended, loaded.projection)
