"""Read JSON records as a table: GeoJSON points, a list of objects, or an object per line.

Each key is a column, and nested keys are joined, as in `date_utc`. A GeoJSON point adds `lon` and `lat`, or `x` and
`y` under a projected `crs`. A row's "line" is the number of its record, from 1.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator, Mapping

import numpy as np

from mobility.files import limits
from mobility.files.column import TEXT
from mobility.files.member import Member
from mobility.files.table import Table

CHARACTERS_JUDGED = 2_000_000
TIME_LISTS = ("coordTimes", "times", "timestamps", "time", "timestamp", "datetimes")
_LIST_OF_TIMES = re.compile(rf'"(?:{"|".join(TIME_LISTS)})"\s*:\s*\[')
_FOUR_COORDINATES = re.compile(r"\[(?:\s*[-\d.eE+]+\s*,){3}\s*\d{9,}[\d.]*\s*\]")
LINE = re.compile(r'"(?:Multi)?LineString"')
_START = re.compile(r'\s*(?:\{\s*"|\[\s*[{\]])')
_TOO_DEEP = "is nested too deeply; export the records as CSV"
_SPACE = re.compile(r"\s*")
CRS_IN_DEGREES = re.compile(r"CRS84|4326|4258|4269")


def holds_records(member: Member) -> bool:
    """Return whether a file begins like a JSON object or a list of them."""
    return bool(_START.match(member.start()))


def read_records(member: Member, shared: Mapping[str, str] | None = None) -> Table:
    """Return a file's records as a table, each with the `shared` cells too. Raises MobilityError for bad JSON."""
    try:
        rows = [{**(shared or {}), **row} for document in json_documents(member) for row in _rows(document)]
    except RecursionError:
        raise member.error(None, _TOO_DEEP) from None
    header = tuple(dict.fromkeys(key for row in rows for key in row))
    if len(header) > limits.MAX_COLUMNS or len(header) * len(rows) > limits.MAX_CELLS:
        raise member.error(None, f"has over {limits.MAX_COLUMNS:,} keys or {limits.MAX_CELLS:,} cells; give a part")
    cells = tuple(np.array([row.get(key, "") for row in rows], dtype=TEXT) for key in header)
    return Table(member, header, cells, np.arange(1, len(rows) + 1, dtype=np.int32), ",", Counter())


def json_documents(member: Member) -> Iterator[object]:
    """Yield the JSON values that follow each other in a file. Numbers stay text, as in any table."""
    text = member.text().rstrip()
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    end = 0
    while end < len(text) and (space := _SPACE.match(text, end)):
        try:
            document, end = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            problem = f"is not valid JSON ({error.msg}); correct it or export it again"
            raise member.error(error.lineno, problem) from None
        except RecursionError:
            raise member.error(None, _TOO_DEEP) from None
        yield document


def _rows(document: object, axes: tuple[str, str] = ("lon", "lat")) -> Iterator[dict[str, str]]:
    """Yield the cells of each record in a JSON value."""
    match document:
        case list():
            for record in document:
                yield from _rows(record, axes)
        case {"features": list(features), **others}:
            crs = others.get("crs")
            yield from _rows(features, ("x", "y") if crs and not CRS_IN_DEGREES.search(str(crs)) else axes)
        case {"results": list(records)} | {"data": list(records)} | {"records": list(records)}:
            yield from _rows(records, axes)
        case {"type": "Feature", **feature}:
            yield dict(_cells(feature.get("properties"))) | _position(feature.get("geometry"), axes)
        case _:
            yield dict(_cells(document))


def _position(geometry: object, axes: tuple[str, str]) -> dict[str, str]:
    """Return a point's coordinates. Any other geometry gives none."""
    match geometry:
        case {"type": "Point", "coordinates": [str(east), str(north), *_]}:
            return dict(zip(axes, (east, north), strict=True))
    return {}


def _cells(record: object, prefix: str = "") -> Iterator[tuple[str, str]]:
    """Yield the name and text of each value in an object."""
    for key, value in record.items() if isinstance(record, dict) else ():
        if isinstance(value, dict):
            yield from _cells(value, f"{prefix}{key}_")
        else:
            yield prefix + key, json_text(value)


def json_text(value: object) -> str:
    """Return a JSON value as the text of a cell."""
    text = "" if value is None else value.strip() if isinstance(value, str) else json.dumps(value)
    # JSON can spell half a character, which is no text.
    return text.encode("utf-8", "backslashreplace").decode()


def has_timed_lines(member: Member) -> bool:
    """Return whether a file holds GeoJSON lines with times, and so is a trace rather than a street map."""
    start = member.start(CHARACTERS_JUDGED) if holds_records(member) else ""
    return bool(LINE.search(start) and (_LIST_OF_TIMES.search(start) or _FOUR_COORDINATES.search(start)))
