"""Who is where: the scenario's model or trace, cut to the run's nodes and hours."""

import msgspec

from experiments.errors import InputError
from experiments.plugins import resolve
from experiments.scenario.schema import Scenario
from experiments.streams import seed_for
from mobility.contacts import Contacts
from mobility.movement import Movement
from mobility.paths import Paths

DEFAULT_NODES = 100
DEFAULT_HOURS = 24.0


def movement_for(scenario: Scenario) -> Movement:
    run = scenario.run
    if scenario.trace.path is None:
        from mobility.models import BUILT_IN
        from mobility.models.model import Model
        from mobility.simulate import simulate

        model = resolve(scenario.mobility.model, BUILT_IN, Model, "mobility.model")
        nodes, duration_s = run.nodes or DEFAULT_NODES, (run.hours or DEFAULT_HOURS) * 3600
        return simulate(scenario.mobility, nodes, duration_s, seed_for(run.seed, "mobility"), model)

    from mobility.traces.load import load_trace

    trace = load_trace(scenario.trace, scenario.mobility.range_m)
    if run.nodes is not None and run.nodes > len(trace.ids):
        raise InputError(f"{scenario.trace.path} has {len(trace.ids)} nodes, not {run.nodes}. Leave out --nodes.")
    return _cut(trace, run.nodes or len(trace.ids), duration_of(run.hours, trace.duration_s))


def duration_of(hours: float | None, trace_s: float) -> float:
    # Hours that were resolved from the trace's own length must give that length again, to the last bit.
    return trace_s if hours is None or hours == trace_s / 3600 else hours * 3600


def _cut(trace: Movement, nodes: int, duration_s: float) -> Movement:
    whole = trace.contacts
    kept = (whole.b < nodes) & (whole.start <= duration_s)
    contacts = Contacts(whole.a[kept], whole.b[kept], whole.start[kept], whole.end[kept].clip(max=duration_s))
    paths = None if trace.paths is None else Paths(trace.paths.tracks[:nodes])
    return Movement(trace.ids[:nodes], duration_s, contacts, paths, trace.format, trace.mended)


def with_size_of(scenario: Scenario, movement: Movement) -> Scenario:
    """The scenario with its nodes and hours filled in."""
    hours = scenario.run.hours or movement.duration_s / 3600
    if hours == 0:
        raise InputError(f"{scenario.trace.path} lasts 0 s. Give the length of the run with --hours.")
    return msgspec.structs.replace(
        scenario, run=msgspec.structs.replace(scenario.run, nodes=len(movement.ids), hours=hours)
    )
