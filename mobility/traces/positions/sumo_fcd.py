"""The `sumo-fcd` format: the floating car data of the traffic simulator SUMO."""

import re
from array import array
from typing import NamedTuple

from mobility.files.column import Column
from mobility.files.member import Member
from mobility.files.numbers import to_number
from mobility.files.safe_xml import XmlEvent, xml_events, xml_root
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.units import in_degrees
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

# SUMO copies its configuration into a comment at the top. The option fcd-output.geo makes x and y degrees.
_CONFIGURATION = re.compile(r"<(?:sumoC|c)onfiguration|fcd-output")
_GEO_OPTION = re.compile(r"""fcd-output\.geo\s+value=["'](\w+)""")
_TRUE = ("true", "1", "yes", "on", "x")


class _FileFacts(NamedTuple):
    degrees: bool | None
    """Whether the file's configuration says that it is in degrees. None if it has no configuration."""
    span: list[float]
    """The times of its first and last step. Empty if it has no step."""


class SumoFcd:
    """Reads `<timestep time>` elements that hold `<vehicle id x y>` and `<person id x y>`."""

    def recognises(self, source: Source) -> bool:
        return xml_root(source.first) == "fcd-export"

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "sumo-fcd")
        files = []
        for member in source.members:
            if xml_root(member) == "fcd-export":
                files.append(_read_file(member, log))
            else:
                log.mended["file that is not floating car data skipped"] += 1
        stated = {file.degrees for file in files}
        if {True, False} <= stated:
            raise source.error(None, "some files are in metres and others in degrees; give one kind")
        degrees = in_degrees(source, log.fixes()) if settings.coordinates or None in stated else True in stated
        # SUMO misses no step, so a vehicle that is not listed for a few is off the road.
        return log.sampled(range_m, degrees, least_gap_s=0, covers=[time for file in files for time in file.span])


def _read_file(member: Member, log: FixLog) -> _FileFacts:
    """Record one file's fixes."""
    degrees: bool | None = None
    node_numbers: dict[tuple[str, str], int] = {}  # by tag and id
    step_times: list[str] = []
    step_lines: list[int] = []
    # These four have an element per fix.
    nodes = array("q")
    steps = array("q")
    xs = array("d")
    ys = array("d")
    for event in xml_events(member):
        if event.kind == "comment" and not step_times and _CONFIGURATION.search(event.text):
            option = _GEO_OPTION.search(event.text)
            degrees = bool(degrees or (option and option[1].lower() in _TRUE))
        elif event.kind != "start":
            continue
        elif event.tag == "fcd-output.geo":
            degrees = event.attributes.get("value", "").lower() in _TRUE
        elif event.tag == "timestep":
            step_times.append(event.attributes.get("time", ""))
            step_lines.append(event.line)
        elif event.tag in ("vehicle", "person"):
            if not step_times or not event.attributes.get("id"):
                raise member.error(event.line, f"a {event.tag} needs an id and a timestep around it; correct the file")
            nodes.append(node_numbers.setdefault((event.tag, event.attributes["id"]), len(node_numbers)))
            steps.append(len(step_times) - 1)
            xs.append(_coordinate(member, event, "x"))
            ys.append(_coordinate(member, event, "y"))
        elif event.tag == "container":
            log.mended["container skipped"] += 1
    if not step_times:
        return _FileFacts(degrees, [])
    t = seconds(Column.of(member, "time", list(map(_in_hours, step_times)), step_lines))
    # Vehicles and persons are numbered apart, so one id may name both.
    names = [
        f"person:{name}" if tag == "person" and ("vehicle", name) in node_numbers else name
        for tag, name in node_numbers
    ]
    log.add(names, nodes, t[steps.tolist()], xs, ys)
    return _FileFacts(degrees, [float(t.min()), float(t.max())])


def _in_hours(time: str) -> str:
    """Return SUMO's `D:HH:MM:SS` with the days counted as hours. Any other time stays as it is."""
    found = re.fullmatch(r"(\d{1,5}):(\d\d)(:\d\d:[\d.]+)", time)
    return f"{24 * int(found[1]) + int(found[2])}{found[3]}" if found else time


def _coordinate(member: Member, event: XmlEvent, name: str) -> float:
    value = to_number(event.attributes.get(name, ""))
    if value is None:
        raise member.error(event.line, f"the {event.tag} has no number for {name}; write the output with x and y")
    return value
