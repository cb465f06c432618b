"""A map's coordinates as true metres, whatever coordinate reference system (CRS) they were written in.

Plain metres are kept. Anything else goes to longitude and latitude, and from there onto a plane centred on the map.
That includes projected systems, because their metres can be far from true ones: Web Mercator's are half as long at 60°.
"""

import ast
import re
import warnings
from collections import Counter

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.geo import Projection

_REMEDY = "set mobility.map_crs to metres, degrees (longitude first), lat-lon or a code such as EPSG:3857"
# No town is 2 m wide, and none spans 10 degrees.
_WIDEST_SPAN_IN_DEGREES = 2.0
_NARROWEST_SPAN_IN_METRES = 10.0
# Up to this span, coordinates with decimals may as well be a continent's roads as a yard's paths.
_WIDEST_SPAN_IN_DOUBT = 60.0


def in_metres(
    points: Floats, crs: str | None, label: str, mended: Counter[str], degrees_by_standard: bool = False
) -> tuple[Floats, Projection | None]:
    """Return the points as rows of x, y in metres, and their projection if the map has a place on Earth.

    Without a `crs`, the size of the coordinates decides; with `degrees_by_standard`, all that can be degrees are.
    `label` is what messages call the map.
    """
    if np.abs(points).max() > 1e9:
        raise MobilityError(f"{label}: the coordinate {np.abs(points).max():g} is not on Earth; correct or remove it")
    crs = (crs or _guess_unit(points, label, mended, degrees_by_standard)).strip()
    if crs.lower() in ("metres", "meters", "m"):
        return points, None
    if crs.lower() == "degrees":
        lon, lat = points.T
    elif crs.lower() == "lat-lon":
        lat, lon = points.T
    else:
        lon, lat = _to_degrees(points, crs, label)
    wrong = ~((np.abs(lon) <= 360) & (np.abs(lat) <= 90))
    if wrong.any():
        raise MobilityError(f"{label}: {points[wrong][0].tolist()} is not on Earth when read as {crs[:60]}; {_REMEDY}")
    projection = Projection.around(lon, lat)
    return np.column_stack(projection.to_metres(lon, lat)), projection


def _guess_unit(points: Floats, label: str, mended: Counter[str], degrees_by_standard: bool) -> str:
    """Return `metres` or `degrees`, whichever gives the map the size of a town. Raises MobilityError if in doubt."""
    if np.abs(points).max() > 360:
        return "metres"
    x, y = points.T
    x_span = min(np.ptp(x), np.ptp(x % 360))  # a town may lie across longitude 180
    span = max(x_span, np.ptp(y))
    if span <= _WIDEST_SPAN_IN_DEGREES:
        return "degrees"
    on_earth = np.abs(x).max() <= 180 and np.abs(y).max() <= 90
    # A stray 0,0 widens a map in degrees, but most of its points stay close together.
    interquartile_span = np.ptp(np.percentile(points, [25, 75], axis=0), axis=0).max()
    if span >= _NARROWEST_SPAN_IN_METRES and interquartile_span < 0.5 and np.abs(y).max() <= 90:
        raise MobilityError(
            f"{label}: the coordinates look like degrees, but some lie far off; remove those, or {_REMEDY}"
        )
    if on_earth and degrees_by_standard:
        mended["wide map read as degrees, as its format prescribes (mobility.map_crs overrides this)"] = 1
        return "degrees"
    if span < _NARROWEST_SPAN_IN_METRES or (on_earth and span < _WIDEST_SPAN_IN_DOUBT and (points % 1).any()):
        raise MobilityError(f"{label}: the coordinates may be metres or degrees; {_REMEDY}")
    mended["small coordinates read as metres (mobility.map_crs overrides this)"] = 1
    return "metres"


def _to_degrees(points: Floats, crs: str, label: str) -> tuple[Floats, Floats]:
    """Return longitude and latitude of points in a system that PROJ knows."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    try:
        with warnings.catch_warnings(action="ignore"):
            # Older OSMnx wrote a Python dict: {'init': 'epsg:4326'}.
            if code := re.search(r"init\W+(epsg:\d+)", crs, re.I):
                system = CRS(code[1])
            elif crs.startswith("{"):
                system = CRS(ast.literal_eval(crs[:1000]))
            else:
                system = CRS(crs)
            lon, lat = Transformer.from_crs(system, "EPSG:4326", always_xy=True).transform(*points.T)
    except (ProjError, ValueError, SyntaxError, TypeError):
        raise MobilityError(f"{label}: the coordinate system {crs[:60]!r} is not known; {_REMEDY}") from None
    return lon, lat
