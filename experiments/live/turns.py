"""The agenda as live nodes follow it, and each node's share of what the sensors will measure."""

from collections.abc import Iterator
from itertools import chain

import numpy as np
from msgspec import Struct, structs

from experiments.engine.samples import Samples
from experiments.engine.schedule import MEET, NOBODY, OBSERVE, VISIT, Step, schedule
from experiments.scenario.schema import Scenario
from mobility.movement import Movement

JOIN, FINISH = OBSERVE + 1, OBSERVE + 2


class Turn(Struct, frozen=True, array_like=True, gc=False):
    """An event, with the number that it has in every process."""

    number: int
    time: float
    kind: int
    owner: int
    partner: int = NOBODY
    contact_s: float = 0.0

    @property
    def phones(self) -> tuple[int, ...]:
        return (self.owner, self.partner) if self.kind == MEET else (self.owner,)

    @property
    def needs_server(self) -> bool:
        return self.kind in (JOIN, VISIT)


def turns_of(scenario: Scenario, movement: Movement) -> Iterator[Turn]:
    """All phones join before the agenda, and take their last readings after it. The observer has no turn."""
    phones = range(len(movement.ids))
    steps = (step for step in schedule(scenario, movement) if step.kind != OBSERVE)
    joins = (Step(0.0, JOIN, phone) for phone in phones)
    finishes = (Step(movement.duration_s, FINISH, phone) for phone in phones)
    return (Turn(number, *structs.astuple(step)) for number, step in enumerate(chain(joins, steps, finishes)))


def measured_by(phone: int, samples: Samples) -> bytes:
    """The times, places and values of the phone's samples. The true values are left out."""
    rows = slice(samples.first[phone], samples.first[phone + 1])
    return b"".join(column[rows].tobytes() for column in (samples.time, samples.x, samples.y, samples.measured))


def own_samples(measured: bytes) -> Samples:
    """One phone's measurements, as the samples of a swarm in which it is alone."""
    time, x, y, values = np.frombuffer(measured).reshape(4, -1)
    return Samples(np.array([0, len(time)]), time, x, y, np.full(len(time), np.nan), values)
