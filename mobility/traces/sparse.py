"""Why people in a movement do not meet: they are absent, or they are far apart."""

from dataclasses import replace

import numpy as np

from mobility.arrays import Floats
from mobility.detection.solve import find_contacts
from mobility.movement import Movement
from mobility.paths import Paths

_SNAPSHOTS = 48
_PAIRS_PER_ROUND = 50
_MOST_ROUNDS = 16


def why_nobody_meets(movement: Movement, range_m: float | None) -> str:
    if movement.paths is None:
        return "No contact is left in this part of the trace. Widen --start, --end, --hours, --ids, --nodes or --range."
    times, present = presence(movement.paths)
    if not (together := times[:-1][present[:-1] > 1]).size or together[0] > movement.duration_s:
        return (
            "No two nodes are present at the same time. Check that their clocks agree (--zone), or raise --max-gap "
            "if their fixes are far apart in time."
        )
    paths = replace(movement.paths, tracks=tuple(t.between(0, movement.duration_s) for t in movement.paths.tracks))
    found = closest_approach(paths, range_m or 10.0)
    if found is None:
        return "The nodes are very far apart. Check --coordinates and --columns."
    metres, time, a, b = found
    return (
        f"The closest approach is {_length(metres)}, by {movement.ids[a]} and {movement.ids[b]} at {time:,.0f} s"
        f"{_against(range_m)}. Raise --range, or check the unit of the coordinates."
    )


def why_few_meet(movement: Movement, range_m: float | None) -> str:
    if movement.paths is None:
        return "Use a longer part of the trace, or choose its active nodes with --ids."
    from scipy.spatial import KDTree

    moments = (np.arange(_SNAPSHOTS) + 0.5) * movement.duration_s / _SNAPSHOTS
    places = np.array([track.at(moments) for track in movement.paths.tracks]).transpose(2, 0, 1)
    crowds = [snapshot[~np.isnan(snapshot[:, 0])] for snapshot in places]
    nearest = [np.asarray(KDTree(crowd).query(crowd, 2)[0])[:, 1] for crowd in crowds if len(crowd) > 1]
    if not nearest:
        return "Two nodes are hardly ever present at the same time. Check their clocks (--zone), or raise --max-gap."
    share = sum(map(len, crowds)) / _SNAPSHOTS / len(movement.ids)
    absent = f"A node is present for only {share:.0%} of the time (see --max-gap). Its" if share < 0.5 else "A node's"
    return (
        f"{absent} nearest neighbour is typically {_length(float(np.median(np.concatenate(nearest))))} away"
        f"{_against(range_m)}. Raise --range, or use more hours."
    )


def presence(paths: Paths) -> tuple[Floats, Floats]:
    """The times at which the number of present nodes changes, and that number from each of them on."""
    arrivals, departures = [np.empty(0)], [np.empty(0)]
    for track in paths.tracks:
        edges = np.diff(~np.isnan(track.x) * 1, prepend=0, append=0)
        arrivals.append(track.t[edges[:-1] == 1])
        departures.append(track.t[edges[1:] == -1])
    come, go = np.sort(np.concatenate(arrivals)), np.sort(np.concatenate(departures))
    times = np.union1d(come, go)
    return times, (np.searchsorted(come, times, "right") - np.searchsorted(go, times, "right")).astype(np.float64)


def closest_approach(paths: Paths, beyond_m: float) -> tuple[float, float, int, int] | None:
    """Distance, time and the two nodes: widen the range until someone meets, then narrow it until nobody does."""
    best, reach = None, 4 * beyond_m
    for _ in range(_MOST_ROUNDS):
        contacts = find_contacts(paths, reach)
        if not len(contacts):
            if best:
                break
            reach *= 4
            continue
        pairs = np.unique(np.stack([contacts.a, contacts.b], axis=1), axis=0)
        sample = pairs[:: len(pairs) // _PAIRS_PER_ROUND + 1].tolist()
        best = min((*_closest(paths, a, b), a, b) for a, b in sample)
        if len(sample) == len(pairs) or not best[0] <= reach:
            break
        reach = 0.999 * best[0]
    return best if best and np.isfinite(best[0]) else None


def _closest(paths: Paths, a: int, b: int) -> tuple[float, float]:
    one, other = paths.tracks[a], paths.tracks[b]
    times = np.union1d(one.t, other.t)
    took = np.diff(times)
    # Positions inside each interval, because at its ends a node may jump or vanish.
    early, late = (np.subtract(one.at(at), other.at(at)) for at in (times[:-1] + took / 4, times[1:] - took / 4))
    shift = 2 * (late - early)
    offset = early - shift / 4
    share = np.clip(-(offset * shift).sum(axis=0) / np.maximum((shift**2).sum(axis=0), 1e-18), 0, 1)
    distances = np.nan_to_num(np.hypot(*(offset + share * shift)), nan=np.inf)
    leg = distances.argmin()
    time = float(times[leg] + share[leg] * took[leg])
    stretch = paths.projection.scale(*one.at(times[leg] + took[leg] / 2)) if paths.projection else 1
    return float(distances[leg] / stretch), time


def _length(metres: float) -> str:
    return f"{metres / 1000:,.1f} km" if metres >= 10_000 else f"{metres:,.1f} m"


def _against(range_m: float | None) -> str:
    return f", and the range is {range_m:g} m" if range_m else ""
