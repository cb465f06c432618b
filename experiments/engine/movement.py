"""Makes a run's movement: the paths and contacts of the scenario's model or trace, cut to its nodes and hours."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

from msgspec import structs
from numpy.random import Generator

from experiments.engine.samples import check_size
from experiments.scenario.constructors import build, scenario_options, takes
from experiments.scenario.errors import InputError
from experiments.scenario.plugins import resolve
from experiments.scenario.schema import Scenario
from experiments.scenario.streams import seed_for
from mobility.errors import MobilityError
from mobility.movement import Movement
from mobility.paths import Track
from mobility.settings import MobilitySettings
from mobility.traces.settings import TraceSettings

if TYPE_CHECKING:
    from mobility.models.model import Model
    from mobility.traces.reader import Reader
    from mobility.traces.source import Source

DEFAULT_NODES = 100
DEFAULT_HOURS = 24.0


def movement_for(scenario: Scenario) -> Movement:
    """Simulate the scenario's model or read its trace. Raises InputError if that cannot be done."""
    try:
        return _simulated(scenario) if scenario.trace.path is None else _recorded(scenario)
    except MobilityError as error:
        raise InputError(str(error)) from error


def model_size(scenario: Scenario) -> tuple[int, float]:
    """Return the nodes and hours of a run without a trace."""
    run = scenario.run
    return run.nodes or max(DEFAULT_NODES, sum(group.size for group in scenario.groups)), run.hours or DEFAULT_HOURS


def _simulated(scenario: Scenario) -> Movement:
    from mobility.models import BUILT_IN
    from mobility.models.model import Model
    from mobility.simulate import Crowd, simulate

    settings = scenario.mobility
    # Groups move alike only if they have the very same class.
    adapted = cache(_adapted_model)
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
        crowds.append(Crowd(group.size, own, adapted(model), group.area_m))
    nodes, hours = model_size(scenario)
    duration_s = hours * 3600
    check_size(scenario, nodes, duration_s)
    model = resolve(settings.model, BUILT_IN, Model, "mobility.model")
    return simulate(settings, nodes, duration_s, seed_for(scenario.run.seed, "mobility"), adapted(model), crowds)


def _recorded(scenario: Scenario) -> Movement:
    from mobility.traces.formats import BUILT_IN
    from mobility.traces.load import load_trace
    from mobility.traces.reader import Reader
    from mobility.traces.select import keep_nodes, window

    run = scenario.run
    settings = scenario.trace
    if scenario.mobility.map is not None:
        raise InputError("mobility.map is for a model, and a trace replaces the model. Give --map or --trace.")
    for number, group in enumerate(scenario.groups):
        if group.own_mobility() or group.area_m:
            raise InputError(f"groups.{number}: the trace says how nodes move. Remove model, speed, pause and area.")
    reader = None
    if settings.format is not None:
        reader = _adapted_reader(resolve(settings.format, BUILT_IN, Reader, "trace.format"), settings)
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
    """Return the scenario with its nodes and hours filled in from `movement`."""
    hours = scenario.run.hours or movement.duration_s / 3600
    if hours == 0:
        raise InputError(f"{scenario.trace.path} lasts 0 s. Give the length of the run with --hours.")
    return structs.replace(scenario, run=structs.replace(scenario.run, nodes=len(movement.ids), hours=hours))


def _adapted_model(cls: type) -> "type[Model]":
    """Wrap a model in a class that `mobility` can build its own way, so that the constructor gets what it names."""

    class Adapted:
        def __init__(self, settings: MobilitySettings, nodes: int, rng: Generator, **options: object) -> None:
            supplies = {"settings": settings, "nodes": nodes, "rng": rng}
            if takes(cls, "streets"):
                supplies["streets"] = options.pop("streets")
            scenario = Scenario(mobility=settings)
            self._model: Model = _build(cls, "mobility", scenario, options, supplies, ["settings", "nodes", "rng"])
            self.warmup_s: float = getattr(self._model, "warmup_s", 0.0)

        def track(self, duration_s: float, rng: Generator) -> Track:
            return self._model.track(duration_s, rng)

    class AdaptedToStreets(Adapted):
        """`mobility` gives the street map to a constructor that has a parameter for it."""

        def __init__(
            self, settings: MobilitySettings, nodes: int, rng: Generator, streets: object = None, **options: object
        ) -> None:
            super().__init__(settings, nodes, rng, streets=streets, **options)

    return AdaptedToStreets if takes(cls, "streets") else Adapted


def _adapted_reader(cls: type, settings: TraceSettings) -> "type[Reader]":
    """Wrap a trace format in a class that takes no arguments, so that its constructor gets what it names."""
    reader: Reader = _build(cls, "trace", Scenario(trace=settings), {}, {})

    class Adapted:
        def recognises(self, source: "Source") -> bool:
            return reader.recognises(source)

        def read(self, source: "Source", settings: TraceSettings, range_m: float) -> Movement:
            return reader.read(source, settings, range_m)

    return Adapted


def _build(
    cls: type,
    section: str,
    scenario: Scenario,
    options: Mapping[str, object],
    supplies: Mapping[str, object],
    positional_form: Sequence[str] = (),
) -> Any:
    """Build a model or a trace format from its own `section` alone, since runs that agree in it share a movement."""
    setting = "mobility.options" if section == "mobility" else "trace.format"
    for key in scenario_options(cls).values():
        if str(key).partition(".")[0] != section:
            raise MobilityError(f"{cls.__name__}.scenario_options names {key!r}. It may name only keys of [{section}].")
    try:
        return build(cls, setting, scenario, options, supplies, positional_form, getattr(scenario, section))
    except InputError as error:
        raise MobilityError(str(error)) from error
