"""Conversion between longitude and latitude (WGS 84) and metres on a plane."""

from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mobility.arrays import Floats
from mobility.errors import MobilityError

if TYPE_CHECKING:
    from pyproj import Proj

_EQUATOR_RADIUS_M = 6_378_137.0
_ECCENTRICITY_SQUARED = 0.00669437999014


@dataclass(frozen=True)
class Projection:
    """A stereographic projection: x runs east and y north from the centre (`lon`, `lat`).

    It keeps angles and has no seam, so a small circle on the ground is a circle on the plane anywhere on Earth. Only
    its size changes, by `scale`: 1 at the centre, 1.00006 at 100 km from it, 1.006 at 1,000 km.
    """

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike) -> "Projection":
        """Return the projection centred on these places. NaN is ignored."""
        points = _unit_vectors(lon, lat)
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            raise MobilityError("a projection needs at least one place with a longitude and a latitude")
        centre = points.mean(axis=0)
        within_a_hemisphere = (points @ centre).min() > 1e-9
        if not within_a_hemisphere:
            # The scale is infinite opposite the centre, so take the centre whose farthest place is nearest.
            places = np.unique(points.round(1), axis=0)
            choices = _unit_vectors(*np.meshgrid(np.arange(-180, 180, 15), np.arange(-75, 76, 15)))
            centre = choices[(choices @ places.T).min(axis=1).argmax()]
        x, y, z = centre
        return cls(*np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(4).tolist())

    def to_metres(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        """Return x and y of each place. NaN stays NaN."""
        return self._transform(lon, lat, inverse=False)

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return longitude and latitude of each point. NaN stays NaN."""
        lon, lat = self._transform(x, y, inverse=True)
        # On a pole itself, rounding can take PROJ's arcsine past 1, and it gives no result.
        on_pole = ~np.isfinite(lat) & np.isfinite(np.add(x, y))
        if on_pole.any():
            pole = np.copysign(90, self.lat if abs(self.lat) == 90 else y)
            lon = np.where(on_pole, self.lon, lon)
            lat = np.where(on_pole, pole, lat)
        return lon, lat

    def scale(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """Return how many metres on the plane one metre on the ground takes at each point, to within 0.01 %.

        PROJ maps the ellipsoid to a sphere, and that to the plane. The scale is the product of those two steps'
        scales, here to first order in the squared eccentricity.
        """
        lat = np.radians(self.lat)
        lat_on_sphere = lat - _ECCENTRICITY_SQUARED / 2 * np.sin(2 * lat)
        sphere_scale_at_centre = 1 + _ECCENTRICITY_SQUARED / 2 * np.sin(lat_on_sphere) ** 2
        u = np.asarray(x, dtype=np.float64) * sphere_scale_at_centre / (2 * _EQUATOR_RADIUS_M)
        v = np.asarray(y, dtype=np.float64) * sphere_scale_at_centre / (2 * _EQUATOR_RADIUS_M)
        plane_scale = 1 + u * u + v * v
        sine_of_lat = ((2 - plane_scale) * np.sin(lat_on_sphere) + 2 * v * np.cos(lat_on_sphere)) / plane_scale
        sphere_scale = 1 + _ECCENTRICITY_SQUARED / 2 * sine_of_lat**2
        return np.asarray(plane_scale * sphere_scale / sphere_scale_at_centre)

    def _transform(self, first: ArrayLike, second: ArrayLike, inverse: bool) -> tuple[Floats, Floats]:
        """Project two coordinates of any shape, or with `inverse` undo that."""
        a, b = np.broadcast_arrays(np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64))
        # pyproj takes an array of one element for a scalar, so each gets two spare ones.
        results = _stereographic(self.lon, self.lat)(np.append(a, [0, 0]), np.append(b, [0, 0]), inverse=inverse)
        one, other = (np.where(np.isnan(a + b), np.nan, axis[:-2].reshape(a.shape)) for axis in results)
        return one, other


def earth_centred(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Return a row of x, y, z in metres per place, on a sphere. It is good to 1 %, which is enough to judge a speed."""
    return _unit_vectors(lon, lat) * _EQUATOR_RADIUS_M


def _unit_vectors(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """Return a row per place: its direction from the centre of the Earth."""
    east = np.radians(np.asarray(lon, dtype=np.float64).ravel())
    north = np.radians(np.asarray(lat, dtype=np.float64).ravel())
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


@lru_cache(maxsize=16)
def _stereographic(lon: float, lat: float) -> "Proj":
    from pyproj import Proj

    return Proj(proj="stere", lon_0=lon, lat_0=lat, ellps="WGS84")
