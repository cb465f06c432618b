"""The `gpx` format: GPX 1.0 and 1.1, as GPS devices and sports apps write it."""

from dataclasses import replace
from typing import NamedTuple

from mobility.files.column import Column
from mobility.files.member import Member
from mobility.files.numbers import numbers
from mobility.files.safe_xml import xml_events, xml_root
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import file_ids
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class _TrackPoints(NamedTuple):
    time: Column
    lon: Column
    lat: Column


class Gpx:
    """Reads a file per person. All tracks of a file are joined, and landmarks and planned routes are skipped."""

    def recognises(self, source: Source) -> bool:
        return xml_root(source.first) == "gpx"

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "gpx")
        members = [member for member in source.members if xml_root(member) == "gpx"]
        log.mended["file that is not GPX skipped"] += len(source.members) - len(members)
        # GPX times are UTC by definition.
        options = replace(settings.time_options(), zone=settings.zone or "UTC")
        for member, name in file_ids(members).items():
            points = _track_points(member, log)
            t = seconds(points.time, options, missing=True)
            log.add_node(name, t, numbers(points.lon, missing=True), numbers(points.lat, missing=True))
        return log.sampled(range_m, degrees=True)


def _track_points(member: Member, log: FixLog) -> _TrackPoints:
    """Return the text of every `<trkpt lon lat>` in a file, and of the `<time>` within it."""
    fields: dict[str, list[str]] = {name: [] for name in _TrackPoints._fields}
    lines: list[int] = []
    open_tags: list[str] = []
    for event in xml_events(member):
        if event.kind == "start":
            open_tags.append(event.tag)
            if event.tag == "trkpt":
                lines.append(event.line)
                for name, cells in fields.items():
                    cells.append(event.attributes.get(name, "").strip())
            elif event.tag in ("wpt", "rtept"):
                log.mended["landmark or planned route point skipped"] += 1
        elif event.kind == "end":
            if open_tags[-2:] == ["trkpt", "time"]:
                fields["time"][-1] = event.text
            open_tags.pop()
    return _TrackPoints._make(Column.of(member, name, cells, lines) for name, cells in fields.items())
