"""Connection events and external movement for the ONE simulator."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mobility.contacts import Contacts
from mobility.export.waypoints import in_batches, number, with_brief_jumps
from mobility.files.totals import names_totals
from mobility.paths import Paths

_WORD = re.compile(r"[\w.:/-]+")
_HOST = re.compile(r"[^0-9]*([0-9]{1,9})")


def fits(name: str) -> bool:
    """Whether an id can stand in a row of fields that have no quoting."""
    return bool(_WORD.fullmatch(name)) and not names_totals(name)


def are_addresses(ids: Sequence[str]) -> bool:
    """The ONE takes the number that ends an id for a host's address, and its hosts count from 0."""
    hosts = [_HOST.fullmatch(name) for name in ids]
    return {int(host[1]) for host in hosts if host} == set(range(len(ids)))


def connection_lines(ids: Sequence[str], contacts: Contacts) -> Iterator[str]:
    times = np.concatenate([contacts.start, contacts.end])
    # A stable sort keeps the `up` of a zero-length contact before its `down`.
    order = np.argsort(times, kind="stable")
    row = order % max(len(contacts), 1)
    for time, a, b, event in in_batches(times[order], contacts.a[row], contacts.b[row], order):
        yield f"{number(time)} CONN {ids[int(a)]} {ids[int(b)]} {'up' if event < len(contacts) else 'down'}\n"


def movement_lines(ids: Sequence[str], paths: Paths) -> Iterator[str]:
    tracks = [with_brief_jumps(track) for track in paths.tracks]
    node = np.repeat(np.arange(len(paths)), [len(track.t) for track in tracks])
    t, x, y = (np.concatenate(column) for column in zip(*tracks, strict=True))
    order = np.argsort(t, kind="stable")
    west, south, east, north = paths.bounds()
    yield " ".join(number(float(bound)) for bound in (t[order[0]], t[order[-1]], west, east, south, north)) + "\n"
    for time, who, at_x, at_y in in_batches(t[order], node[order], x[order], y[order]):
        yield f"{number(time)} {ids[int(who)]} {number(at_x)} {number(at_y)}\n"


def is_regular(paths: Paths) -> bool:
    """Whether every node has a position at the same, evenly spaced times, as the ONE requires."""
    times = paths.tracks[0].t
    even = len(times) < 2 or bool(np.ptp(np.diff(times)) < 1e-6)
    return even and all(np.array_equal(t, times) and not np.isnan(x).any() for t, x, _ in paths.tracks)
