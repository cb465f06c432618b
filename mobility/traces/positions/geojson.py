"""The `geojson` format: features with times, and other JSON records of positions.

Points are rows of a table, whose columns are their properties. A line has a time for each vertex, in a property such as
`coordTimes` or as a fourth coordinate. A property such as `user_id` says whose line it is.
"""

import re
from collections.abc import Iterator

from mobility.files.member import Member
from mobility.files.names import parse_mapping, plain_name
from mobility.files.records import (
    CHARACTERS_JUDGED,
    CRS_IN_DEGREES,
    LINE,
    TIME_LISTS,
    has_timed_lines,
    holds_records,
    json_documents,
    json_text,
    read_records,
)
from mobility.movement import Movement
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.google import GoogleHistory
from mobility.traces.positions.roles import USUAL, person_column
from mobility.traces.positions.table import read_tables
from mobility.traces.positions.track_files import TrackPoints
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_KEY = re.compile(r'"([^"]{1,40})"\s*:')


class GeoJson:
    """Reads timed points and lines, in degrees unless a `crs` says otherwise."""

    def recognises(self, source: Source) -> bool:
        """Accept timed lines, or records that have a position and no lines, which would be a street map."""
        if not holds_records(source.first) or GoogleHistory().recognises(source):
            return False
        start = source.first.start(CHARACTERS_JUDGED)
        if LINE.search(start):
            return has_timed_lines(source.first)
        keys = set(map(plain_name, _KEY.findall(start[:20_000])))
        given = parse_mapping(source.settings.columns).keys() & {"lat", "x", "point"}
        return (
            '"Point"' in start or bool(given) or any(keys & set(map(plain_name, USUAL[role])) for role in ("lat", "x"))
        )

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "geojson")
        members = [member for member in source.members if holds_records(member)]
        log.mended["file that is not JSON skipped"] += len(source.members) - len(members)
        if not has_timed_lines(source.first):
            return read_tables(source, log, filter(len, map(read_records, members)), range_m)
        for member in members:
            _add_lines(source, log, member)
        return log.sampled(range_m, degrees=True)


def _add_lines(source: Source, log: FixLog, member: Member) -> None:
    """Record a file's timed lines. A property that names a person gives the node, and else the file does."""
    features = [feature for document in json_documents(member) for feature in _features(member, document)]
    table = read_records(member)
    person = person_column(table, source.settings.columns) if len(table) == len(features) else None
    people = table.column(person) if person is not None else None
    points = TrackPoints(source, member, log)
    for number, feature in enumerate(features, 1):
        points.track = str(people.cells[number - 1]) if people else _own_name(feature) or f"line {number}"
        lines = list(_timed_lines(feature))
        log.mended["feature that is no timed line skipped"] += not lines
        for vertices, times in lines:
            if not isinstance(vertices, list) or not isinstance(times, list) or len(vertices) != len(times):
                raise member.error(None, f"feature {number} needs as many times as vertices; correct the file")
            for vertex, time in zip(vertices, times, strict=True):
                match vertex:
                    case [str(lon), str(lat), *_]:
                        points.add(number, json_text(time), json_text(lon), json_text(lat))
                    case _:
                        raise member.error(None, f"feature {number} has a vertex that is no [lon, lat]; correct it")
            points.end_segment()
    points.record(tracks_are_nodes=people is not None)


def _features(member: Member, document: object) -> list[object]:
    match document:
        case {"crs": crs} if crs and not CRS_IN_DEGREES.search(str(crs)):
            raise member.error(None, "its timed lines are not in degrees; save it in EPSG:4326")
        case {"features": list(features)} | list(features):
            return features
    return [document]


def _own_name(feature: object) -> str:
    match feature:
        case {"properties": {"name": str(name)}} | {"properties": {"id": str(name)}} | {"id": str(name)}:
            return json_text(name)
    return ""


def _timed_lines(feature: object) -> Iterator[tuple[object, object]]:
    """Yield the vertices and the times of each of a feature's lines."""
    times: list[object]
    match feature:
        case {"geometry": {"type": "LineString", "coordinates": list(line)}}:
            lines = [line]
            times = [own] if (own := _listed_times(feature)) else []
        case {"geometry": {"type": "MultiLineString", "coordinates": list(lines)}}:
            times = _listed_times(feature)
        case _:
            return
    for index, line in enumerate(lines):
        if times:
            yield line, times[index] if index < len(times) else None
        elif isinstance(line, list) and all(isinstance(vertex, list) and len(vertex) == 4 for vertex in line):
            yield line, [vertex[3] for vertex in line]


def _listed_times(feature: object) -> list[object]:
    match feature:
        case {"properties": {"coordinateProperties": {"times": list(times)}}}:
            return times
        case {"properties": dict(properties)}:
            return next((properties[key] for key in TIME_LISTS if isinstance(properties.get(key), list)), [])
    return []
