"""From a scenario to its result."""

from collections.abc import Callable

from msgspec import structs

from experiments.engine.movement import movement_for, with_size_of
from experiments.engine.roles import with_attacker_counts
from experiments.engine.schedule import schedule
from experiments.engine.swarm import Swarm
from experiments.metrics.tables import result_of
from experiments.results.run import RunResult
from experiments.scenario.errors import InputError
from experiments.scenario.gc_tuning import allow_for
from experiments.scenario.schema import Scenario
from mobility.movement import Movement
from p2p.errors import LocalError

Progress = Callable[[float], None]


def build_swarm(scenario: Scenario, progress: Progress | None = None, movement: Movement | None = None) -> Swarm:
    """A swarm at time 0, whose `scenario` has every default filled in. `movement` spares computing it again."""
    movement = movement or movement_for(scenario)
    scenario = with_attacker_counts(with_size_of(scenario, movement), len(movement.ids))
    if scenario.privacy.curious_server is None:
        privacy = structs.replace(scenario.privacy, curious_server=bool(scenario.scoring.chosen))
        scenario = structs.replace(scenario, privacy=privacy)
    return Swarm(scenario, movement, progress)


def run_swarm(swarm: Swarm, plain: bool | None = None) -> RunResult:
    play(swarm, plain)
    return result_of(swarm)


def play(swarm: Swarm, plain: bool | None = None) -> None:
    """`plain` performs the events in a loop instead of a trio task per node. The tables are the same.

    It is the default with modelled crypto, where waking a task would cost more than the event itself.
    """
    if plain is None:
        plain = swarm.scenario.run.crypto == "modelled"
    allow_for(len(swarm.phones))
    events = schedule(swarm.scenario, swarm.movement)
    try:
        if plain:
            for event in events:
                swarm.perform(event)
        else:
            from experiments.engine.virtual_time import run_tasks

            run_tasks(len(swarm.phones), events, swarm.perform)
    except LocalError as error:
        raise InputError(f"a plug-in broke the protocol: {error}") from error
