"""Describe a movement in a few numbers, and warn if it has too few contacts to judge anyone's trust."""

from typing import Any

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.contacts import Contacts
from mobility.movement import Movement
from mobility.traces.sparse import why_few_meet, why_nobody_meets

# A movement gets a warning if more than this share of its nodes have fewer than this many contacts.
FEW_CONTACTS = 5
MANY_NODES = 0.25
_MOST_IDS_LISTED = 20


def describe(movement: Movement, range_m: float | None = None) -> dict[str, Any]:
    """Return what `trustmeter trace info` shows, as plain values that JSON can hold."""
    contacts = movement.contacts
    per_node = contacts_per_node(movement)
    isolated = np.flatnonzero(per_node == 0)
    component_sizes = _component_sizes(movement)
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
        "contacts_per_node": _statistics(per_node),
        "contact_time_s": _statistics(contacts.end - contacts.start),
        "inter_contact_time_s": _statistics(inter_contact_times(contacts)),
        "zero_length_contacts": int((contacts.end == contacts.start).sum()),
        "isolated_nodes": len(isolated),
        "isolated_ids": [movement.ids[node] for node in isolated[:_MOST_IDS_LISTED]],
        "components": len(component_sizes),
        "largest_component": int(component_sizes.max(initial=0)),
        "columns": dict(movement.columns),
        "mended": dict(movement.mended),
        "warnings": movement_warnings(movement, range_m),
    }


def movement_warnings(movement: Movement, range_m: float | None = None) -> list[str]:
    """Return all that the user should know before trusting a movement, with the doubts about its reading first."""
    return [*movement.doubts, *sparse_warnings(movement, range_m), *unused_value_warnings(movement)]


def unused_value_warnings(movement: Movement) -> list[str]:
    """Return a warning if the trace has a column that may hold the phones' readings, and that is not used."""
    if not movement.unused_columns:
        return []
    listed = ", ".join(map(repr, movement.unused_columns[:10]))
    return [
        f"The trace has values that are not used: {listed}. To give each phone its own recorded values in a run, "
        f"name their column, as in --columns value={movement.unused_columns[0]}."
    ]


def sparse_warnings(movement: Movement, range_m: float | None = None) -> list[str]:
    """Return a warning, with its likely cause, if there are too few contacts to judge anyone.

    The cause is only sought when there is a warning, so this is cheap on a healthy movement.
    """
    nodes = len(movement.ids)
    if nodes == 1:
        return [
            "There is only one node, so nobody meets. A trace needs a folder with a file per person, or a table with "
            "an id column (name it with --columns)."
        ]
    if not len(movement.contacts):
        return [f"Nobody meets, so no node can be judged. {why_nobody_meets(movement, range_m)}"]
    per_node = contacts_per_node(movement)
    with_few = int((per_node < FEW_CONTACTS).sum())
    with_none = int((per_node == 0).sum())
    if with_few <= MANY_NODES * nodes:
        return []
    isolated = f" ({with_none:,} with none)" if with_none else ""
    return [
        f"Too few contacts to judge the nodes: {with_few:,} of {nodes:,} have fewer than {FEW_CONTACTS}{isolated}. "
        f"{why_few_meet(movement, range_m)}"
    ]


def contacts_per_node(movement: Movement) -> Indices:
    """Return how many contacts each node takes part in."""
    return np.bincount(np.concatenate([movement.contacts.a, movement.contacts.b]), minlength=len(movement.ids))


def inter_contact_times(contacts: Contacts) -> Floats:
    """Return the seconds from the end of each contact to the start of the same pair's next."""
    pair = contacts.pair_keys()
    order = np.argsort(pair, kind="stable")
    same_pair = np.diff(pair[order]) == 0
    gaps: Floats = (contacts.start[order][1:] - contacts.end[order][:-1])[same_pair]
    return gaps


def _statistics(values: Floats | Indices) -> dict[str, float] | None:
    if not len(values):
        return None
    low, median, p95, high = np.percentile(values, [0, 50, 95, 100])
    figures = {"min": low, "median": median, "mean": values.mean(), "p95": p95, "max": high}
    return {name: round(float(figure), 3) for name, figure in figures.items()}


def _component_sizes(movement: Movement) -> Indices:
    """Return the sizes of the connected components of the graph whose edges are the pairs that ever meet."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    contacts = movement.contacts
    nodes = len(movement.ids)
    graph = coo_array((np.ones(len(contacts)), (contacts.a, contacts.b)), shape=(nodes, nodes))
    _, component_of_node = connected_components(graph.tocsr(), directed=False)
    return np.bincount(component_of_node)
