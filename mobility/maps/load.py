"""Find a map's format, read it and keep the streets that can be walked."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mobility.errors import MobilityError
from mobility.files.member import Member
from mobility.files.members import open_bundle
from mobility.geo import Projection
from mobility.maps.coordinates import in_metres
from mobility.maps.drawing import Drawing
from mobility.maps.formats import geojson, graphml, wkt
from mobility.maps.network import join, shorten, weave
from mobility.maps.streets import StreetMap

_FORMATS = {"graphml": graphml, "geojson": geojson, "wkt": wkt}


@dataclass(frozen=True, eq=False)
class LoadedMap:
    streets: StreetMap
    """The largest component after joining, in metres."""
    projection: Projection | None
    format: str
    nodes: int
    """A graph's nodes, or else the distinct vertices of the file's lines."""
    edges: int
    """A graph's edges, or else the file's lines."""
    length_m: float
    """Of all streets in the file, a two-way street counted once."""
    components: int
    """Before any were joined or dropped."""
    mended: dict[str, int]


def looks_like_map(path: str | Path) -> bool:
    """Whether the first files under the path hold a street map. What cannot be opened is no map."""
    try:
        return any(map(_format_of, open_bundle(Path(path)).members[:20]))
    except MobilityError:
        return False


def load_map(path: str | Path, crs: str | None = None) -> LoadedMap:
    """The map in a file, or in all map files of a folder or an archive. `crs` overrides what the files say."""
    bundle, label = open_bundle(Path(path)), str(path)
    found = [(name, member) for member in bundle.members if (name := _format_of(member))]
    if not found and not any(member.start().strip() for member in bundle.members):
        raise MobilityError(f"{label}: is empty; give a street map as WKT, GraphML or GeoJSON")
    if not found:
        raise MobilityError(
            f"{label}: not a street map (it begins {bundle.members[0].start(60)!r}). A map holds lines as WKT or "
            "GeoJSON, or is GraphML with x and y. If this is a trace of people, give it with --trace instead of --map"
        )
    drawings: list[Drawing] = [_FORMATS[name].read(member) for name, member in found]
    mended = sum((drawing.mended for drawing in drawings), bundle.notes())
    mended["file that is no map skipped"] = len(bundle.members) - len(found)
    systems = {drawing.crs for drawing in drawings}
    if len(systems) > 1 and not crs:
        raise MobilityError(f"{label}: the files name different coordinate systems; give one file, or mobility.map_crs")

    lines = [line for drawing in drawings for line in drawing.lines]
    rings = [ring for drawing in drawings for ring in drawing.rings]
    # Beside lines, polygons are buildings and parks. Alone, they are the blocks that streets run around.
    mended["polygon outline skipped" if lines else "polygon outline read as a street"] = len(rings)
    lines = lines or rings
    mended["line of under two vertices skipped"] = sum(len(line) < 2 for line in lines)
    if not (lines := [line for line in lines if len(line) >= 2]):
        raise MobilityError(f"{label}: the map has no line of any length; add streets")
    vertices = np.concatenate(lines)
    metres, projection = in_metres(vertices, crs or systems.pop(), label, mended)
    points, lasts = metres[:, 0] + 1j * metres[:, 1], np.cumsum([len(line) for line in lines]) - 1
    starts = np.delete(np.arange(len(points)), lasts)
    drawn = weave(points[starts], points[starts + 1], label, mended)

    graph_nodes = sum(drawing.graph_nodes or 0 for drawing in drawings)
    components = int(drawn.parts().max()) + 1
    joined = join(drawn, label, mended) if components > 1 and not graph_nodes else drawn
    streets = shorten(joined.largest_part())[0]
    if dropped := int(joined.parts().max()):
        mended["component cut off from the largest dropped"] = dropped
        mended["metres of street in dropped components"] = round(joined.lengths().sum() - streets.lengths().sum())
    nodes = graph_nodes or len(np.unique(vertices[:, 0] + 1j * vertices[:, 1]))
    formats = "+".join(sorted({name for name, _ in found}))
    length_m = float(drawn.lengths().sum())
    return LoadedMap(streets, projection, formats, nodes, len(lines), length_m, components, dict(+mended))


def describe_map(source: LoadedMap | str | Path) -> dict[str, Any]:
    """What `trace info` shows of a map, given as a path or already loaded."""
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
