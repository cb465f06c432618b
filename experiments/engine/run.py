"""From a scenario to the record of its run."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from msgspec import structs

from experiments.engine.events import EventBus, Observer
from experiments.engine.movement import movement_for, with_size_of
from experiments.engine.record import RunRecord
from experiments.engine.roles import with_attacker_counts
from experiments.engine.schedule import OBSERVE, Step, schedule
from experiments.engine.swarm import AnySwarm, assemble_swarm
from experiments.scenario.errors import InputError
from experiments.scenario.gc_tuning import allow_for
from experiments.scenario.schema import Scenario
from mobility.movement import Movement
from p2p.errors import LocalError

Progress = Callable[[float], None]
"""Is told the fraction of the run that is done."""


def build_swarm(scenario: Scenario, movement: Movement | None = None, observers: Iterable[Observer] = ()) -> AnySwarm:
    """Return a swarm at time 0, whose `scenario` has every default filled in. `movement` spares computing it again."""
    movement = movement or movement_for(scenario)
    scenario = with_attacker_counts(with_size_of(scenario, movement), len(movement.ids))
    if scenario.privacy.curious_server is None:
        privacy = structs.replace(scenario.privacy, curious_server=bool(scenario.scoring.chosen))
        scenario = structs.replace(scenario, privacy=privacy)
    events = EventBus()
    for observer in observers:
        events.add_observer(observer)
    with _blaming_plugins():
        return assemble_swarm(scenario, movement, events)


def simulate(swarm: AnySwarm, progress: Progress | None = None, plain: bool | None = None) -> RunRecord:
    """Take a swarm through its whole schedule, and return the record.

    `plain` takes the steps in a loop instead of a trio task per node, with the same result. It is the default with
    modelled crypto, where waking a task would cost more than the step itself.
    """
    if plain is None:
        plain = swarm.scenario.run.crypto == "modelled"
    allow_for(len(swarm.phones))
    steps = schedule(swarm.scenario, swarm.movement)
    if progress:
        steps = _reporting(steps, progress, swarm.movement.duration_s)
    with _blaming_plugins():
        if plain:
            for step in steps:
                swarm.handle_step(step)
        else:
            from experiments.engine.virtual_time import run_tasks

            run_tasks(len(swarm.phones), steps, swarm.handle_step)
    return swarm.record()


def _reporting(steps: Iterator[Step], progress: Progress, duration_s: float) -> Iterator[Step]:
    """Pass the steps on, and report the progress after each observation."""
    for step in steps:
        yield step
        if step.kind == OBSERVE:
            progress(step.time / duration_s)


@contextmanager
def _blaming_plugins() -> Iterator[None]:
    """Our own parts keep the protocol's rules, so a breach is the user's to mend."""
    try:
        yield
    except LocalError as error:
        raise InputError(f"a plug-in broke the protocol: {error}") from error
