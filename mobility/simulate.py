"""Move a population by its models and solve its contacts."""

import inspect
import math
import pkgutil
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import structs

from mobility.detection.solve import find_contacts
from mobility.errors import MobilityError
from mobility.models import BUILT_IN
from mobility.models.model import OPEN_AREA_PER_NODE_M2, STREET_AREA_PER_NODE_M2, Model
from mobility.models.world import Box, World, lay_out
from mobility.movement import Movement
from mobility.paths import Paths, Track, checked_track
from mobility.settings import MobilitySettings

_MAP_STREAM, _NODE_STREAMS = 0, 1


@dataclass(frozen=True)
class Crowd:
    """A group of nodes that moves in its own way. The map, the extent and the range are the run's, not its own."""

    count: int
    settings: MobilitySettings
    model: type[Model] | None = None
    area_m: Box | None = None
    """x0, y0, x1, y1 from the world's lower left corner."""


def simulate(
    settings: MobilitySettings,
    nodes: int,
    duration_s: float,
    seed: np.random.SeedSequence,
    model: type[Model] | None = None,
    crowds: Sequence[Crowd] = (),
) -> Movement:
    """Paths and contacts of `nodes` people. `model` replaces the built-in class that the settings name.

    The crowds take the first node indices, in order, and the rest move by `settings`.
    """
    if nodes < 1 or not 0 < duration_s < math.inf:
        raise MobilityError(f"cannot move {nodes} nodes for {duration_s:g} s: give 1 node or more and a time above 0")
    everyone = _everyone(settings, nodes, model, crowds)
    on_streets = sum(crowd.count for crowd in everyone if _wants_streets(crowd))
    wanted_m2 = on_streets * STREET_AREA_PER_NODE_M2 + (nodes - on_streets) * OPEN_AREA_PER_NODE_M2
    areas = [crowd.area_m for crowd in everyone if crowd.area_m]
    world = lay_out(settings, wanted_m2, areas, _stream(seed, _MAP_STREAM))

    tracks: dict[int, Track] = {}
    for crowd, members in _alike(everyone):
        track = _mover(crowd, len(members), world, _stream(seed, _MAP_STREAM))
        tracks |= {node: track(node, duration_s, _stream(seed, _NODE_STREAMS, node)) for node in members}
    paths = Paths(tuple(tracks[node] for node in range(nodes)), world.projection)
    ids = tuple(map(str, range(nodes)))
    contacts = find_contacts(paths, settings.range_m)
    return Movement(ids, float(duration_s), contacts, paths, settings.model, dict(world.mended))


def _everyone(
    settings: MobilitySettings, nodes: int, model: type[Model] | None, crowds: Sequence[Crowd]
) -> list[Crowd]:
    counts = [crowd.count for crowd in crowds]
    if min(counts, default=0) < 0 or sum(counts) > nodes:
        raise MobilityError(f"groups of {counts} nodes do not fit a run of {nodes}: change a count or the run's nodes")
    everyone = []
    for crowd in (*crowds, Crowd(nodes - sum(counts), settings, model)):
        own = crowd.settings
        if own.model != settings.model and own.options == settings.options:
            own = structs.replace(own, options={})  # inherited from the run, and meant for its model
        own = structs.replace(own, map=settings.map, range_m=settings.range_m)
        everyone.append(
            replace(crowd, settings=own, model=crowd.model or (model if own.model == settings.model else None))
        )
    return [crowd for crowd in everyone if crowd.count]


def _alike(everyone: list[Crowd]) -> list[tuple[Crowd, list[int]]]:
    """Crowds that move alike share one model, so that splitting a population changes no path."""
    kinds: list[Crowd] = []
    members: list[list[int]] = []
    first = 0
    for crowd in everyone:
        if (kind := replace(crowd, count=0)) not in kinds:
            kinds.append(kind)
            members.append([])
        members[kinds.index(kind)] += range(first, first + crowd.count)
        first += crowd.count
    return list(zip(kinds, members, strict=True))


def _mover(
    crowd: Crowd, count: int, world: World, rng: np.random.Generator
) -> Callable[[int, float, np.random.Generator], Track]:
    """Build the crowd's model, and return what gives a node's track in the world's place and the run's time."""
    left, bottom, right, top = box = world.box(crowd.area_m)
    settings = structs.replace(crowd.settings, width_m=right - left, height_m=top - bottom)
    options: dict[str, Any] = dict(settings.options)
    if _wants_streets(crowd):
        options["streets"] = world.streets_in(box)
        left = bottom = 0.0  # streets lie in the world's coordinates already
    model = _model(crowd)
    try:
        inspect.signature(model).bind(settings, count, rng, **options)
    except TypeError as error:
        raise MobilityError(f"cannot build the model {settings.model}: {error}. Check mobility.options") from None
    try:
        mover = model(settings, count, rng, **options)
    except MobilityError:
        raise
    except ValueError as error:
        raise MobilityError(f"the model {settings.model} refuses its settings: {error}") from error
    warmup_s = getattr(mover, "warmup_s", 0.0) if settings.warmup_s is None else settings.warmup_s

    def track(node: int, duration_s: float, rng: np.random.Generator) -> Track:
        t, x, y = checked_track(mover.track(warmup_s + duration_s, rng), f"model {settings.model}, node {node}")
        t = np.where(t == warmup_s + duration_s, duration_s, t - warmup_s)  # rounding must not end a track early
        return Track(t, x + left, y + bottom).between(0, duration_s)

    return track


def _wants_streets(crowd: Crowd) -> bool:
    return "streets" in inspect.signature(_model(crowd)).parameters


def _model(crowd: Crowd) -> type[Model]:
    if crowd.model:
        return crowd.model
    if (name := crowd.settings.model) not in BUILT_IN:
        raise MobilityError(f"unknown mobility model {name!r}: choose one of {', '.join(BUILT_IN)}")
    model: type[Model] = pkgutil.resolve_name(BUILT_IN[name])
    return model


def _stream(seed: np.random.SeedSequence, *key: int) -> np.random.Generator:
    # seed.spawn() counts its calls, so a second run from the same seed object would differ.
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *key)))
