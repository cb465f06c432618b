"""Everything that is due in a run, in the one order that every driver follows.

At one instant, meetings come first (by node numbers), then visits (by node number), then the look at the standings.
A meeting or visit of a phone that is offline is left out.
"""

from collections.abc import Iterator

import numpy as np
from msgspec import Struct
from numpy.typing import ArrayLike, NDArray

from experiments.scenario.schema import Scenario
from experiments.scenario.streams import stream
from mobility.arrays import Floats
from mobility.movement import Movement

MEET, VISIT, OBSERVE = range(3)
NOBODY = -1

_STEPS_AT_ONCE = 5000


class Step(Struct, frozen=True, gc=False):
    """One entry of the schedule: a meeting, a visit, or a look at the standings."""

    time: float
    kind: int
    owner: int
    """The phone that calls or visits."""
    partner: int = NOBODY
    contact_s: float = 0.0
    """How long the two stay in range."""


def visit_times(scenario: Scenario, nodes: int, duration_s: float) -> Floats:
    """Return each node's visits as a row. The last column may lie past the end of the run."""
    interval = scenario.upload.interval_s
    slots = stream(scenario.run.seed, "visits").permutation(nodes) + 1
    first = slots * interval / nodes if scenario.upload.staggered else np.full(nodes, interval)
    times: Floats = np.add.outer(first, interval * np.arange(int(duration_s // interval) + 1))
    return times


def observation_times(scenario: Scenario, duration_s: float) -> Floats:
    """Return the times of the rows of mcc.csv, from 0 to the end of the run."""
    return np.append(np.arange(0, duration_s, scenario.run.sample_s), duration_s)


def schedule(scenario: Scenario, movement: Movement) -> Iterator[Step]:
    """Yield the steps of a run in order."""
    contacts = movement.contacts
    duration_s = movement.duration_s
    visits = visit_times(scenario, len(movement.ids), duration_s)
    visitors, rounds = np.nonzero(visits <= duration_s)
    # Each holds the fields of `Step`, as columns or as single values.
    parts: list[tuple[ArrayLike, ...]] = [
        (contacts.start, MEET, contacts.a, contacts.b, contacts.end - contacts.start),
        (visits[visitors, rounds], VISIT, visitors, NOBODY, 0.0),
        (observation_times(scenario, duration_s), OBSERVE, NOBODY, NOBODY, 0.0),
    ]
    columns = [np.concatenate(column) for column in zip(*(np.broadcast_arrays(*part) for part in parts), strict=True)]
    times, kinds, owners, partners, _ = columns
    order = np.lexsort((partners, owners, kinds, times))
    if scenario.offline.share:
        outages = Outages(scenario, len(movement.ids), duration_s)
        order = order[(outages.is_online(owners, times) & outages.is_online(partners, times))[order]]
    for start in range(0, len(order), _STEPS_AT_ONCE):
        rows = order[start : start + _STEPS_AT_ONCE]
        yield from map(Step, *(column[rows].tolist() for column in columns))


class Outages:
    """When the phones' radios are off. An offline phone still senses, but it neither swaps nor visits.

    Each affected phone starts online, and alternates between spells on and off of exponential length. All switches
    lie on one sorted axis, each phone's in a stretch of its own, so a phone is online after an even number of them.
    """

    def __init__(self, scenario: Scenario, nodes: int, duration_s: float) -> None:
        settings = scenario.offline
        seed = scenario.run.seed
        self._stretch = duration_s + 1
        affected = np.sort(stream(seed, "who is offline").permutation(nodes)[: round(settings.share * nodes)])
        switches: list[float] = []
        for node in affected:
            rng = stream(seed, "offline", int(node))
            time = 0.0
            while (time := time + rng.exponential(settings.online_s)) < duration_s:
                switches.append(node * self._stretch + time)
                time += rng.exponential(settings.offline_s)
                switches.append(node * self._stretch + min(time, duration_s + 0.5))
        self._switches = np.array(switches)

    def is_online(self, nodes: NDArray[np.integer], times: Floats) -> NDArray[np.bool_]:
        """Tell whether each node is online at its time. `NOBODY` lies before all switches, and so always is."""
        online: NDArray[np.bool_] = np.searchsorted(self._switches, nodes * self._stretch + times, "right") % 2 == 0
        return online
