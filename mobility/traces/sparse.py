"""Explain why the nodes of a movement do not meet: they are absent, or they are far apart."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats
from mobility.detection.solve import find_contacts
from mobility.movement import Movement
from mobility.paths import Paths

_SNAPSHOTS = 48
_PAIRS_PER_ROUND = 50
_MOST_ROUNDS = 16


class Approach(NamedTuple):
    """How close two nodes come, and when."""

    metres: float
    time: float
    a: int
    b: int


class Presence(NamedTuple):
    """How many nodes are present, as a step function of time."""

    times: Floats
    """The times at which a node comes or goes."""
    nodes: Floats
    """The number present from each of those times on."""


def why_nobody_meets(movement: Movement, range_m: float | None) -> str:
    """Return the likely cause of a movement without any contact, and its remedy, as sentences for the user."""
    if movement.paths is None:
        return "No contact is left in this part of the trace. Widen --start, --end, --hours, --ids, --nodes or --range."
    times, present = presence(movement.paths)
    times_together = times[:-1][present[:-1] > 1]
    if not times_together.size or times_together[0] > movement.duration_s:
        return (
            "No two nodes are present at the same time. Check that their clocks agree (--zone), or raise --max-gap "
            "if their fixes are far apart in time."
        )
    tracks = tuple(track.between(0, movement.duration_s) for track in movement.paths.tracks)
    closest = closest_approach(replace(movement.paths, tracks=tracks), range_m or 10.0)
    if closest is None:
        return "The nodes are very far apart. Check --coordinates and --columns."
    return (
        f"The closest approach is {_distance_text(closest.metres)}, by {movement.ids[closest.a]} and "
        f"{movement.ids[closest.b]} at {closest.time:,.0f} s{_range_text(range_m)}. "
        "Raise --range, or check the unit of the coordinates."
    )


def why_few_meet(movement: Movement, range_m: float | None) -> str:
    """Return the likely cause of few contacts, and its remedy, judged from snapshots of where everyone is."""
    if movement.paths is None:
        return "Use a longer part of the trace, or choose its active nodes with --ids."
    from scipy.spatial import KDTree

    moments = (np.arange(_SNAPSHOTS) + 0.5) * movement.duration_s / _SNAPSHOTS
    places = np.array([track.at(moments) for track in movement.paths.tracks]).transpose(2, 0, 1)  # moment, node, axis
    snapshots = [snapshot[~np.isnan(snapshot[:, 0])] for snapshot in places]
    to_nearest = []
    for snapshot in snapshots:
        if len(snapshot) > 1:
            distances, _ = KDTree(snapshot).query(snapshot, 2)
            to_nearest.append(np.asarray(distances)[:, 1])  # the very nearest is the node itself
    if not to_nearest:
        return "Two nodes are hardly ever present at the same time. Check their clocks (--zone), or raise --max-gap."
    share = sum(map(len, snapshots)) / _SNAPSHOTS / len(movement.ids)
    whose = f"A node is present for only {share:.0%} of the time (see --max-gap). Its" if share < 0.5 else "A node's"
    typical_m = float(np.median(np.concatenate(to_nearest)))
    return (
        f"{whose} nearest neighbour is typically {_distance_text(typical_m)} away{_range_text(range_m)}. "
        "Raise --range, or use more hours."
    )


def presence(paths: Paths) -> Presence:
    """Return how many nodes are present over time."""
    arrivals = [np.empty(0)]
    departures = [np.empty(0)]
    for track in paths.tracks:
        # +1 before the first waypoint of each stay, and -1 after its last.
        change = np.diff(~np.isnan(track.x) * 1, prepend=0, append=0)
        arrivals.append(track.t[change[:-1] == 1])
        departures.append(track.t[change[1:] == -1])
    come = np.sort(np.concatenate(arrivals))
    go = np.sort(np.concatenate(departures))
    times = np.union1d(come, go)
    present = np.searchsorted(come, times, "right") - np.searchsorted(go, times, "right")
    return Presence(times, present.astype(np.float64))


def closest_approach(paths: Paths, beyond_m: float) -> Approach | None:
    """Return the closest that any two nodes come, given that none comes within `beyond_m`. None if it is not found.

    To avoid comparing all pairs, this lets contact detection do the search. The range is widened until some pairs meet,
    and a sample of those is measured. It is then narrowed to just below the best so far, until nobody meets.
    """
    best = None
    reach_m = 4 * beyond_m
    for _ in range(_MOST_ROUNDS):
        contacts = find_contacts(paths, reach_m)
        if not len(contacts):
            if best:
                break
            reach_m *= 4
            continue
        pairs = np.unique(np.stack([contacts.a, contacts.b], axis=1), axis=0)
        sample = pairs[:: len(pairs) // _PAIRS_PER_ROUND + 1].tolist()
        best = min(_closest_approach_of_pair(paths, a, b) for a, b in sample)
        if len(sample) == len(pairs) or not best.metres <= reach_m:
            break
        reach_m = 0.999 * best.metres
    return best if best and np.isfinite(best.metres) else None


def _closest_approach_of_pair(paths: Paths, a: int, b: int) -> Approach:
    """Minimise the distance over each interval between the two nodes' waypoints, in which their offset is linear."""
    one = paths.tracks[a]
    other = paths.tracks[b]
    times = np.union1d(one.t, other.t)
    duration = np.diff(times)

    def offset_at(when: Floats) -> Floats:
        return np.asarray(np.subtract(one.at(when), other.at(when)))

    # At an interval's ends a node may jump or vanish, so the line is drawn through two moments inside it.
    early = offset_at(times[:-1] + duration / 4)
    late = offset_at(times[1:] - duration / 4)
    change = 2 * (late - early)
    at_start = early - change / 4
    share = np.clip(-(at_start * change).sum(axis=0) / np.maximum((change**2).sum(axis=0), 1e-18), 0, 1)
    distances = np.nan_to_num(np.hypot(*(at_start + share * change)), nan=np.inf)

    best = distances.argmin()
    time = float(times[best] + share[best] * duration[best])
    scale = paths.projection.scale(*one.at(times[best] + duration[best] / 2)) if paths.projection else 1
    return Approach(float(distances[best] / scale), time, a, b)


def _distance_text(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 10_000 else f"{metres:,.1f} m"


def _range_text(range_m: float | None) -> str:
    return f", and the range is {range_m:g} m" if range_m else ""
