"""The GraphML that `trace convert` writes: each edge lists its contacts in `start_s` and `end_s`."""

import numpy as np

from mobility.files.column import Column
from mobility.files.members import Member
from mobility.files.safe_xml import XmlEvent, xml_events
from mobility.files.times import TimeOptions, seconds
from mobility.maps.formats.graphml import holds_contacts
from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.shape import UNIX_TIME
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class ContactGraph:
    def recognises(self, source: Source) -> bool:
        return holds_contacts(source.first)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "contact-graph")
        earliest = min(_read(member, log) for member in source.members)
        return log.movement(since=0.0 if earliest < UNIX_TIME else earliest)


def _read(member: Member, log: ContactLog) -> float:
    """Gives the earliest start."""
    names: dict[str, str] = {}
    data: dict[str, list[str]] = {}
    a, b, lines, starts, ends = list[int](), list[int](), list[int](), list[str](), list[str]()
    for event in xml_events(member):
        if event.kind == "start":
            if event.tag == "key":
                names[event.attributes.get("id", "")] = event.attributes.get("attr.name", "")
            elif event.tag == "node":
                log.node(_id(member, event, "id"))
            elif event.tag == "edge":
                data.clear()
        elif event.tag == "data":
            data[names.get(event.attributes.get("key", ""), "")] = event.text.split()
        elif event.tag == "edge":
            count = len(data.get("start_s", ()))
            if not count or count != len(data.get("end_s", ())):
                raise member.error(event.line, "an edge needs as many start_s as end_s; correct or remove it")
            a += [log.node(_id(member, event, "source"))] * count
            b += [log.node(_id(member, event, "target"))] * count
            lines += [event.line] * count
            starts += data["start_s"]
            ends += data["end_s"]
    start = seconds(Column.of(member, "start_s", starts, lines), TimeOptions("s"))
    end = seconds(Column.of(member, "end_s", ends, lines), TimeOptions("s"))
    log.add_all(np.array(a, np.int32), np.array(b, np.int32), start, end)
    return float(start.min(initial=np.inf))


def _id(member: Member, event: XmlEvent, attribute: str) -> str:
    if not event.attributes.get(attribute):
        raise member.error(event.line, f"the {event.tag} has no {attribute}; correct or remove it")
    return event.attributes[attribute]
