"""GPX 1.0 and 1.1: a file per person, whose tracks are joined."""

from dataclasses import replace

from mobility.files.column import Column
from mobility.files.numbers import numbers
from mobility.files.safe_xml import xml_events, xml_root
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import file_ids
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Gpx:
    def recognises(self, source: Source) -> bool:
        return xml_root(source.first) == "gpx"

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "gpx")
        members = [member for member in source.members if xml_root(member) == "gpx"]
        log.mended["file that is not GPX skipped"] += len(source.members) - len(members)
        # GPX times are UTC by definition.
        options = replace(settings.time_options(), zone=settings.zone or "UTC")
        for member, name in file_ids(members).items():
            fields: dict[str, list[str]] = {"time": [], "lon": [], "lat": []}
            lines, inside = list[int](), list[str]()
            for event in xml_events(member):
                if event.kind == "start":
                    inside.append(event.tag)
                    if event.tag == "trkpt":
                        lines.append(event.line)
                        for field, cells in fields.items():
                            cells.append(event.attributes.get(field, "").strip())
                    elif event.tag in ("wpt", "rtept"):
                        log.mended["landmark or planned route point skipped"] += 1
                elif event.kind == "end":
                    if inside[-2:] == ["trkpt", "time"]:
                        fields["time"][-1] = event.text
                    inside.pop()
            time, lon, lat = (Column.of(member, field, cells, lines) for field, cells in fields.items())
            t = seconds(time, options, missing=True)
            log.add([name], 0, t, numbers(lon, missing=True), numbers(lat, missing=True))
        return log.sampled(range_m, degrees=True)
