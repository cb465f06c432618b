"""The `google-history` format: the location history that Google exports, in each of its four layouts.

    Records.json                 {"locations": [{"latitudeE7", "longitudeE7", "timestamp" or "timestampMs"}]}
    Semantic Location History    {"timelineObjects": [{"placeVisit"} or {"activitySegment"}]}
    Timeline.json, on Android    {"semanticSegments": [{"timelinePath", "visit" or "activity"}], "rawSignals": [...]}
    the same, on iOS             [{"startTime", "timelinePath", "visit" or "activity"}]

The file is searched for records of these shapes, wherever they lie. A "line" in a message is the record's number.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from mobility.files.member import Member
from mobility.files.numbers import to_number
from mobility.files.records import holds_records, json_documents, json_text
from mobility.movement import Movement
from mobility.traces.positions.track_files import TrackPoints, read_track_files
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_SIGNS = re.compile(r'"(?:timelineObjects|semanticSegments|rawSignals|timelinePath|topCandidate)"\s*:')
_RECORDS = re.compile(r'"locations"\s*:.*"latitudeE7"', re.DOTALL)
_LISTS = ("locations", "timelineObjects", "semanticSegments", "rawSignals")
# Such as `47.37°, 8.54°` or `geo:47.37,8.54`.
_LAT_LNG = re.compile(r"(?:geo:)?([-+\d.eE]+)[^\d,]*,\s*([-+\d.eE]+)\D*")


class _Point(NamedTuple):
    time: object
    place: object
    until: object = ""
    later_s: float = 0.0


class GoogleHistory:
    """Reads a person's fixes, visits, and the ends of their journeys. A visit is a stay at its place."""

    def recognises(self, source: Source) -> bool:
        # An export holds other JSON files too, such as its settings.
        return any(map(_is_history, [source.first, *source.members[:20]]))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        return read_track_files(source, "google-history", _is_history, _parse).sampled(range_m, degrees=True)


def _is_history(member: Member) -> bool:
    return holds_records(member) and bool(_SIGNS.search(member.start()) or _RECORDS.search(member.start()))


def _parse(points: TrackPoints) -> None:
    records = (record for document in json_documents(points.member) for record in _records(document))
    for number, record in enumerate(records, 1):
        found = list(_points(record))
        points.mended["record without a position skipped"] += not found
        for time, place, until, later_s in found:
            points.add(number, json_text(time), *_lon_lat(place), until=json_text(until), later_s=later_s)


def _records(document: object) -> Iterator[object]:
    for records in [document.get(name) for name in _LISTS] if isinstance(document, dict) else [document]:
        if isinstance(records, list):
            yield from records


def _points(record: object) -> Iterator[_Point]:
    """Yield what one record says about where the person was."""
    match record:
        case {"latitudeE7": _}:
            yield _Point(_time(record, "timestamp"), record)
        case {"position": {"timestamp": time} as position}:
            yield _Point(time, position)
        case {"placeVisit": {"location": place, "duration": span}}:
            yield _Point(_time(span, "startTimestamp"), place, until=_time(span, "endTimestamp"))
        case {"activitySegment": {"startLocation": start, "endLocation": end, "duration": span} as journey}:
            yield _Point(_time(span, "startTimestamp"), start)
            match journey:
                case {"simplifiedRawPath": {"points": list(path)}}:
                    yield from (_Point(_time(point, "timestamp"), point) for point in path)
            yield _Point(_time(span, "endTimestamp"), end)
        case {"startTime": began, "timelinePath": list(path)}:
            for point in path:
                match point:
                    case {"durationMinutesOffsetFromStartTime": str(text)} if (minutes := to_number(text)) is not None:
                        yield _Point(began, point, later_s=60 * minutes)
                    case _:
                        yield _Point(_time(point, "time"), point)
        case {"startTime": began, "endTime": ended, "visit": {"topCandidate": {"placeLocation": place}}}:
            yield _Point(began, place, until=ended)
        case {"startTime": began, "endTime": ended, "activity": {"start": start, "end": end}}:
            yield _Point(began, start)
            yield _Point(ended, end)


def _time(record: object, key: str) -> object:
    """Return the time under a key, or under its older form in milliseconds."""
    return record.get(key, record.get(key + "Ms")) if isinstance(record, dict) else None


def _lon_lat(place: object) -> tuple[str, str]:
    """Return a place's longitude and latitude as text, which is empty if it has none."""
    match place:
        case {"latitudeE7": str(lat), "longitudeE7": str(lon)} | {"latE7": str(lat), "lngE7": str(lon)}:
            return _from_e7(lon), _from_e7(lat)
        case {"latLng": text} | {"LatLng": text} | {"point": text}:
            return _lon_lat(text)
        case str() if found := _LAT_LNG.fullmatch(place[:100]):
            return found[2], found[1]
    return "", ""


def _from_e7(text: str) -> str:
    """Return ten-millionths of a degree as degrees. Some exports write a negative one as an unsigned 32-bit number."""
    value = to_number(text)
    return text if value is None else repr((value - 2**32 if 2**31 < value < 2**32 else value) / 1e7)
