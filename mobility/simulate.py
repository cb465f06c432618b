"""Move a population by a model and solve its contacts."""

import math
import pkgutil

import numpy as np

from mobility.detection.solve import find_contacts
from mobility.errors import MobilityError
from mobility.models import BUILT_IN
from mobility.models.model import Model
from mobility.movement import Movement
from mobility.paths import Paths, checked_track
from mobility.settings import MobilitySettings

_MAP_STREAM, _NODE_STREAMS = 0, 1


def simulate(
    settings: MobilitySettings,
    nodes: int,
    duration_s: float,
    seed: np.random.SeedSequence,
    model: type[Model] | None = None,
) -> Movement:
    """Paths and contacts of `nodes` people. `model` replaces the built-in class that the settings name."""
    if nodes < 1 or not 0 < duration_s < math.inf:
        raise MobilityError(f"cannot move {nodes} nodes for {duration_s:g} s: give 1 node or more and a time above 0")
    mover = (model or _built_in(settings.model))(settings, nodes, _stream(seed, _MAP_STREAM))
    tracks = []
    for node in range(nodes):
        waypoints = mover.track(duration_s, _stream(seed, _NODE_STREAMS, node))
        tracks.append(checked_track(waypoints, f"model {settings.model}, node {node}").between(0, duration_s))
    paths = Paths(tuple(tracks))
    ids = tuple(map(str, range(nodes)))
    return Movement(ids, float(duration_s), find_contacts(paths, settings.range_m), paths, settings.model, {})


def _built_in(name: str) -> type[Model]:
    if name not in BUILT_IN:
        raise MobilityError(f"unknown mobility model {name!r}: choose one of {', '.join(BUILT_IN)}")
    model: type[Model] = pkgutil.resolve_name(BUILT_IN[name])
    return model


def _stream(seed: np.random.SeedSequence, *key: int) -> np.random.Generator:
    # seed.spawn() counts its calls, so a second run from the same seed object would differ.
    return np.random.default_rng(np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *key)))
