"""Cut a movement down to some of its nodes, or to a window of its time. What is left out is counted."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from mobility.contacts import Contacts
from mobility.errors import MobilityError
from mobility.movement import Movement, Series


def keep_nodes(movement: Movement, indices: Iterable[int]) -> Movement:
    """Return the movement of only these nodes, in the order that they had. The clock stays as it is."""
    kept = sorted(set(map(int, indices)))
    new_index = np.full(len(movement.ids), -1, dtype=np.int32)
    new_index[kept] = np.arange(len(kept))
    contacts = movement.contacts
    paths = movement.paths
    a = new_index[contacts.a]
    b = new_index[contacts.b]
    inside = (a >= 0) & (b >= 0)
    values = movement.values
    left_out = {
        "node outside the subset left out": len(movement.ids) - len(kept),
        "contact outside the subset left out": int((~inside).sum()),
    }
    return replace(
        with_counts(movement, left_out),
        ids=tuple(movement.ids[index] for index in kept),
        contacts=Contacts(a[inside], b[inside], contacts.start[inside], contacts.end[inside]),
        paths=None if paths is None else replace(paths, tracks=tuple(paths.tracks[index] for index in kept)),
        values=values and values._replace(series=tuple(values.series[index] for index in kept)),
    )


def window(movement: Movement, start_s: float = 0.0, end_s: float | None = None) -> Movement:
    """Return the movement from `start_s` to `end_s`, with `start_s` as the new time 0. Every node stays."""
    end_s = movement.duration_s if end_s is None else min(end_s, movement.duration_s)
    if not 0 <= start_s < end_s:
        raise MobilityError(f"the window is empty: give a --start from 0 to below {end_s:.10g} s, where it ends")
    contacts = movement.contacts
    paths = movement.paths
    start = np.maximum(contacts.start, start_s)
    end = np.minimum(contacts.end, end_s)
    # A contact that only touches an edge lies outside, unless it never had any length.
    inside = (start < end) | ((start == end) & (contacts.start == contacts.end))
    left_out = {
        "contact outside the window left out": int((~inside).sum()),
        "contact cut at the window's edge": int((inside & ((start > contacts.start) | (end < contacts.end))).sum()),
    }
    if paths is not None:
        parts = (track.between(start_s, end_s) for track in paths.tracks)
        paths = replace(paths, tracks=tuple(part._replace(t=part.t - start_s) for part in parts))
    contacts = Contacts.merged(contacts.a[inside], contacts.b[inside], start[inside] - start_s, end[inside] - start_s)
    values = movement.values
    return replace(
        with_counts(movement, left_out),
        duration_s=float(end_s - start_s),
        contacts=contacts,
        paths=paths,
        clock_s=None if movement.clock_s is None else movement.clock_s + start_s,
        values=values and values._replace(series=tuple(Series(one.t - start_s, one.value) for one in values.series)),
    )


def with_counts(movement: Movement, more: dict[str, int]) -> Movement:
    """Return the movement with these counts added to its `mended`."""
    return replace(movement, mended=dict(sorted((Counter(movement.mended) + Counter(more)).items())))
