"""The `contact-graph` format: the GraphML that `trace convert` writes."""

import numpy as np

from mobility.files.column import Column
from mobility.files.member import Member
from mobility.files.safe_xml import XmlEvent, xml_events
from mobility.files.times import TimeOptions, seconds
from mobility.maps.formats.graphml import holds_contacts
from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.shape import UNIX_TIME
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class ContactGraph:
    """Reads a graph with an edge for each pair that meets. The edge lists its contacts in `start_s` and `end_s`."""

    def recognises(self, source: Source) -> bool:
        return holds_contacts(source.first)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "contact-graph")
        earliest = min(_read_file(member, log) for member in source.members)
        # Relative times keep their own 0, which may lie before the first contact.
        return log.movement(since=0.0 if earliest < UNIX_TIME else earliest)


def _read_file(member: Member, log: ContactLog) -> float:
    """Record one file's nodes and contacts, and return its earliest start."""
    key_names: dict[str, str] = {}
    edge_data: dict[str, list[str]] = {}
    # These five have an element per contact.
    a: list[int] = []
    b: list[int] = []
    lines: list[int] = []
    starts: list[str] = []
    ends: list[str] = []
    for event in xml_events(member):
        if event.kind == "start":
            if event.tag == "key":
                key_names[event.attributes.get("id", "")] = event.attributes.get("attr.name", "")
            elif event.tag == "node":
                log.node(_required(member, event, "id"))
            elif event.tag == "edge":
                edge_data.clear()
        elif event.tag == "data":
            edge_data[key_names.get(event.attributes.get("key", ""), "")] = event.text.split()
        elif event.tag == "edge":
            count = len(edge_data.get("start_s", ()))
            if not count or count != len(edge_data.get("end_s", ())):
                raise member.error(event.line, "an edge needs as many start_s as end_s; correct or remove it")
            a += [log.node(_required(member, event, "source"))] * count
            b += [log.node(_required(member, event, "target"))] * count
            lines += [event.line] * count
            starts += edge_data["start_s"]
            ends += edge_data["end_s"]
    start = seconds(Column.of(member, "start_s", starts, lines), TimeOptions("s"))
    end = seconds(Column.of(member, "end_s", ends, lines), TimeOptions("s"))
    log.add_all(np.array(a, np.int32), np.array(b, np.int32), start, end)
    return float(start.min(initial=np.inf))


def _required(member: Member, event: XmlEvent, attribute: str) -> str:
    """Return an attribute of an element. Raises MobilityError if it is missing or empty."""
    if not event.attributes.get(attribute):
        raise member.error(event.line, f"the {event.tag} has no {attribute}; correct or remove it")
    return event.attributes[attribute]
