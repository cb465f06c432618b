"""Maps in well-known text (WKT), as the ONE simulator and GIS tools write it.

The reader searches the text for one geometry after another, so they may span lines, lie in collections or fill a column
of a table. Text between them is skipped and counted, unless it looks like the remains of a damaged geometry.
"""

import csv
import re

import numpy as np

from mobility.arrays import Floats
from mobility.files.member import Member
from mobility.maps.formats import MapGeometry
from mobility.maps.walkable import TAG_NAMES, text_tags, why_not_walkable

# What follows a geometry's name: perhaps its dimensions, and then its opening bracket or EMPTY.
_OPENING = r"\s{0,99}(?:ZM|Z|M)?\s{0,99}(?P<opening>\(|EMPTY\b)"
_SRID = r"(?:SRID=(?P<srid>\d{1,6});\s?)?"
_GEOMETRY = re.compile(rf"{_SRID}\b(?:MULTI)?(?P<kind>LINESTRING|LINEARRING|POLYGON|POINT){_OPENING}", re.I)
_COLLECTION = re.compile(rf"{_SRID}GEOMETRYCOLLECTION{_OPENING}", re.I)
_LINE_OR_POLYGON = re.compile(rf"\b(?:MULTI)?(?:LINESTRING|LINEARRING|POLYGON){_OPENING}", re.I)
# The start or the end of a list of vertices, or a line's name alone.
_REMAINS = re.compile(r"\(\s*[-+]?[\d.]+\s+[-+]?[\d.]+\s*,|\d\s+[-+]?[\d.]+\s*\)|\b(?:MULTI)?LINESTRING\b", re.I)
_BRACKET = re.compile(r"[()]")
_INNERMOST_BRACKETS = re.compile(r"\(([^()]*)\)")
_VERTICES = re.compile(r"\([-+\d\s.,()eE]*")
_COMMENT = re.compile(r"^[ \t]*(?:#|//|--|%).*", re.M)


def recognises(member: Member) -> bool:
    """Return whether the start of a file holds a WKT line or polygon, and is neither XML nor JSON."""
    start = member.start(1 << 20)
    return not start.lstrip().startswith(("<", "{")) and bool(_LINE_OR_POLYGON.search(start))


def read(member: Member) -> MapGeometry:
    """Return all lines and polygons in a file."""
    geometry = MapGeometry()
    text = _walkable_rows(_COMMENT.sub("", member.text()).replace("−", "-"), geometry)

    def error_at(position: int, problem: object) -> Exception:
        line = text.count("\n", 0, position) + 1
        return member.error(line, f"{problem}; write it as LINESTRING (x y, x y), or remove it")

    done = 0
    while True:
        found = _GEOMETRY.search(text, done)
        between = text[done : found.start() if found else None]
        if remains := _REMAINS.search(between):
            raise error_at(done + remains.start(), "this geometry is damaged or of an unknown kind")
        if other_lines := sum(bool(re.search(r"\w", row)) for row in _COLLECTION.sub("", between).split("\n")):
            geometry.mended["text beside the geometries skipped"] += other_lines
        if not found:
            return geometry
        try:
            for match in (*_COLLECTION.finditer(between), found):
                _note_srid(geometry, match["srid"])
            done = _add_shape(geometry, text, found)
        except ValueError as problem:
            raise error_at(found.start(), problem) from None


def parse_vertices(text: str) -> Floats:
    """Return a row of x, y for each vertex of `x y, x y`, without any z and m. Raises ValueError."""
    rows = [vertex.split() for vertex in text.split(",")]
    try:
        values = np.array(rows, dtype=np.float64)
    except ValueError:
        values = np.empty((0, 0))
    if not 2 <= values.shape[1] <= 4 or not np.isfinite(values[:, :2]).all():
        raise ValueError(f"{text.strip()[:60]!r} is not a list of vertices with decimal points")
    return values[:, :2]


def _walkable_rows(text: str, geometry: MapGeometry) -> str:
    """Return the text with those rows emptied and counted that a table's columns of tags mark as not walkable."""
    header = text.lstrip().partition("\n")[0]
    separator = max(",;\t|", key=header.count)
    names = [name.strip(' "').lower() for name in header.split(separator)]
    if TAG_NAMES.isdisjoint(names):
        return text
    rows = text.split("\n")
    for index, row in enumerate(rows):
        if "LINESTRING" in row.upper() and row.count("(") == row.count(")"):
            # Without its vertices, the geometry is one short cell, whether it was quoted or not.
            short = _VERTICES.sub(lambda found: found[0].rpartition(")")[2], row)
            cells = next(csv.reader([short[: csv.field_size_limit()]], delimiter=separator))
            if reason := why_not_walkable(text_tags(dict(zip(names, cells, strict=False)))):
                geometry.left_out[reason] += 1
                rows[index] = ""
    return "\n".join(rows)


def _note_srid(geometry: MapGeometry, srid: str | None) -> None:
    """Record the coordinate system that a geometry names. An SRID of 0 names none."""
    if srid and int(srid):
        if geometry.crs not in (None, f"EPSG:{srid}"):
            raise ValueError("its SRID differs from that of the lines above")
        geometry.crs = f"EPSG:{srid}"


def _add_shape(geometry: MapGeometry, text: str, found: re.Match[str]) -> int:
    """Add the geometry whose name was found, or count it as skipped, and return where in the text it ends."""
    if found["opening"] != "(":
        geometry.mended["empty geometry skipped"] += 1
        return found.end()
    end = _past_closing_bracket(text, found.start("opening"))
    body = text[found.start("opening") : end]
    kind = found["kind"].upper()
    if kind == "POINT":
        geometry.mended["point skipped"] += body.count(",") + 1
    elif re.search(r"[^\s(),]", _INNERMOST_BRACKETS.sub("", body).upper().replace("EMPTY", "")):
        raise ValueError("the brackets of this geometry do not match")
    else:
        shapes = geometry.rings if kind == "POLYGON" else geometry.lines
        shapes.extend(map(parse_vertices, _INNERMOST_BRACKETS.findall(body)))
    return end


def _past_closing_bracket(text: str, opening: int) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text, opening):
        depth += 1 if bracket[0] == "(" else -1
        if not depth:
            return bracket.end()
    raise ValueError("this geometry lacks a closing bracket")
