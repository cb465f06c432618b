"""Maps in GeoJSON: a collection, a feature or a bare geometry, or a sequence of them."""

import json
import re
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from mobility.arrays import Floats
from mobility.files.member import Member
from mobility.maps.formats import MapGeometry
from mobility.maps.walkable import text_tags, why_not_walkable

_LINE_OR_POLYGON = re.compile(r'"type"\s*:\s*"(?:Multi)?(?:LineString|Polygon)"', re.I)
_COMMENT = re.compile(r"^[ \t]*(?://|```).*", re.M)
# A GeoJSON sequence puts the record separator, 1E, before each text.
_BETWEEN_DOCUMENTS = re.compile(r"[\s\x1e]*")
# For each geometry, how many levels of lists stand around its lines.
_NESTING = {"linestring": 0, "multilinestring": 1, "polygon": 1, "multipolygon": 2}
# For each collection, the key of its items.
_ITEMS_KEY = {"featurecollection": "features", "geometrycollection": "geometries"}


def recognises(member: Member) -> bool:
    """Return whether the start of a file holds a GeoJSON line or polygon."""
    return bool(_LINE_OR_POLYGON.search(member.start(1 << 20)))


def read(member: Member) -> MapGeometry:
    """Return the walkable lines and all polygons in a file, however deeply its collections are nested."""
    geometry = MapGeometry(degrees_by_standard=True)
    features = 0
    stack = list(_documents(member))[::-1]
    while stack:
        item = stack.pop()
        if isinstance(item, list):
            stack += item[::-1]
            continue
        if item is None:
            geometry.mended["empty geometry skipped"] += 1
            continue
        try:
            kind = item["type"].strip().lower()
            if item.get("crs"):
                geometry.crs = _crs_name(item["crs"])
            if kind in _ITEMS_KEY:
                stack.append(item[_ITEMS_KEY[kind]])
            elif kind == "feature":
                features += 1
                if reason := _why_left_out(item):
                    geometry.left_out[reason] += 1
                else:
                    stack.append(item.get("geometry") or None)
            else:
                _add_shape(geometry, kind, item)
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            raise member.error(
                None,
                f"an object at feature {max(features, 1)} has an unknown type, or coordinates that are not all numbers "
                f"({reprlib.repr(item)[:120]}); correct it",
            ) from None
    return geometry


def _why_left_out(feature: Any) -> str | None:
    """Return the reason, if a feature holds lines whose properties say that people cannot walk along them."""
    properties = feature.get("properties")
    shape = feature.get("geometry")
    if not isinstance(properties, dict) or not shape or not re.search("linestring|collection", shape["type"], re.I):
        return None
    # Some converters put OpenStreetMap's tags one level down.
    nested = properties.get("tags")
    return why_not_walkable(text_tags(properties | (nested if isinstance(nested, dict) else {})))


def _documents(member: Member) -> Iterator[Any]:
    """Yield each of the JSON texts that follow one another in a file."""
    text = _COMMENT.sub("", member.text())
    decoder = json.JSONDecoder(strict=False)
    position = 0
    while (gap := _BETWEEN_DOCUMENTS.match(text, position)) and gap.end() < len(text):
        try:
            document, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as cause:
            raise member.error(cause.lineno, f"broken JSON ({cause.msg}); correct it or export it again") from None
        except (RecursionError, ValueError):
            problem = "the JSON is nested too deeply or has an endless number; export it again"
            raise member.error(None, problem) from None
        yield document


def _crs_name(crs: Any) -> str:
    """Return the coordinate system that a `crs` member names."""
    if isinstance(crs, str):
        return crs
    details = crs.get("properties", {})
    return f"EPSG:{details['code']}" if "code" in details else str(details.get("name", crs))


def _add_shape(geometry: MapGeometry, kind: str, item: Any) -> None:
    """Add the lines or rings of one GeoJSON geometry, or count it as skipped. An unknown kind raises KeyError."""
    if kind in ("point", "multipoint"):
        geometry.mended["point skipped"] += 1 if kind == "point" else len(item["coordinates"])
    elif kind in _NESTING and not item["coordinates"]:
        geometry.mended["empty geometry skipped"] += 1
    else:
        shapes = geometry.rings if "polygon" in kind else geometry.lines
        shapes.extend(_lines(item["coordinates"], _NESTING[kind]))


def _lines(coordinates: Any, nesting: int) -> Iterator[Floats]:
    """Yield the lines that lie `nesting` lists deep, without heights. Raises ValueError unless all are numbers."""
    if nesting:
        for part in coordinates:
            yield from _lines(part, nesting - 1)
        return
    line = np.array([(x, y) for x, y, *_ in coordinates], dtype=np.float64)
    too_deep = line.size and line.ndim != 2
    # A text such as "12" would have been unpacked as x = 1 and y = 2.
    if too_deep or not np.isfinite(line).all() or any(isinstance(row, str) for row in coordinates):
        raise ValueError
    yield line.reshape(-1, 2)
