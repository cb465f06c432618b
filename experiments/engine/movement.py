"""Who is where: the scenario's model or trace, cut to the run's nodes and hours."""

from dataclasses import replace

from msgspec import structs

from experiments.engine.samples import check_size
from experiments.scenario.errors import InputError
from experiments.scenario.plugins import resolve
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import seed_for
from mobility.errors import MobilityError
from mobility.movement import Movement

DEFAULT_NODES = 100
DEFAULT_HOURS = 24.0


def movement_for(scenario: Scenario) -> Movement:
    try:
        return _simulated(scenario) if scenario.trace.path is None else _recorded(scenario)
    except MobilityError as error:
        raise InputError(str(error)) from error


def model_size(scenario: Scenario) -> tuple[int, float]:
    """The nodes and hours of a run without a trace."""
    run = scenario.run
    return run.nodes or max(DEFAULT_NODES, sum(group.size for group in scenario.groups)), run.hours or DEFAULT_HOURS


def _simulated(scenario: Scenario) -> Movement:
    from mobility.models import BUILT_IN
    from mobility.models.model import Model
    from mobility.simulate import Crowd, simulate

    run, settings = scenario.run, scenario.mobility
    crowds = []
    for number, group in enumerate(scenario.groups):
        if group.ids is not None:
            raise InputError(f"groups.{number}.ids names the nodes of a trace. With a model, give a count.")
        try:
            own = structs.replace(settings, **group.own_mobility())
            own.__post_init__()
        except ValueError as error:
            raise InputError(f"groups.{number}: {error}") from error
        model = resolve(own.model, BUILT_IN, Model, f"groups.{number}.model" if group.model else "mobility.model")
        crowds.append(Crowd(group.size, own, model, group.area_m))
    nodes, hours = model_size(scenario)
    duration_s = hours * 3600
    check_size(scenario, nodes, duration_s)
    model = resolve(settings.model, BUILT_IN, Model, "mobility.model")
    return simulate(settings, nodes, duration_s, seed_for(run.seed, "mobility"), model, crowds)


def _recorded(scenario: Scenario) -> Movement:
    from mobility.traces.formats import BUILT_IN
    from mobility.traces.load import load_trace
    from mobility.traces.reader import Reader
    from mobility.traces.select import keep_nodes, window

    run, settings = scenario.run, scenario.trace
    if scenario.mobility.map is not None:
        raise InputError("mobility.map is for a model, and a trace replaces the model. Give --map or --trace.")
    for number, group in enumerate(scenario.groups):
        if group.own_mobility() or group.area_m:
            raise InputError(f"groups.{number}: the trace says how nodes move. Remove model, speed, pause and area.")
    reader = None if settings.format is None else resolve(settings.format, BUILT_IN, Reader, "trace.format")
    trace = load_trace(settings, scenario.mobility.range_m, reader)
    if run.nodes is not None and run.nodes != len(trace.ids):
        if run.nodes > len(trace.ids):
            raise InputError(f"run.nodes: {settings.path} has only {len(trace.ids)} nodes. Leave out --nodes.")
        trace = keep_nodes(trace, range(run.nodes))
    # Hours that were resolved from the trace's own length must give that length again, to the last bit.
    if run.hours is None or run.hours == trace.duration_s / 3600:
        return trace
    duration_s = run.hours * 3600
    return window(trace, 0, duration_s) if duration_s < trace.duration_s else replace(trace, duration_s=duration_s)


def with_size_of(scenario: Scenario, movement: Movement) -> Scenario:
    """The scenario with its nodes and hours filled in."""
    hours = scenario.run.hours or movement.duration_s / 3600
    if hours == 0:
        raise InputError(f"{scenario.trace.path} lasts 0 s. Give the length of the run with --hours.")
    return structs.replace(scenario, run=structs.replace(scenario.run, nodes=len(movement.ids), hours=hours))
