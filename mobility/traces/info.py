"""A movement in a few numbers, and whether it has enough contacts to judge anyone."""

from typing import Any

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.contacts import Contacts
from mobility.movement import Movement
from mobility.traces.sparse import why_few_meet, why_nobody_meets

FEW_CONTACTS = 5
MANY_NODES = 0.25
_MOST_NAMED = 20


def describe(movement: Movement, range_m: float | None = None) -> dict[str, Any]:
    """What `trustmeter trace info` shows, as plain values that JSON can hold."""
    contacts, counts = movement.contacts, contacts_per_node(movement)
    isolated, sizes = np.flatnonzero(counts == 0), _component_sizes(movement)
    facts: dict[str, Any] = {
        "format": movement.format,
        "kind": "contacts" if movement.paths is None else "positions",
        "nodes": len(movement.ids),
        "contacts": len(contacts),
        "pairs": contacts.pair_count(),
        "duration_s": movement.duration_s,
    }
    if movement.paths is not None:
        west, south, east, north = movement.paths.bounds()
        facts |= {"range_m": range_m, "width_m": round(east - west, 1), "height_m": round(north - south, 1)}
    return facts | {
        "contacts_per_node": _spread(counts),
        "contact_time_s": _spread(contacts.end - contacts.start),
        "inter_contact_time_s": _spread(inter_contact_times(contacts)),
        "zero_length_contacts": int((contacts.end == contacts.start).sum()),
        "isolated_nodes": len(isolated),
        "isolated_ids": [movement.ids[node] for node in isolated[:_MOST_NAMED]],
        "components": len(sizes),
        "largest_component": int(sizes.max(initial=0)),
        "mended": dict(movement.mended),
        "warnings": sparse_warnings(movement, range_m),
    }


def sparse_warnings(movement: Movement, range_m: float | None = None) -> list[str]:
    """Why there are too few contacts to judge anyone. On a healthy movement it only counts each node's contacts."""
    nodes = len(movement.ids)
    if nodes == 1:
        return [
            "There is only one node, so nobody meets. A trace needs a folder with a file per person, or a table with "
            "an id column (name it with --columns)."
        ]
    if not len(movement.contacts):
        return [f"Nobody meets, so no node can be judged. {why_nobody_meets(movement, range_m)}"]
    counts = contacts_per_node(movement)
    few, none = int((counts < FEW_CONTACTS).sum()), int((counts == 0).sum())
    if few <= MANY_NODES * nodes:
        return []
    isolated = f" ({none:,} with none)" if none else ""
    return [
        f"Too few contacts to judge the nodes: {few:,} of {nodes:,} have fewer than {FEW_CONTACTS}{isolated}. "
        f"{why_few_meet(movement, range_m)}"
    ]


def contacts_per_node(movement: Movement) -> Indices:
    return np.bincount(np.concatenate([movement.contacts.a, movement.contacts.b]), minlength=len(movement.ids))


def inter_contact_times(contacts: Contacts) -> Floats:
    """From the end of each contact to the start of the same pair's next."""
    pair = contacts.a.astype(np.int64) << 32 | contacts.b
    order = np.argsort(pair, kind="stable")
    gaps: Floats = (contacts.start[order][1:] - contacts.end[order][:-1])[np.diff(pair[order]) == 0]
    return gaps


def _spread(values: Floats | Indices) -> dict[str, float] | None:
    if not len(values):
        return None
    low, median, p95, high = np.percentile(values, [0, 50, 95, 100])
    figures = {"min": low, "median": median, "mean": values.mean(), "p95": p95, "max": high}
    return {name: round(float(figure), 3) for name, figure in figures.items()}


def _component_sizes(movement: Movement) -> Indices:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    contacts, nodes = movement.contacts, len(movement.ids)
    graph = coo_array((np.ones(len(contacts)), (contacts.a, contacts.b)), shape=(nodes, nodes))
    return np.bincount(connected_components(graph.tocsr(), directed=False)[1])
