"""Everything that happens in a run, in the one order that every driver follows."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from experiments.engine.offline import Outages
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from mobility.arrays import Floats
from mobility.movement import Movement

# At one instant, meetings come first (by node numbers), then visits (by node number), then the observer.
MEET, VISIT, OBSERVE = range(3)
NOBODY = -1

Event = tuple[float, int, int, int, float]
"""Time, kind, the node whose turn it is, its partner, and how long they stay in range."""

_CHUNK = 5000


def visit_times(scenario: Scenario, nodes: int, duration_s: float) -> Floats:
    """A row per node. The last column may lie past the end of the run."""
    interval = scenario.upload.interval_s
    slots = stream(scenario.run.seed, "visits").permutation(nodes) + 1
    first = slots * interval / nodes if scenario.upload.staggered else np.full(nodes, interval)
    times: Floats = np.add.outer(first, interval * np.arange(int(duration_s // interval) + 1))
    return times


def observation_times(scenario: Scenario, duration_s: float) -> Floats:
    return np.append(np.arange(0, duration_s, scenario.run.sample_s), duration_s)


def schedule(scenario: Scenario, movement: Movement) -> Iterator[Event]:
    contacts, duration_s = movement.contacts, movement.duration_s
    visits = visit_times(scenario, len(movement.ids), duration_s)
    visitors, rounds = np.nonzero(visits <= duration_s)
    parts: list[tuple[ArrayLike, ...]] = [
        (contacts.start, MEET, contacts.a, contacts.b, contacts.end - contacts.start),
        (visits[visitors, rounds], VISIT, visitors, NOBODY, 0.0),
        (observation_times(scenario, duration_s), OBSERVE, NOBODY, NOBODY, 0.0),
    ]
    columns = [np.concatenate(column) for column in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)]
    order = np.lexsort(columns[3::-1])
    if scenario.offline.share:
        # NOBODY lies before every node's switches, and so is always online.
        outages, (times, _, owners, partners, _) = Outages(scenario, len(movement.ids), duration_s), columns
        order = order[(outages.is_online(owners, times) & outages.is_online(partners, times))[order]]
    for start in range(0, len(order), _CHUNK):
        rows = order[start : start + _CHUNK]
        yield from zip(*(column[rows].tolist() for column in columns), strict=True)
