"""Maps in GraphML, as OSMnx saves it: nodes with x and y, and edges that may carry their shape as a WKT `geometry`."""

import math
import re
from contextlib import closing
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats
from mobility.files.member import Member
from mobility.files.safe_xml import xml_events
from mobility.maps.formats import MapGeometry
from mobility.maps.formats.wkt import parse_vertices
from mobility.maps.walkable import text_tags, why_no_street

_AXES = (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"))
_POSITION_KEY = re.compile(r"""(?:attr\.name|id)\s*=\s*["'](?:y|lat|latitude)["']""", re.I)
_CONTACT_KEY = re.compile(r"""<key\s[^<>]{0,200}attr\.name\s*=\s*["']start_s["']""")


class _Edge(NamedTuple):
    line: int
    source: str
    target: str
    wkt: str
    """The edge's shape, or "" if it is straight."""
    why_left_out: str | None


class _Graph(NamedTuple):
    places: dict[str, tuple[float, float]]
    """x and y by node id."""
    edges: list[_Edge]
    crs: str | None


def holds_contacts(member: Member) -> bool:
    """Return whether a file is a contact graph in GraphML, which is a trace and no map."""
    start = member.start()
    return start.lstrip().startswith("<") and "<graphml" in start and bool(_CONTACT_KEY.search(start))


def recognises(member: Member) -> bool:
    """Return whether a file is GraphML whose nodes have positions."""
    if holds_contacts(member):
        return False
    start = member.start(1 << 20)
    return start.lstrip().startswith("<") and bool(re.search(r"[<:]graphml\b", start) and _POSITION_KEY.search(start))


def read(member: Member) -> MapGeometry:
    """Return a line for each edge that is a street. Whoever made the graph chose its kinds of street, so all stay."""
    graph = _parse(member)
    geometry = MapGeometry(crs=graph.crs, graph_nodes=len(graph.places))
    for edge in graph.edges:
        if edge.why_left_out:
            geometry.left_out[edge.why_left_out] += 1
            continue
        for end in (edge.source, edge.target):
            if end not in graph.places:
                problem = f"the edge ends at {end[:40]!r}, which is no node; add it or remove the edge"
                raise member.error(edge.line, problem)
        ends = np.array([graph.places[edge.source], graph.places[edge.target]])
        try:
            geometry.lines.append(_edge_vertices(ends, edge.wkt))
        except ValueError as cause:
            raise member.error(edge.line, f"the edge's geometry: {cause}; correct or remove it") from None
    connected = {end for edge in graph.edges for end in (edge.source, edge.target)}
    if alone := len(graph.places.keys() - connected):
        geometry.mended["node without an edge skipped"] = alone
    return geometry


def _parse(member: Member) -> _Graph:
    """Collect all nodes and edges. An edge may stand before its nodes, so it is not looked at yet."""
    key_names: dict[str, str] = {}
    defaults: dict[str, dict[str, str]] = {"graph": {}, "node": {}, "edge": {}}  # the values that <data> may omit
    default: str | None = None  # of the <key> that is open
    in_degrees = False
    places: dict[str, tuple[float, float]] = {}
    edges: list[_Edge] = []
    graph_data: dict[str, str] = {}
    open_data = [graph_data]  # the <data> of the graph, and of each node or edge that is still open
    with closing(xml_events(member)) as events:
        for kind, tag, attributes, text, line in events:
            if kind == "start":
                if tag in ("node", "edge"):
                    open_data.append(dict(defaults[tag]))
            elif tag == "default":
                default = text
            elif tag == "key":
                key = attributes.get("id", "")
                key_names[key] = attributes.get("attr.name", key).lower()
                for owner, values in defaults.items():
                    if default is not None and attributes.get("for", "all").strip() in (owner, "all"):
                        values[key_names[key]] = default
                default = None
            elif tag == "data":
                key = attributes.get("key", "")
                open_data[-1][key_names.get(key, key)] = text
            elif tag == "node":
                name = attributes.get("id", "").strip()
                data = open_data.pop()
                place = _node_place(data, member, line)
                in_degrees = not {"x", "y"} <= data.keys()
                if places.setdefault(name, place) != place:
                    raise member.error(line, f"node {name[:40]!r} is at two places; give each node an id of its own")
            elif tag == "edge":
                source = attributes.get("source", "").strip()
                target = attributes.get("target", "").strip()
                data = open_data.pop()
                edges.append(_Edge(line, source, target, data.get("geometry", ""), why_no_street(text_tags(data))))
    crs = (defaults["graph"] | graph_data).get("crs")
    return _Graph(places, edges, crs or ("degrees" if in_degrees else None))


def _node_place(data: dict[str, str], member: Member, line: int) -> tuple[float, float]:
    """Return a node's x and y, under whichever usual names its data has them."""
    try:
        x, y = next((float(data[east]), float(data[north])) for east, north in _AXES if east in data and north in data)
    except (StopIteration, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise member.error(line, "the node needs numbers for x and y, or lon and lat; add them or remove the node")
    return x, y


def _edge_vertices(ends: Floats, wkt: str) -> Floats:
    """Return an edge's line from its source to its target. Raises ValueError if `wkt` is no line."""
    if wkt.lower() in ("", "none", "nan", "linestring empty"):
        return ends
    found = re.fullmatch(r"LINESTRING[\sZM]*\(([^()]*)\)", wkt, re.I)
    if not found:
        raise ValueError(f"{wkt[:40]!r} is not a LINESTRING")
    shape = parse_vertices(found[1])
    # An undirected graph may hold the shape backwards, and its ends may have been rounded.
    with np.errstate(over="ignore", invalid="ignore"):
        misfit_forwards = np.abs(shape[[0, -1]] - ends).sum()
        misfit_backwards = np.abs(shape[[-1, 0]] - ends).sum()
    bends = shape[1:-1] if misfit_forwards <= misfit_backwards else shape[1:-1][::-1]
    return np.concatenate([ends[:1], bends, ends[1:]])
