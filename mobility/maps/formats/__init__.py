"""The map formats, a file each.

Each has two functions. `recognises(member)` says whether a file is in that format, and `read(member)` returns its
`MapGeometry`. `unread` names the formats that have no reader.
"""

import re
from collections import Counter
from dataclasses import dataclass, field

from mobility.arrays import Floats
from mobility.files.member import Member

# What may stand above XML's outermost tag: declarations, comments and a document type.
_XML_PROLOGUE = r"(?:\s+|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(?:\[.*?\]\s*)?>)*+"


@dataclass
class MapGeometry:
    """The shapes in one map file, in its own coordinates and not yet connected."""

    lines: list[Floats] = field(default_factory=list)
    """Each line has a row of x, y per vertex."""
    rings: list[Floats] = field(default_factory=list)
    """The outlines of polygons."""
    crs: str | None = None
    """The coordinate reference system, if the file names one."""
    degrees_by_standard: bool = False
    """Whether the format prescribes longitude and latitude for a file that names no system."""
    graph_nodes: int | None = None
    """The number of nodes, if the file states its own junctions. Its lines are never joined where they merely cross."""
    mended: Counter[str] = field(default_factory=Counter)
    """What was skipped, counted by reason."""
    left_out: Counter[str] = field(default_factory=Counter)
    """The lines that people cannot walk along, counted by reason."""


def first_bytes(member: Member) -> bytes:
    """Return the start of a file that may be binary."""
    with member.stream() as stream:
        return stream.read(512)


def has_xml_root(member: Member, tag: str) -> bool:
    """Return whether a file is XML whose outermost tag fits a pattern. Broken XML is left for its reader to report."""
    return bool(re.match(rf"{_XML_PROLOGUE}<(?:\w+:)?{tag}[\s/>]", member.start(1 << 16), re.S))
