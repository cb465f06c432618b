"""Write connection events and external movement for the ONE simulator."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mobility.contacts import Contacts
from mobility.export.rows import evenly_spaced, in_batches, number_text, with_brief_jumps
from mobility.files.totals import is_totals_label
from mobility.paths import Paths, concatenate_tracks

_WORD = re.compile(r"[\w.:/-]+")
_HOST = re.compile(r"[^0-9]*([0-9]{1,9})")


def can_hold_id(name: str) -> bool:
    """Return whether an id can stand in a row of fields that have no quoting."""
    return bool(_WORD.fullmatch(name)) and not is_totals_label(name)


def are_addresses(ids: Sequence[str]) -> bool:
    """Return whether the ONE can use these ids. It takes the number that ends each for an address, counted from 0."""
    hosts = [_HOST.fullmatch(name) for name in ids]
    return {int(host[1]) for host in hosts if host} == set(range(len(ids)))


def connection_lines(ids: Sequence[str], contacts: Contacts) -> Iterator[str]:
    """Yield `t CONN a b up` and `t CONN a b down` for each contact, in time order."""
    times = np.concatenate([contacts.start, contacts.end])
    # A stable sort keeps the `up` of a zero-length contact before its `down`.
    order = np.argsort(times, kind="stable")
    row = order % max(len(contacts), 1)
    is_start = order < len(contacts)
    for time, a, b, up in in_batches(times[order], contacts.a[row], contacts.b[row], is_start):
        yield f"{number_text(time)} CONN {ids[int(a)]} {ids[int(b)]} {'up' if up else 'down'}\n"


def movement_lines(ids: Sequence[str], paths: Paths) -> Iterator[str]:
    """Yield the line of bounds, and then `t id x y` for each waypoint, in time order."""
    tracks = [with_brief_jumps(track) for track in paths.tracks]
    node = np.repeat(np.arange(len(paths)), [len(track.t) for track in tracks])
    t, x, y = concatenate_tracks(tracks)
    order = np.argsort(t, kind="stable")
    west, south, east, north = paths.bounds()
    bounds = (t[order[0]], t[order[-1]], west, east, south, north)
    yield " ".join(number_text(float(bound)) for bound in bounds) + "\n"
    for time, who, at_x, at_y in in_batches(t[order], node[order], x[order], y[order]):
        yield f"{number_text(time)} {ids[int(who)]} {number_text(at_x)} {number_text(at_y)}\n"


def is_regular(paths: Paths) -> bool:
    """Return whether every node has a position at the same, evenly spaced times, as the ONE requires."""
    times = paths.tracks[0].t
    return evenly_spaced(times) and all(np.array_equal(track.t, times) for track in paths.tracks)
