"""Turns the groups of hosts in the ONE's settings into TrustMeter's groups: their sizes, movement and radios."""

import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

from experiments.scenario.one_properties import OneProperties

_MOST_HOSTS = 100_000
_LONGEST_PAUSE_S = 1e7
_SLOWEST_MPS = 0.1
_FASTEST_MPS = 100.0
_SMALLEST_AREA_M = 10.0


class _Counterpart(NamedTuple):
    model: str
    difference: str = ""


_ROUTES = _Counterpart("street", "its hosts take shortest paths to random places, not fixed routes")
_MODELS = {
    "RandomWaypoint": _Counterpart("random-waypoint"),
    "ShortestPathMapBasedMovement": _Counterpart("street"),
    "RandomWalk": _Counterpart("random-walk", "its legs are 1 to 50 m long, and bounce off the walls"),
    "RandomDirection": _Counterpart("random-waypoint", "its hosts do not go on to the wall"),
    "MapBasedMovement": _Counterpart("street", "its hosts take shortest paths, and do not turn at random"),
    "CarMovement": _Counterpart("street", "cars use the same streets as everyone"),
    "MapRouteMovement": _ROUTES,
    "BusMovement": _ROUTES,
    "BusTravellerMovement": _Counterpart("street", "its hosts take no bus"),
    "WorkingDayMovement": _Counterpart("daily-routine", "hours and places come from mobility.routine_*"),
    "ClusterMovement": _Counterpart("random-waypoint", "the cluster is a square of the same surface"),
    "StationaryMovement": _Counterpart("random-waypoint", "each host rests in a square of 10 m at its place"),
}


class Square(NamedTuple):
    """An area in the ONE's coordinates, in metres."""

    x: float
    y: float
    side: float


class Radio(NamedTuple):
    """The keys that hold an interface's range and speed."""

    range_key: str
    speed_key: str


@dataclass(frozen=True)
class Motion:
    """How a group moves, in the words of TrustMeter's settings."""

    model: str
    speed_mps: list[float]
    pause_s: list[float]
    square: Square | None = None


def group_sizes(one: OneProperties) -> dict[int, int]:
    """Return the number of hosts for the number of each group that has any."""
    groups = one.count("Scenario.nrofHostGroups")
    if groups is None:
        groups = max((int(found[1]) for key in one.names() if (found := re.match(r"Group(\d{1,3})\.", key))), default=1)
    sizes = {}
    for group in range(1, groups + 1):
        key = one.of_group(group, "nrofHosts")
        size = one.count(key, _MOST_HOSTS)
        if size is None:
            raise one.error(key, f"give the number of hosts in group {group}")
        if size:
            sizes[group] = size
    if not sizes:
        raise one.error(one.of_group(1, "nrofHosts") if groups else "Scenario.nrofHostGroups", "a run needs a host")
    return sizes


def motion_of(one: OneProperties, group: int) -> Motion:
    """Return the nearest movement to a group's. Speeds and waits that are left out are the ONE's: 1 m/s and none."""
    key = one.of_group(group, "movementModel")
    name = one.text(key)
    if not name:
        raise one.error(key, f"name the movement model of group {group}")
    guess = "street" if "map" in name.lower() or one.peek(one.of_group(group, "okMaps")) else "random-waypoint"
    model, difference = _MODELS.get(name, _Counterpart(guess, "TrustMeter has no such model"))
    if difference:
        one.remark(key, f"{name} becomes {model}: {difference}")

    resting = [_LONGEST_PAUSE_S, _LONGEST_PAUSE_S]
    if name == "StationaryMovement":
        place = one.numbers(one.of_group(group, "nodeLocation"), 2)
        return Motion(model, [1.0, 1.0], resting, Square(place[0], place[1], _SMALLEST_AREA_M) if place else None)
    square = None
    if name == "ClusterMovement":
        x, y = one.numbers(one.of_group(group, "clusterCenter"), 2) or (100.0, 100.0)
        radius = one.number(one.of_group(group, "clusterRange")) or 100.0
        square = Square(x, y, max(_SMALLEST_AREA_M, radius * math.sqrt(math.pi)))

    speed_key = one.of_group(group, "speed")
    low, high = _span(one, speed_key, _FASTEST_MPS) or (1.0, 1.0)
    if high == 0:
        one.remark(speed_key, "hosts with a speed of 0 rest where they start")
        return Motion("random-waypoint" if model == "daily-routine" else model, [1.0, 1.0], resting, square)
    if low == 0:
        low = min(_SLOWEST_MPS, high)
        one.remark(speed_key, f"the lowest speed becomes {low:g} m/s, since a trip at 0 would never end")
    pause_s = _span(one, one.of_group(group, "waitTime"), _LONGEST_PAUSE_S) or [0.0, 0.0]
    return Motion(model, [low, high], pause_s, square)


def commonest_radio(one: OneProperties, sizes: dict[int, int]) -> Radio | None:
    """Return the interface with a range that most hosts have, since a run has one radio. Remark on the others."""
    hosts: Counter[Radio] = Counter()
    for group, size in sizes.items():
        interfaces = one.count(one.of_group(group, "nrofInterfaces"))
        for number in range(1, 1 + (1 if interfaces is None else interfaces)):
            if name := one.text(one.of_group(group, f"interface{number}")):
                radio = Radio(f"{name}.transmitRange", f"{name}.transmitSpeed")
            else:  # as the ONE had them before it had interfaces
                radio = Radio(one.of_group(group, "transmitRange"), one.of_group(group, "transmitSpeed"))
            if one.peek(radio.range_key):
                hosts[radio] += size
    working = [radio for radio, _ in hosts.most_common() if (one.number(radio.range_key) or 0) > 0]
    for radio in hosts:
        if not working:
            one.remark(radio.range_key, "a run needs a range above 0")
        elif one.number(radio.range_key) != one.number(working[0].range_key):
            one.remark(radio.range_key, f"all nodes share one range, that of {working[0].range_key}")
    return working[0] if working else None


def _span(one: OneProperties, key: str, most: float) -> list[float] | None:
    """Return a key's lowest and highest value, cut to `most`, or None if it has none."""
    span = one.numbers(key, 2)
    if span is None:
        return None
    if not 0 <= span[0] <= span[1]:
        raise one.error(key, "write the lowest and then the highest, both 0 or more")
    if span[1] > most:
        one.remark(key, f"is cut to {most:,.0f}, the most that a run allows")
    return [min(value, most) for value in span]
