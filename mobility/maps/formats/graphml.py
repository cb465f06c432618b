"""GraphML as OSMnx saves it: nodes with x and y, and edges that may carry their shape as a WKT `geometry`."""

import math
import re
from contextlib import closing

import numpy as np

from mobility.arrays import Floats
from mobility.files.member import Member
from mobility.files.safe_xml import xml_events
from mobility.maps.drawing import Drawing
from mobility.maps.formats.wkt import vertices

_AXES = (("x", "y"), ("lon", "lat"), ("lng", "lat"), ("longitude", "latitude"))
_POSITION_KEY = re.compile(r"""(?:attr\.name|id)\s*=\s*["'](?:y|lat|latitude)["']""", re.I)
_CONTACT_KEY = re.compile(r"""<key\s[^<>]{0,200}attr\.name\s*=\s*["']start_s["']""")


def holds_contacts(member: Member) -> bool:
    """Whether this is a contact graph, which is a trace and no map."""
    start = member.start()
    return start.lstrip().startswith("<") and "<graphml" in start and bool(_CONTACT_KEY.search(start))


def recognises(member: Member) -> bool:
    if holds_contacts(member):
        return False
    start = member.start(1 << 20)
    return start.lstrip().startswith("<") and bool(re.search(r"[<:]graphml\b", start) and _POSITION_KEY.search(start))


def read(member: Member) -> Drawing:
    drawing = Drawing()
    names: dict[str, str] = {}
    places: dict[str, tuple[float, float]] = {}
    edges: list[tuple[int, str, str, str]] = []
    owners: list[dict[str, str]] = [{}]
    with closing(xml_events(member)) as events:
        for kind, tag, attributes, text, line in events:
            if kind == "start":
                if tag in ("node", "edge"):
                    owners.append({})
            elif tag == "key":
                names[attributes.get("id", "")] = attributes.get("attr.name", attributes.get("id", "")).lower()
            elif tag == "data":
                key = attributes.get("key", "")
                owners[-1][names.get(key, key)] = text
            elif tag == "node":
                name, place = attributes.get("id", "").strip(), _place(owners.pop(), member, line)
                if places.setdefault(name, place) != place:
                    raise member.error(line, f"node {name[:40]!r} is at two places; give each node an id of its own")
            elif tag == "edge":
                source, target = (attributes.get(end, "").strip() for end in ("source", "target"))
                edges.append((line, source, target, owners.pop().get("geometry", "")))
    for line, source, target, geometry in edges:
        if missing := [end for end in (source, target) if end not in places]:
            raise member.error(
                line, f"the edge ends at {missing[0][:40]!r}, which is no node; add it or remove the edge"
            )
        try:
            drawing.lines.append(_shape(np.array([places[source], places[target]]), geometry))
        except ValueError as problem:
            raise member.error(line, f"the edge's geometry: {problem}; correct or remove it") from None
    if alone := len(places.keys() - {end for edge in edges for end in edge[1:3]}):
        drawing.mended["node without an edge skipped"] = alone
    drawing.crs, drawing.graph_nodes = owners[0].get("crs") or None, len(places)
    return drawing


def _place(data: dict[str, str], member: Member, line: int) -> tuple[float, float]:
    try:
        x, y = next((float(data[east]), float(data[north])) for east, north in _AXES if east in data and north in data)
    except (StopIteration, ValueError):
        x = y = math.nan
    if not math.isfinite(x + y):
        raise member.error(line, "the node needs numbers for x and y, or lon and lat; add them or remove the node")
    return x, y


def _shape(ends: Floats, geometry: str) -> Floats:
    if geometry.lower() in ("", "none", "nan", "linestring empty"):
        return ends
    if not (found := re.fullmatch(r"LINESTRING[\sZM]*\(([^()]*)\)", geometry, re.I)):
        raise ValueError(f"{geometry[:40]!r} is not a LINESTRING")
    shape = vertices(found[1])
    # An undirected graph may hold the shape backwards, and its ends may have been rounded.
    with np.errstate(over="ignore", invalid="ignore"):
        forwards, backwards = (np.abs(shape[tips] - ends).sum() for tips in ([0, -1], [-1, 0]))
    return np.concatenate([ends[:1], shape[1:-1][:: 1 if forwards <= backwards else -1], ends[1:]])
