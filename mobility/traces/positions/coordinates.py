"""Read a table's positions as metres or degrees, in whatever unit, hemisphere or reference system it names."""

import re
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats
from mobility.files.column import Column
from mobility.files.names import plain_name
from mobility.files.numbers import MISSING
from mobility.files.table import Table
from mobility.traces.positions.cells import read_axis, read_points

_METRES_PER_UNIT = {
    "m|met(?:re|er)s?|easting|northing": 1.0,
    "km|kilomet(?:re|er)s?": 1000.0,
    "cm": 0.01,
    "mm": 0.001,
    "ft|feet": 0.3048,
    "mi|miles?": 1609.344,
}
# Such as latitudeE7: degrees times ten to that power.
_POWER_OF_TEN = re.compile(r"e([5-7])$")
_HEMISPHERE_NAME = re.compile(r"ns|ew|(?:lat|lon|lng)\w*(?:dir|direction|ref|hem|hemi|hemisphere|ns|ew)")
_SRID = re.compile(r"SRID=(\d{1,9});", re.IGNORECASE)


class Positions(NamedTuple):
    """The position in each row of a table, NaN where it is empty."""

    east: Floats
    north: Floats
    unit: str | None
    """`metres` or `degrees`, if the table says which."""


def read_positions(table: Table, roles: dict[str, int]) -> Positions:
    """Return the positions in a table. Raises MobilityError if the roles name none."""
    if "lat" in roles:
        return Positions(_degrees(table, roles["lon"], "EW"), _degrees(table, roles["lat"], "NS"), "degrees")
    if "x" in roles:
        x_scale, y_scale = (_metres_per_unit(table.column(roles[axis]).name) for axis in "xy")
        east = read_axis(table, roles["x"]).clip(-1e300, 1e300) * (x_scale or y_scale or 1.0)
        north = read_axis(table, roles["y"]).clip(-1e300, 1e300) * (y_scale or x_scale or 1.0)
        return Positions(east, north, "metres" if x_scale or y_scale else None)
    if "point" in roles:
        return _points(table.column(roles["point"]))
    raise table.member.error(
        None,
        "nothing says which column is the latitude and which the longitude; give --columns, as in "
        "id=1,time=2,lat=3,lon=4 (x and y for metres; point for POINT(lon lat), or --format rome-taxi for "
        f"POINT(lat lon)){column_menu(table)}",
    )


def shown_roles(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """Return the roles as the user is told them: with the factors that were applied, and the hemispheres' columns."""
    shown = {}
    for role, index in roles.items():
        name = table.column(index).name
        label = role
        if role in ("x", "y") and (scale := _metres_per_unit(name)) not in (None, 1.0):
            label = f"{role} (in units of {scale:g} m)"
        elif role in ("lat", "lon"):
            if power := _POWER_OF_TEN.search(plain_name(name)):
                label = f"{role} (degrees times 1e{power[1]})"
            if (letters := _hemisphere_column(table, index, "NS" if role == "lat" else "EW")) is not None:
                shown[f"hemisphere of {role}"] = letters
        shown[label] = index
    return shown


def column_menu(table: Table) -> str:
    """Return a sentence that lists a table's columns by number, to end a message that asks for --columns."""
    cells = table.header or [str(column[0]) for column in table.cells]
    return ". The columns are " + ", ".join(f"{number}: {cell[:30]!r}" for number, cell in enumerate(cells[:20], 1))


def _metres_per_unit(name: str) -> float | None:
    """Return the length of the unit that ends a header such as `x_km`, `xKm` or `X (ft)`, if any."""
    words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()) or [""]
    return next(
        (metres for unit, metres in _METRES_PER_UNIT.items() if re.fullmatch(f"[xy]?(?:{unit})", words[-1])), None
    )


def _degrees(table: Table, index: int, letters: str) -> Floats:
    """Return a column as signed degrees. `letters` are those of the positive and the negative hemisphere."""
    degrees = read_axis(table, index)
    if power := _POWER_OF_TEN.search(plain_name(table.column(index).name)):
        degrees = degrees / 10 ** int(power[1])
    if (beside := _hemisphere_column(table, index, letters)) is None:
        return degrees
    column = table.column(beside)
    cells, codes = column.distinct()
    sides = np.array([_side(cell, letters) for cell in cells])[codes]
    if (wrong := (sides == 0) & (np.abs(degrees) > 0)).any():
        raise column.error_at_first(wrong, f"is neither {letters[0]} nor {letters[1]}; correct or remove the line")
    return np.where(sides < 0, -np.abs(degrees), degrees)


def _hemisphere_column(table: Table, index: int, letters: str) -> int | None:
    """Return the column that gives a coordinate's hemisphere: one of such letters, beside it or named as one."""
    named = [other for other, name in enumerate(table.header or ()) if _HEMISPHERE_NAME.fullmatch(plain_name(name))]
    for other in [*named, *range(index + 1, table.width)[:1]]:
        cells = [cell for cell in table.cells[other][:: len(table) // 200 + 1].tolist() if cell.lower() not in MISSING]
        if cells and sum(bool(_side(cell, letters)) for cell in cells) > 0.75 * len(cells):
            return other
    return None


def _side(cell: str, letters: str) -> int:
    """Return 1 for the positive hemisphere, -1 for the negative one, and 0 for anything else."""
    letter = cell[:1].upper() if len(cell) == 1 or cell.lower() in ("north", "south", "east", "west") else ""
    return {letters[0]: 1, letters[1]: -1}.get(letter, 0)


def _points(column: Column) -> Positions:
    """Return WKT points. Those with an SRID become degrees, since a projection's metres may be far from true ones."""
    east, north = read_points(column)
    may_have_srid = column.take(~np.strings.startswith(column.cells, "POINT"))
    systems = {int(found[1]) for cell in may_have_srid if (found := _SRID.match(cell))} - {0}
    if not systems:
        return Positions(east, north, None)
    if len(systems) > 1:
        raise column.member.error(None, f"{column.name!r} mixes several SRIDs; save it in one")
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    code = systems.pop()
    try:
        # pyproj takes an array of one element for a scalar, so it gets lists.
        lon, lat = Transformer.from_crs(code, 4326, always_xy=True).transform(east.tolist(), north.tolist())
    except ProjError:
        raise column.member.error(None, f"SRID={code} is no known EPSG code; save the points in EPSG:4326") from None
    return Positions(np.array(lon), np.array(lat), "degrees")
