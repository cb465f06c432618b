"""Maps from SUMO's networks (`.net.xml`): the edges that pedestrians may use, from junction to junction.

A lane lies beside its road's middle and stops short of the junction, so an edge's own shape is used, not its lanes'.
SUMO projects a place and then adds `netOffset`. Both steps are undone if the network names its projection.
"""

from contextlib import closing
from dataclasses import dataclass, field

import numpy as np

from mobility.arrays import Floats
from mobility.files.member import Member
from mobility.files.safe_xml import xml_events
from mobility.maps.formats import MapGeometry, has_xml_root

# The functions of edges that lie within a junction, or that only link a district to the roads.
_NO_ROADS = ("internal", "crossing", "walkingarea", "connector")


@dataclass
class _Edge:
    line: int
    attributes: dict[str, str]
    lanes: list[dict[str, str]] = field(default_factory=list)

    def allows(self, vehicle_class: str) -> bool:
        """Return whether any lane is open to one of SUMO's vehicle classes. A lane that names none is open to all."""
        names = {vehicle_class, "all"}
        for lane in self.lanes or [self.attributes]:
            allowed = lane.get("allow", "").split()
            if names.intersection(allowed) if allowed else names.isdisjoint(lane.get("disallow", "").split()):
                return True
        return False


def recognises(member: Member) -> bool:
    """Return whether a file is a SUMO network."""
    return has_xml_root(member, "net")


def read(member: Member) -> MapGeometry:
    """Return a line for each edge that is open to pedestrians, or if there is none, for each that is open to cars."""
    geometry = MapGeometry(crs="metres")
    offset = np.zeros((1, 2))
    junctions: dict[str, Floats] = {}
    edges: list[_Edge] = []
    with closing(xml_events(member)) as events:
        for kind, tag, attributes, _, line in events:
            if kind != "start":
                continue
            if tag == "edge":
                edges.append(_Edge(line, attributes))
            elif tag == "lane" and edges:
                edges[-1].lanes.append(attributes)
            elif tag == "junction":
                place = f"{attributes.get('x', '').strip()},{attributes.get('y', '').strip()}"
                junctions[attributes.get("id", "").strip()] = _points(place, member, line, may_have_heights=False)
            elif tag == "location" and len(projection := attributes.get("projParameter", "").strip()) > 1:
                # One character stands for no projection, or for a rough one of SUMO's own.
                geometry.crs = projection
                offset = _points(attributes.get("netOffset", "0,0").replace(" ", ""), member, line)

    roads = [edge for edge in edges if edge.attributes.get("function") not in _NO_ROADS]
    geometry.mended["edge within a junction, or connector, skipped"] = len(edges) - len(roads)
    kept = [edge for edge in roads if edge.allows("pedestrian")]
    if not kept:
        kept = [edge for edge in roads if edge.allows("passenger")] or roads
        geometry.mended["edge closed to pedestrians used, since none is open to them"] = len(kept)
    geometry.left_out["edge closed to pedestrians left out"] = len(roads) - len(kept)
    geometry.lines = [_vertices(edge, junctions, member) - offset for edge in kept]
    geometry.graph_nodes = len({edge.attributes[end].strip() for edge in kept for end in ("from", "to")})
    return geometry


def _vertices(edge: _Edge, junctions: dict[str, Floats], member: Member) -> Floats:
    """Return an edge's line, from the middle of one junction to the middle of the other."""
    names = [edge.attributes.get(end, "").strip() for end in ("from", "to")]
    for name in names:
        if not name or name not in junctions:
            problem = f"the edge ends at {name[:40]!r}, which is no junction; build the network with netconvert"
            raise member.error(edge.line, problem)
    if shape := edge.attributes.get("shape", "").strip():
        bends = _points(shape, member, edge.line)
    elif edge.lanes and (shape := edge.lanes[0].get("shape", "").strip()):
        bends = _points(shape, member, edge.line)[1:-1]
    else:
        bends = np.empty((0, 2))
    vertices = np.concatenate([junctions[names[0]], bends, junctions[names[1]]])
    is_new = np.append(True, np.diff(vertices, axis=0).any(axis=1))
    distinct: Floats = vertices[is_new]
    return distinct


def _points(text: str, member: Member, line: int, may_have_heights: bool = True) -> Floats:
    """Return a row of x, y for each point of `x,y x,y,z`. Raises MobilityError if the text is anything else."""
    rows = [point.split(",") for point in text.split()]
    try:
        points = np.array([(x, y) for x, y, *_ in rows], dtype=np.float64)
    except ValueError:
        points = np.empty(0)
    if not points.size or not np.isfinite(points).all() or max(map(len, rows)) > 2 + may_have_heights:
        raise member.error(line, f"{text[:60]!r} is not x,y with decimal points; correct it")
    return points
