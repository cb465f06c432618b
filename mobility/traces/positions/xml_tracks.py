"""The `gpx`, `tcx` and `kml` formats, in which GPS devices, sports apps and Google Earth write tracks."""

import re
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import numpy as np

from mobility.files.column import Column
from mobility.files.member import Member
from mobility.files.numbers import numbers
from mobility.files.safe_xml import XmlEvent, xml_events, xml_root
from mobility.geo import earth_centred
from mobility.movement import Movement
from mobility.traces.positions.track_files import TrackPoints, read_track_files
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Gpx:
    """Reads the `<trkpt>` of GPX 1.0 and 1.1. Landmarks and planned routes are skipped."""

    def recognises(self, source: Source) -> bool:
        return _has_root("gpx", source.first)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        return read_track_files(source, "gpx", partial(_has_root, "gpx"), _parse_gpx).sampled(range_m, degrees=True)


class Tcx:
    """Reads the `<Trackpoint>` of Garmin's Training Center files. Planned courses are skipped."""

    def recognises(self, source: Source) -> bool:
        return _has_root("TrainingCenterDatabase", source.first)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = read_track_files(source, "tcx", partial(_has_root, "TrainingCenterDatabase"), _parse_tcx)
        return log.sampled(range_m, degrees=True)


class Kml:
    """Reads the placemarks of KML and KMZ that have times: `<gx:Track>`, points, and lines with a `<TimeSpan>`."""

    def recognises(self, source: Source) -> bool:
        return _has_root("kml", source.first)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        return read_track_files(source, "kml", partial(_has_root, "kml"), _parse_kml).sampled(range_m, degrees=True)


def _has_root(tag: str, member: Member) -> bool:
    return xml_root(member) == tag


def _closed_elements(member: Member) -> Iterator[tuple[list[str], XmlEvent]]:
    """Yield the end of each element with the tags around it, outermost first, and the line on which it began."""
    tags = [""]
    lines = []
    for event in xml_events(member):
        if event.kind == "start":
            tags.append(event.tag)
            lines.append(event.line)
        elif event.kind == "end":
            tags.pop()
            yield tags, event._replace(line=lines.pop())


def _parse_gpx(points: TrackPoints) -> None:
    time = ""
    for around, event in _closed_elements(points.member):
        if event.tag == "time" and around[-1] == "trkpt":
            time = event.text
        elif event.tag == "trkpt":
            points.add(event.line, time, event.attributes.get("lon", ""), event.attributes.get("lat", ""))
            time = ""
        elif event.tag == "trkseg":
            points.end_segment()
        elif event.tag == "name" and around[-1] == "trk":
            points.track = event.text
        elif event.tag == "trk":
            points.track = ""
        elif event.tag in ("wpt", "rtept"):
            points.mended["landmark or planned route point skipped"] += 1


def _parse_tcx(points: TrackPoints) -> None:
    texts: defaultdict[str, str] = defaultdict(str)
    for around, event in _closed_elements(points.member):
        if event.tag == "Trackpoint":
            if "Course" in around:
                points.mended["landmark or planned route point skipped"] += 1
            else:
                points.add(event.line, texts["Time"], texts["LongitudeDegrees"], texts["LatitudeDegrees"])
            texts.clear()
        elif event.tag == "Track":
            points.end_segment()
        elif "Trackpoint" in around:
            texts[event.tag] = event.text


def _parse_kml(points: TrackPoints) -> None:
    # The elements of the placemark so far, by their parent's tag and their own.
    found: defaultdict[str, list[XmlEvent]] = defaultdict(list)
    folder = ""
    placemarks = 0
    for around, event in _closed_elements(points.member):
        if event.tag == "name" and around[-1] == "Folder":
            folder = event.text
        elif event.tag == "Track":
            points.track = _first_text(found["Placemark/name"]) or folder or f"track {placemarks + 1}"
            _add_kml_track(points, event.line, found.pop("Track/when", []), found.pop("Track/coord", []))
        elif event.tag == "Placemark":
            _add_kml_geometry(points, found)
            found.clear()
            placemarks += 1
        # A camera's time says when to look, and not when anybody was there.
        elif "Placemark" in around and "LookAt" not in around and "Camera" not in around:
            found[f"{around[-1]}/{event.tag}"].append(event)


def _add_kml_track(points: TrackPoints, line: int, times: list[XmlEvent], places: list[XmlEvent]) -> None:
    if len(times) != len(places):
        problem = f"a track has {len(times)} <when> and {len(places)} <gx:coord>; give it as many of each"
        raise points.member.error(line, problem)
    for time, place in zip(times, places, strict=True):
        lon, lat, *_ = (*place.text.replace(",", " ").split(), "", "")
        points.add(time.line, time.text, lon, lat)
    points.end_segment()


def _add_kml_geometry(points: TrackPoints, found: defaultdict[str, list[XmlEvent]]) -> None:
    """Record a placemark's point, or its line as travelled at a steady speed during its time span."""
    when = _first_text(found["TimeStamp/when"])
    begin = _first_text(found["TimeSpan/begin"])
    end = _first_text(found["TimeSpan/end"])
    lines = found["LineString/coordinates"]
    points.track = _first_text(found["Placemark/name"]) if when else ""
    if lines and begin and end:
        line = lines[0].line
        lon, lat = zip(*(place for part in lines for place in _kml_places(part)), strict=True)
        axes = (Column.of(points.member, "coordinates", axis, [line] * len(axis)) for axis in (lon, lat))
        places = earth_centred(*map(numbers, axes))
        metres = np.append(0, np.linalg.norm(np.diff(places, axis=0), axis=1).cumsum())
        lasts_s = points.time_of(line, end) - points.time_of(line, begin)
        shares = metres / metres[-1] if metres[-1] else np.linspace(0, 1, len(metres))
        for share, east, north in zip(shares, lon, lat, strict=True):
            points.add(line, begin, east, north, later_s=share * lasts_s)
    elif found["Point/coordinates"] and (when or begin):
        point = found["Point/coordinates"][0]
        points.add(point.line, when or begin, *_kml_places(point)[0], until=end)
    elif lines or found["Point/coordinates"]:
        points.mended["placemark without times skipped"] += 1


def _kml_places(coordinates: XmlEvent) -> list[tuple[str, str]]:
    """Return the longitude and latitude of each `lon,lat[,height]` in a text. An empty text gives one empty place."""
    places = (f"{place},".split(",") for place in re.sub(r"\s*,\s*", ",", coordinates.text).split() or [""])
    return [(lon, lat) for lon, lat, *_ in places]


def _first_text(events: list[XmlEvent]) -> str:
    return events[0].text if events else ""
