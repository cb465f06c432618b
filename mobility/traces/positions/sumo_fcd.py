"""SUMO's floating car data: `<timestep time>` elements that hold `<vehicle|person id x y>`."""

import re
from array import array

from mobility.files.column import Column
from mobility.files.members import Member
from mobility.files.numbers import to_number
from mobility.files.safe_xml import XmlEvent, xml_events, xml_root
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.units import in_degrees
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_GEO = re.compile(r"""fcd-output\.geo\s+value=["'](\w+)""")
_TRUE = ("true", "1", "yes", "on", "x")


class SumoFcd:
    def recognises(self, source: Source) -> bool:
        return xml_root(source.first) == "fcd-export"

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "sumo-fcd")
        units, covers = set(), []
        for member in source.members:
            if xml_root(member) == "fcd-export":
                geo, span = _read(member, log)
                units.add(geo)
                covers += span
            else:
                log.mended["file that is not floating car data skipped"] += 1
        if {True, False} <= units:
            raise source.error(None, "some files are in metres and others in degrees; give one kind")
        degrees = in_degrees(source, log.fixes()) if settings.coordinates or None in units else True in units
        # SUMO misses no step, so a vehicle that is not listed for a few is off the road.
        return log.sampled(range_m, degrees, least_gap_s=0, covers=covers)


def _read(member: Member, log: FixLog) -> tuple[bool | None, list[float]]:
    """Gives whether the file says that it is in degrees, and its first and last time."""
    geo: bool | None = None
    index: dict[tuple[str, str], int] = {}
    times, lines = list[str](), list[int]()
    nodes, steps, xs, ys = array("q"), array("q"), array("d"), array("d")
    for event in xml_events(member):
        if event.kind == "comment" and not times and re.search(r"<(?:sumoC|c)onfiguration|fcd-output", event.text):
            geo = bool(geo or ((option := _GEO.search(event.text)) and option[1].lower() in _TRUE))
        elif event.kind != "start":
            continue
        elif event.tag == "fcd-output.geo":
            geo = event.attributes.get("value", "").lower() in _TRUE
        elif event.tag == "timestep":
            times.append(event.attributes.get("time", ""))
            lines.append(event.line)
        elif event.tag in ("vehicle", "person"):
            if not times or not event.attributes.get("id"):
                raise member.error(event.line, f"a {event.tag} needs an id and a timestep around it; correct the file")
            nodes.append(index.setdefault((event.tag, event.attributes["id"]), len(index)))
            steps.append(len(times) - 1)
            xs.append(_coordinate(member, event, "x"))
            ys.append(_coordinate(member, event, "y"))
        elif event.tag == "container":
            log.mended["container skipped"] += 1
    if not times:
        return geo, []
    t = seconds(Column.of(member, "time", times, lines))
    # Vehicles and persons are numbered apart, so one id may name both.
    names = [f"person:{name}" if tag == "person" and ("vehicle", name) in index else name for tag, name in index]
    log.add(names, nodes, t[steps.tolist()], xs, ys)
    return geo, [float(t.min()), float(t.max())]


def _coordinate(member: Member, event: XmlEvent, name: str) -> float:
    value = to_number(event.attributes.get(name, ""))
    if value is None:
        raise member.error(event.line, f"the {event.tag} has no number for {name}; write the output with x and y")
    return value
