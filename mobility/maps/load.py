"""Read a street map from a user's files.

Each file's format is recognised from its content, and the lines of all files are laid over each other. They are
converted to metres, and connected where they share a vertex. If that leaves several components, they are joined where
they cross or nearly touch. People walk on the longest component, and the others are dropped.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.files.member import Member
from mobility.files.members import Bundle, open_bundle
from mobility.files.records import has_timed_lines
from mobility.geo import Projection
from mobility.maps.coordinates import in_metres
from mobility.maps.formats import MapGeometry, geojson, graphml, osm, sumo, unread, wkt
from mobility.maps.network import build_streets, join_components, subdivide
from mobility.maps.streets import StreetMap

# OpenStreetMap comes first, because only it may be binary.
_FORMATS = {"osm": osm, "sumo-net": sumo, "graphml": graphml, "geojson": geojson, "wkt": wkt}
_FORMAT_NAMES = "OpenStreetMap (.osm, .osm.pbf), a SUMO network, WKT, GraphML or GeoJSON"
_FILES_TRIED = 20


@dataclass(frozen=True, eq=False)
class LoadedMap:
    """The streets that people can walk, and facts about the files that they came from."""

    streets: StreetMap
    """The largest component after joining, in metres."""
    projection: Projection | None
    format: str
    nodes: int
    """The number of a graph's nodes, or else of the distinct vertices of the file's lines."""
    edges: int
    """The number of a graph's edges, or else of the file's lines, without those that are not walkable."""
    length_m: float
    """The length of all walkable streets in the file, a two-way street counted once."""
    components: int
    """The number of connected components, before any were joined or dropped."""
    mended: dict[str, int]
    """What was skipped, joined or dropped, counted by reason."""


def looks_like_map(path: str | Path) -> bool:
    """Return whether the first files under the path hold a street map. What cannot be opened is no map."""
    try:
        return any(map(_is_only_a_map, open_bundle(Path(path)).members[:_FILES_TRIED]))
    except MobilityError:
        return False


def load_map(path: str | Path | Sequence[str | Path], crs: str | None = None) -> LoadedMap:
    """Read the map in all map files under one path, or under several. `crs` overrides what the files say."""
    paths = [path] if isinstance(path, str | Path) else path
    label = ", ".join(map(str, paths))
    bundles = [open_bundle(Path(each)) for each in paths]
    formats = {member: name for bundle in bundles for member, name in _map_files(bundle).items()}
    geometries: list[MapGeometry] = [_FORMATS[name].read(member) for member, name in formats.items()]
    mended = sum((bundle.notes() for bundle in bundles), Counter[str]())
    for geometry in geometries:
        mended += geometry.mended + geometry.left_out
    mended["file that is no map skipped"] = sum(len(bundle.members) for bundle in bundles) - len(formats)
    systems = {geometry.crs for geometry in geometries}
    if len(systems) > 1 and not crs:
        raise MobilityError(f"{label}: the files name different coordinate systems; give one file, or mobility.map_crs")

    lines = _street_lines(geometries, label, mended)
    vertices = np.concatenate(lines)
    degrees_by_standard = all(geometry.degrees_by_standard for geometry in geometries)
    metres, projection = in_metres(vertices, crs or systems.pop(), label, mended, degrees_by_standard)
    drawn = build_streets(metres, [len(line) for line in lines], label, mended)

    graph_nodes = sum(geometry.graph_nodes or 0 for geometry in geometries)
    components = int(drawn.parts().max()) + 1
    joined = join_components(drawn, label, mended) if components > 1 and not graph_nodes else drawn
    walkable, _ = subdivide(joined.largest_part())
    if dropped := int(joined.parts().max()):
        mended["component cut off from the largest dropped"] = dropped
        mended["metres of street in dropped components"] = round(joined.lengths().sum() - walkable.lengths().sum())
    return LoadedMap(
        streets=walkable,
        projection=projection,
        format="+".join(sorted(set(formats.values()))),
        nodes=graph_nodes or len(np.unique(vertices[:, 0] + 1j * vertices[:, 1])),
        edges=len(lines),
        length_m=float(drawn.lengths().sum()),
        components=components,
        mended=dict(+mended),
    )


def describe_map(source: LoadedMap | str | Path) -> dict[str, Any]:
    """Return what `trace info` shows of a map, which is given as a path or already loaded."""
    loaded = source if isinstance(source, LoadedMap) else load_map(source)
    return {
        "format": loaded.format,
        "kind": "map",
        "nodes": loaded.nodes,
        "edges": loaded.edges,
        "length_m": round(loaded.length_m, 1),
        "components": loaded.components,
        "walkable_length_m": round(float(loaded.streets.lengths().sum()), 1),
        "width_m": round(float(np.ptp(loaded.streets.x)), 1),
        "height_m": round(float(np.ptp(loaded.streets.y)), 1),
        "mended": loaded.mended,
    }


def _format_of(member: Member) -> str | None:
    return next((name for name, reader in _FORMATS.items() if reader.recognises(member)), None)


def _is_only_a_map(member: Member) -> bool:
    """Return whether a file is a map and no trace. Timed GeoJSON can be given as either."""
    name = _format_of(member)
    return name is not None and not (name == "geojson" and has_timed_lines(member))


def _map_files(bundle: Bundle) -> dict[Member, str]:
    """Return the files that hold a map, each with its format's name. Raises MobilityError if there is none."""
    label = str(bundle.path)
    formats = {}
    refusals = []
    for member in bundle.members:
        try:
            if name := _format_of(member):
                formats[member] = name
        except MobilityError as refusal:
            refusals.append(refusal)
    if formats and not refusals:
        return formats
    for member in bundle.members:
        if member not in formats and (advice := unread.advice(member)):
            raise member.error(None, advice)
    if refusals:
        raise refusals[0]
    if not any(member.start().strip() for member in bundle.members):
        raise MobilityError(f"{label}: is empty; give a street map as {_FORMAT_NAMES}")
    raise MobilityError(
        f"{label}: not a street map (it begins {bundle.members[0].start(60)!r}). A map is {_FORMAT_NAMES}. "
        "If this is a trace of people, give it with --trace instead of --map"
    )


def _street_lines(geometries: list[MapGeometry], label: str, mended: Counter[str]) -> list[Floats]:
    """Return the lines that stand for streets, each of two vertices or more."""
    lines = [line for geometry in geometries for line in geometry.lines]
    rings = [ring for geometry in geometries for ring in geometry.rings]
    left_out = sum((geometry.left_out for geometry in geometries), Counter[str]())
    if left_out and not lines:
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in left_out.items())
        raise MobilityError(f"{label}: the map has nothing to walk on ({reasons}); give one with streets or paths")
    # Beside lines, polygons are buildings and parks. Alone, they are the blocks that streets run around.
    mended["polygon outline skipped" if lines else "polygon outline read as a street"] = len(rings)
    lines = lines or rings
    mended["line of under two vertices skipped"] = sum(len(line) < 2 for line in lines)
    lines = [line for line in lines if len(line) >= 2]
    if not lines:
        raise MobilityError(f"{label}: the map has no line of any length; add streets")
    return lines
