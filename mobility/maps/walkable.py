"""Decide from OpenStreetMap's tags whether people can walk along a line.

Exports to other formats keep these tags as properties or columns, so every format that has them is judged here. Each
function returns the reason for leaving a line out, under which it is counted, or None for a line to keep.
"""

from collections.abc import Mapping

NO_STREET = "line that is no street (a river, a railway, a wall) left out"
_CLOSED = "street that is private or closed to pedestrians left out"
_NOT_FOR_WALKING = "motorway, cycleway or other road not meant for walking left out"
_NOT_BUILT = "street that is planned, being built or gone left out"

_OTHER_FEATURES = frozenset(
    [
        "admin_level",
        "aerialway",
        "aeroway",
        "amenity",
        "barrier",
        "boundary",
        "building",
        "landuse",
        "leisure",
        "man_made",
        "natural",
        "power",
        "railway",
        "water",
        "waterway",
    ]
)
TAG_NAMES = _OTHER_FEATURES | {"highway", "fclass"}
"""The tags that say what a line is. Geofabrik's extracts have `fclass` in place of all the others."""

_OTHER_CLASSES = frozenset(
    [
        "river",
        "stream",
        "canal",
        "drain",
        "rail",
        "light_rail",
        "subway",
        "tram",
        "monorail",
        "narrow_gauge",
        "funicular",
    ]
)
_VEHICLES_ONLY = frozenset(["motorway", "motorway_link", "cycleway", "busway", "bus_guideway", "raceway", "escape"])
_UNBUILT = frozenset(["proposed", "planned", "construction", "abandoned", "disused", "razed", "no"])
_ALLOWED = frozenset(["yes", "designated", "permissive", "official", "destination"])
_FORBIDDEN = frozenset(["no", "private", "use_sidepath"])


def text_tags(properties: Mapping[str, object]) -> dict[str, str]:
    """Return a feature's properties as tags in lower case, without those that an export left empty."""
    tags = {name.strip().lower(): str(value).strip().lower() for name, value in properties.items()}
    return {name: value for name, value in tags.items() if value not in ("", "none", "null", "nan")}


def why_no_street(tags: Mapping[str, str]) -> str | None:
    """Return a reason if the tags say that a line is something else than a street. A line without tags is a street."""
    if "highway" in tags:
        return None
    # Other sources use these words for a street's own facts, as in barrier=false.
    is_other = any(tags[name] not in ("no", "false", "0") for name in _OTHER_FEATURES & tags.keys())
    return NO_STREET if is_other or tags.get("route") == "ferry" or tags.get("fclass") in _OTHER_CLASSES else None


def why_not_walkable(tags: Mapping[str, str]) -> str | None:
    """Return a reason if a line is no street, or one that pedestrians may not use. `foot` overrules `access`."""
    if reason := why_no_street(tags):
        return reason
    kind = tags.get("highway") or tags.get("fclass")
    if kind in _UNBUILT:
        return _NOT_BUILT
    if tags.get("foot") in _ALLOWED:
        return None
    if tags.get("foot") in _FORBIDDEN or tags.get("access") in _FORBIDDEN:
        return _CLOSED
    has_sidewalk = tags.get("sidewalk") in ("yes", "both", "left", "right")
    if (kind in _VEHICLES_ONLY or tags.get("motorroad") == "yes") and not has_sidewalk:
        return _NOT_FOR_WALKING
    return None
