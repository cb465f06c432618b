"""Maps from OpenStreetMap, as XML or in the binary form PBF. Only the ways that people can walk are read.

A way lists its nodes by id, and ways meet where they share one. So a bridge is never joined to the street below it.
"""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import closing
from itertools import groupby
from typing import NamedTuple

import numpy as np

from mobility.extras import needs_formats_extra
from mobility.files.member import Member
from mobility.files.safe_xml import xml_events
from mobility.maps.formats import MapGeometry, first_bytes, has_xml_root
from mobility.maps.walkable import NO_STREET, text_tags, why_not_walkable

# A PBF file begins with the length of its first block's header, and then that block's type.
_PBF_START = re.compile(rb"\0\0..\x0a\x09OSMHeader", re.S)


class _Place(NamedTuple):
    lon: float
    lat: float


class _Way(NamedTuple):
    tags: Mapping[str, str]
    places: list[_Place | None]
    """The place of each of its nodes, or None for a node that the file lacks."""


def recognises(member: Member) -> bool:
    """Return whether a file is OpenStreetMap's XML or PBF."""
    return _is_pbf(member) or has_xml_root(member, "osm")


def read(member: Member) -> MapGeometry:
    """Return a line for each walkable way. A way that leaves the extract is cut where its nodes are missing."""
    geometry = MapGeometry(crs="degrees")
    vertices: set[_Place] = set()
    for way in _pbf_ways(member) if _is_pbf(member) else _xml_ways(member):
        if reason := why_not_walkable(way.tags) if "highway" in way.tags else NO_STREET:
            geometry.left_out[reason] += 1
            continue
        if None in way.places:
            geometry.mended["way cut where the file lacks its nodes"] += 1
        for is_known, run in groupby(way.places, key=lambda place: place is not None):
            if is_known:
                places = [place for place in run if place]
                vertices.update(places)
                geometry.lines.append(np.array(places))
    geometry.graph_nodes = len(vertices)
    return geometry


def _is_pbf(member: Member) -> bool:
    return bool(_PBF_START.match(first_bytes(member)))


def _pbf_ways(member: Member) -> Iterator[_Way]:
    """Yield every way of a PBF file. One that is no highway comes without tags and nodes, which saves most time."""
    with needs_formats_extra(member.label, "OpenStreetMap's PBF"):
        import osmium

    with member.stream() as stream:
        content = stream.read()
    try:
        file = osmium.FileProcessor(osmium.io.FileBuffer(content, "pbf"), osmium.osm.NODE | osmium.osm.WAY)
        for way in file.with_locations().with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
            if isinstance(way, osmium.osm.Way) and "highway" in way.tags:
                places = [_Place(node.lon, node.lat) if node.location.valid() else None for node in way.nodes]
                yield _Way(text_tags({tag.k: tag.v for tag in way.tags}), places)
            else:
                yield _Way({}, [])
    except (RuntimeError, ValueError) as cause:
        raise member.error(None, f"the PBF data is damaged or cut short ({cause}); fetch it again") from None


def _xml_ways(member: Member) -> Iterator[_Way]:
    """Yield every way of an XML file. Nodes may stand below their ways, so the whole file is read first."""
    places: dict[str, _Place] = {}
    ways: list[tuple[dict[str, str], list[str]]] = []
    tags: dict[str, str] = {}
    node_ids: list[str] = []
    with closing(xml_events(member)) as events:
        for kind, tag, attributes, _, line in events:
            # Editors keep what was deleted in the file until it is uploaded.
            is_deleted = attributes.get("action") == "delete" or attributes.get("visible") == "false"
            if kind == "start" and tag in ("node", "way", "relation"):
                tags = {}
                node_ids = []
            elif kind != "end" or is_deleted:
                continue
            elif tag == "tag":
                tags[attributes.get("k", "")] = attributes.get("v", "")
            elif tag == "node":
                name = attributes.get("id", "").strip()
                place = _place(attributes, member, line)
                if places.setdefault(name, place) != place:
                    raise member.error(line, f"node {name[:40]!r} is at two places; give a file without history")
            elif tag == "nd":
                node_ids.append(attributes.get("ref", "").strip())
                if "lat" in attributes:  # Overpass's `out geom` puts the places into the way
                    node_ids[-1] = node_ids[-1] or f"unnamed {len(places)}"
                    places[node_ids[-1]] = _place(attributes, member, line)
            elif tag == "way":
                ways.append((text_tags(tags), node_ids))
    for tags, node_ids in ways:
        yield _Way(tags, [places.get(name) for name in node_ids])


def _place(attributes: Mapping[str, str], member: Member, line: int) -> _Place:
    """Return the place that an element's attributes give. Raises MobilityError unless it is on Earth."""
    try:
        place = _Place(float(attributes["lon"]), float(attributes["lat"]))
    except (KeyError, ValueError):
        place = _Place(math.nan, math.nan)
    if not (abs(place.lon) <= 180 and abs(place.lat) <= 90):
        raise member.error(line, "the node needs lon and lat in degrees, with decimal points; correct or remove it")
    return place
