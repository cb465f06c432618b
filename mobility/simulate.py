"""Move a population by its mobility models, and solve its contacts.

A population is one or more crowds, each with its own model and settings. All of them move in one `World`, so they can
meet. Each model is built once, and then asked for one track per node.

The map and every node have a random stream of their own. A node's path therefore does not depend on what other nodes
draw, and a longer run begins like a shorter one.
"""

import inspect
import math
import pkgutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import structs

from mobility.detection.solve import find_contacts
from mobility.errors import MobilityError
from mobility.models import BUILT_IN
from mobility.models.model import OPEN_AREA_PER_NODE_M2, STREET_AREA_PER_NODE_M2, Model
from mobility.models.world import Area, World, build_world
from mobility.movement import Movement
from mobility.paths import Paths, Track, checked_track
from mobility.phases import phase
from mobility.settings import MobilitySettings

_MAP_STREAM = 0
_NODE_STREAMS = 1


@dataclass(frozen=True)
class Crowd:
    """A group of nodes that moves in its own way. The map, the extent and the range are the run's, not its own."""

    count: int
    settings: MobilitySettings
    model: type[Model] | None = None
    """A class to use instead of the built-in model that the settings name."""
    area_m: Area | None = None
    """The rectangle that the crowd stays in: x0, y0, x1, y1 from the world's lower left corner."""


def simulate(
    settings: MobilitySettings,
    nodes: int,
    duration_s: float,
    seed: np.random.SeedSequence,
    model: type[Model] | None = None,
    crowds: Sequence[Crowd] = (),
) -> Movement:
    """Return the paths and contacts of `nodes` people. `model` replaces the built-in class that the settings name.

    The crowds take the first node indices, in order, and the rest move by `settings`.
    """
    if nodes < 1 or not 0 < duration_s < math.inf:
        raise MobilityError(f"cannot move {nodes} nodes for {duration_s:g} s: give 1 node or more and a time above 0")
    population = _all_crowds(settings, nodes, model, crowds)
    on_streets = sum(crowd.count for crowd in population if _uses_streets(crowd))
    wanted_m2 = on_streets * STREET_AREA_PER_NODE_M2 + (nodes - on_streets) * OPEN_AREA_PER_NODE_M2
    areas = [crowd.area_m for crowd in population if crowd.area_m]
    with phase("laying out the map"):
        world = build_world(settings, wanted_m2, areas, _stream(seed, _MAP_STREAM))

    tracks: dict[int, Track] = {}
    with phase("drawing the paths"):
        for crowd, members in _merge_equal_crowds(population):
            placed = _PlacedModel(crowd, len(members), world, _stream(seed, _MAP_STREAM))
            for node in members:
                tracks[node] = placed.track(node, duration_s, _stream(seed, _NODE_STREAMS, node))
    paths = Paths(tuple(tracks[node] for node in range(nodes)), world.projection)
    return Movement(
        ids=tuple(map(str, range(nodes))),
        duration_s=float(duration_s),
        contacts=find_contacts(paths, settings.range_m),
        paths=paths,
        format=settings.model,
        mended=dict(world.mended),
    )


def _all_crowds(
    settings: MobilitySettings, nodes: int, model: type[Model] | None, crowds: Sequence[Crowd]
) -> list[Crowd]:
    """Return the given crowds and one of all remaining nodes, each with the run's map and range. None is empty."""
    counts = [crowd.count for crowd in crowds]
    if min(counts, default=0) < 0 or sum(counts) > nodes:
        raise MobilityError(f"groups of {counts} nodes do not fit a run of {nodes}: change a count or the run's nodes")
    population = []
    for crowd in (*crowds, Crowd(nodes - sum(counts), settings, model)):
        own = structs.replace(crowd.settings, map=settings.map, range_m=settings.range_m)
        has_runs_model = own.model == settings.model
        if not has_runs_model and own.options == settings.options:
            own = structs.replace(own, options={})  # inherited from the run, and meant for its model
        population.append(replace(crowd, settings=own, model=crowd.model or (model if has_runs_model else None)))
    return [crowd for crowd in population if crowd.count]


def _merge_equal_crowds(population: list[Crowd]) -> list[tuple[Crowd, list[int]]]:
    """Return each distinct way of moving, with the nodes that move so.

    Crowds that differ only in size share one model, so that splitting a population changes no path.
    """
    kinds: list[Crowd] = []
    members: list[list[int]] = []
    first = 0
    for crowd in population:
        kind = replace(crowd, count=0)
        if kind not in kinds:
            kinds.append(kind)
            members.append([])
        members[kinds.index(kind)] += range(first, first + crowd.count)
        first += crowd.count
    return list(zip(kinds, members, strict=True))


class _PlacedModel:
    """A crowd's model, placed in the world and on the run's clock.

    A model counts metres from the corner of its own area, and seconds from the start of its warm-up.
    """

    def __init__(self, crowd: Crowd, count: int, world: World, rng: np.random.Generator) -> None:
        box = world.box(crowd.area_m)
        settings = structs.replace(crowd.settings, width_m=box.width, height_m=box.height)
        options: dict[str, Any] = dict(settings.options)
        self._shift_x = box.left
        self._shift_y = box.bottom
        if _uses_streets(crowd):
            options["streets"] = world.streets_in(box)
            self._shift_x = self._shift_y = 0.0  # streets lie in the world's coordinates already
        self._name = settings.model
        self._model = _build_model(_model_class(crowd), settings, count, rng, options)
        self._warmup_s = getattr(self._model, "warmup_s", 0.0) if settings.warmup_s is None else settings.warmup_s

    def track(self, node: int, duration_s: float, rng: np.random.Generator) -> Track:
        """Return one node's track from 0 to `duration_s`, in the world's coordinates and without the warm-up."""
        total_s = self._warmup_s + duration_s
        t, x, y = checked_track(self._model.track(total_s, rng), f"model {self._name}, node {node}")
        t = np.where(t == total_s, duration_s, t - self._warmup_s)  # rounding must not end a track early
        return Track(t, x + self._shift_x, y + self._shift_y).between(0, duration_s)


def _build_model(
    model: type[Model], settings: MobilitySettings, count: int, rng: np.random.Generator, options: dict[str, Any]
) -> Model:
    """Call a model's constructor. Raises MobilityError if the options do not fit it, or if it refuses them."""
    try:
        inspect.signature(model).bind(settings, count, rng, **options)
    except TypeError as error:
        raise MobilityError(f"cannot build the model {settings.model}: {error}. Check mobility.options") from None
    try:
        return model(settings, count, rng, **options)
    except MobilityError:
        raise
    except ValueError as error:
        raise MobilityError(f"the model {settings.model} refuses its settings: {error}") from error


def _uses_streets(crowd: Crowd) -> bool:
    """Return whether the crowd's model asks for the street map, by having a parameter `streets`."""
    return "streets" in inspect.signature(_model_class(crowd)).parameters


def _model_class(crowd: Crowd) -> type[Model]:
    if crowd.model:
        return crowd.model
    name = crowd.settings.model
    if name not in BUILT_IN:
        raise MobilityError(f"unknown mobility model {name!r}: choose one of {', '.join(BUILT_IN)}")
    model: type[Model] = pkgutil.resolve_name(BUILT_IN[name])
    return model


def _stream(seed: np.random.SeedSequence, *key: int) -> np.random.Generator:
    """Return a fresh generator for the random stream that `key` names."""
    # seed.spawn() counts its calls, so a second run from the same seed object would differ.
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *key)))
