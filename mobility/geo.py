"""Longitude and latitude (WGS 84) as metres on a plane, and back."""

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
        """The projection centred on these places. NaN is ignored."""
        points = _directions(lon, lat)
        points = points[np.isfinite(points).all(axis=1)]
        if not len(points):
            raise MobilityError("a projection needs at least one place with a longitude and a latitude")
        centre = points.mean(axis=0)
        if not (points @ centre).min() > 1e-9:
            # The scale is infinite opposite the centre, so that spot must be where nobody goes.
            places = np.unique(points.round(1), axis=0)
            choices = _directions(*np.meshgrid(np.arange(-180, 180, 15), np.arange(-75, 76, 15)))
            centre = choices[(choices @ places.T).min(axis=1).argmax()]
        x, y, z = centre
        return cls(*np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))]).round(4).tolist())

    def to_metres(self, lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats]:
        """x and y of each place. NaN stays NaN."""
        return self._apply(lon, lat, inverse=False)

    def to_degrees(self, x: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Longitude and latitude of each point. NaN stays NaN."""
        lon, lat = self._apply(x, y, inverse=True)
        if (lost := ~np.isfinite(lat) & np.isfinite(np.add(x, y))).any():
            # On a pole itself, rounding can take PROJ's arcsine past 1.
            lon, lat = (
                np.where(lost, self.lon, lon),
                np.where(lost, np.copysign(90, self.lat if abs(self.lat) == 90 else y), lat),
            )
        return lon, lat

    def scale(self, x: ArrayLike, y: ArrayLike) -> Floats:
        """How many metres on the plane one metre on the ground takes at each point, to within 0.01 %."""
        # PROJ maps the ellipsoid to a sphere and that to the plane. These are the two scales, to first order in e².
        lat = np.radians(self.lat)
        on_sphere = lat - _ECCENTRICITY_SQUARED / 2 * np.sin(2 * lat)
        at_centre = 1 + _ECCENTRICITY_SQUARED / 2 * np.sin(on_sphere) ** 2
        u, v = (np.asarray(axis, dtype=np.float64) * at_centre / (2 * _EQUATOR_RADIUS_M) for axis in (x, y))
        spread = 1 + u * u + v * v
        sine = ((2 - spread) * np.sin(on_sphere) + 2 * v * np.cos(on_sphere)) / spread
        return np.asarray(spread * (1 + _ECCENTRICITY_SQUARED / 2 * sine**2) / at_centre)

    def _apply(self, first: ArrayLike, second: ArrayLike, inverse: bool) -> tuple[Floats, Floats]:
        a, b = np.broadcast_arrays(np.asarray(first, dtype=np.float64), np.asarray(second, dtype=np.float64))
        # pyproj takes an array of one element for a scalar, so each gets a spare one.
        results = _stereographic(self.lon, self.lat)(np.append(a, [0, 0]), np.append(b, [0, 0]), inverse=inverse)
        one, other = (np.where(np.isnan(a + b), np.nan, axis[:-2].reshape(a.shape)) for axis in results)
        return one, other


def earth_centred(lon: ArrayLike, lat: ArrayLike) -> Floats:
    """A row of x, y, z in metres per place, on a sphere. Good to 1 %, which is enough to judge a speed."""
    return _directions(lon, lat) * _EQUATOR_RADIUS_M


def _directions(lon: ArrayLike, lat: ArrayLike) -> Floats:
    east, north = (np.radians(np.asarray(angle, dtype=np.float64).ravel()) for angle in (lon, lat))
    return np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


@lru_cache(maxsize=16)
def _stereographic(lon: float, lat: float) -> "Proj":
    from pyproj import Proj

    return Proj(proj="stere", lon_0=lon, lat_0=lat, ellps="WGS84")
