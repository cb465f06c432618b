"""Well-known text, as the ONE simulator and GIS tools write it: one geometry after another, alone or in a table."""

import re

import numpy as np

from mobility.arrays import Floats
from mobility.files.member import Member
from mobility.maps.drawing import Drawing

_TAIL = r"\s{0,99}(?:ZM|Z|M)?\s{0,99}(\(|EMPTY\b)"
_GEOMETRY = re.compile(rf"(?:SRID=(\d{{1,6}});\s?)?\b(?:MULTI)?(LINESTRING|LINEARRING|POLYGON|POINT){_TAIL}", re.I)
_STREET = re.compile(rf"\b(?:MULTI)?(?:LINESTRING|LINEARRING|POLYGON){_TAIL}", re.I)
_BRACKET = re.compile(r"[()]")
_INNERMOST = re.compile(r"\(([^()]*)\)")
_STRAY = re.compile(r"\(\s*[-+]?[\d.]+\s+[-+]?[\d.]+\s*,|\d\s+[-+]?[\d.]+\s*\)|\b(?:MULTI)?LINESTRING\b", re.I)
_COLLECTION = re.compile(rf"(?:SRID=(\d{{1,6}});\s?)?GEOMETRYCOLLECTION{_TAIL}", re.I)
_COMMENT = re.compile(r"^[ \t]*(?:#|//|--|%).*", re.M)


def recognises(member: Member) -> bool:
    start = member.start(1 << 20)
    return not start.lstrip().startswith(("<", "{")) and bool(_STREET.search(start))


def read(member: Member) -> Drawing:
    text, drawing, done = _COMMENT.sub("", member.text()).replace("−", "-"), Drawing(), 0
    try:
        while True:
            at, found = done, _GEOMETRY.search(text, done)
            between = text[done : found.start() if found else None]
            if stray := _STRAY.search(between):
                at += stray.start()
                raise ValueError("this geometry is damaged or of an unknown kind")
            systems = [match[1] for match in (*_COLLECTION.finditer(between), found) if match and match[1]]
            if rest := sum(bool(re.search(r"\w", row)) for row in _COLLECTION.sub("", between).split("\n")):
                drawing.mended["text beside the geometries skipped"] += rest
            if not found:
                return drawing
            at, done = found.span()
            for srid in filter(int, systems):
                if drawing.crs not in (None, f"EPSG:{srid}"):
                    raise ValueError("its SRID differs from that of the lines above")
                drawing.crs = f"EPSG:{srid}"
            if found[3] != "(":
                drawing.mended["empty geometry skipped"] += 1
                continue
            done = _end(text, found.start(3))
            _add(drawing, found[2].upper(), text[found.start(3) : done])
    except ValueError as problem:
        line = text.count("\n", 0, at) + 1
        raise member.error(line, f"{problem}; write it as LINESTRING (x y, x y), or remove it") from None


def vertices(text: str) -> Floats:
    """The x and y of `x y, x y`, without any z and m. Raises ValueError."""
    rows = [vertex.split() for vertex in text.split(",")]
    try:
        values = np.array(rows, dtype=np.float64)
    except ValueError:
        values = np.empty((0, 0))
    if not 2 <= values.shape[1] <= 4 or not np.isfinite(values[:, :2]).all():
        raise ValueError(f"{text.strip()[:60]!r} is not a list of vertices with decimal points")
    return values[:, :2]


def _add(drawing: Drawing, kind: str, body: str) -> None:
    if kind == "POINT":
        drawing.mended["point skipped"] += body.count(",") + 1
    elif re.search(r"[^\s(),]", _INNERMOST.sub("", body).upper().replace("EMPTY", "")):
        raise ValueError("the brackets of this geometry do not match")
    else:
        (drawing.rings if kind == "POLYGON" else drawing.lines).extend(map(vertices, _INNERMOST.findall(body)))


def _end(text: str, start: int) -> int:
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "(" else -1
        if not depth:
            return bracket.end()
    raise ValueError("this geometry lacks a closing bracket")
