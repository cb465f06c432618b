"""GeoJSON: a collection, a feature or a bare geometry, or a sequence of them."""

import json
import re
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from mobility.arrays import Floats
from mobility.files.member import Member
from mobility.maps.drawing import Drawing

_STREET = re.compile(r'"type"\s*:\s*"(?:Multi)?(?:LineString|Polygon)"', re.I)
_COMMENT = re.compile(r"^[ \t]*(?://|```).*", re.M)
_GAP = re.compile(r"[\s\x1e]*")
_DEPTHS = {"linestring": 0, "multilinestring": 1, "polygon": 1, "multipolygon": 2}
_MEMBERS = {"featurecollection": "features", "geometrycollection": "geometries"}


def recognises(member: Member) -> bool:
    return bool(_STREET.search(member.start(1 << 20)))


def read(member: Member) -> Drawing:
    drawing, features = Drawing(), 0
    pending = list(_documents(member))[::-1]
    while pending:
        item = pending.pop()
        if isinstance(item, list):
            pending += item[::-1]
            continue
        try:
            if item is None:
                drawing.mended["empty geometry skipped"] += 1
                continue
            kind = item["type"].strip().lower()
            if item.get("crs"):
                drawing.crs = _crs(item["crs"])
            if kind in _MEMBERS:
                pending.append(item[_MEMBERS[kind]])
            elif kind == "feature":
                features += 1
                pending.append(item.get("geometry") or None)
            elif kind in ("point", "multipoint"):
                drawing.mended["point skipped"] += 1 if kind == "point" else len(item["coordinates"])
            elif kind in _DEPTHS and not item["coordinates"]:
                drawing.mended["empty geometry skipped"] += 1
            else:
                (drawing.rings if "polygon" in kind else drawing.lines).extend(
                    _lines(item["coordinates"], _DEPTHS[kind])
                )
        except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
            where = f"an object at feature {max(features, 1)}"
            problem = (
                f"has an unknown type, or coordinates that are not all numbers ({reprlib.repr(item)[:120]}); correct it"
            )
            raise member.error(None, f"{where} {problem}") from None
    return drawing


def _documents(member: Member) -> Iterator[Any]:
    text, at, decoder = _COMMENT.sub("", member.text()), 0, json.JSONDecoder(strict=False)
    while (gap := _GAP.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as cause:
            raise member.error(cause.lineno, f"broken JSON ({cause.msg}); correct it or export it again") from None
        except (RecursionError, ValueError):
            raise member.error(
                None, "the JSON is nested too deeply or has an endless number; export it again"
            ) from None
        yield document


def _crs(crs: Any) -> str:
    if isinstance(crs, str):
        return crs
    details = crs.get("properties", {})
    return f"EPSG:{details['code']}" if "code" in details else str(details.get("name", crs))


def _lines(coordinates: Any, depth: int) -> Iterator[Floats]:
    if depth:
        for part in coordinates:
            yield from _lines(part, depth - 1)
        return
    line = np.array([(x, y) for x, y, *_ in coordinates], dtype=np.float64)
    if (
        (line.size and line.ndim != 2)
        or not np.isfinite(line).all()
        or any(isinstance(row, str) for row in coordinates)
    ):
        raise ValueError
    yield line.reshape(-1, 2)
