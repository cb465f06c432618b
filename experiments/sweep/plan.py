"""Points × seeds, with every default filled in, and the hashes that tell which runs and movements are the same."""

import functools
import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import structs

from experiments.engine.movement import DEFAULT_HOURS, model_size, movement_for, with_size_of
from experiments.engine.roles import with_attacker_counts
from experiments.engine.run import build_swarm
from experiments.engine.samples import check_size
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.sweep.code_version import code_version
from experiments.sweep.inputs import Inputs, Parcel
from mobility.movement import Movement
from mobility.traces.settings import TraceSettings

ALWAYS_KEPT = ("mcc", "privacy")
_TRACES_IN_MEMORY = 4


class PointError(InputError):
    """A mistake in the scenario with the index `point`."""

    def __init__(self, point: int, message: str) -> None:
        super().__init__(message)
        self.point = point


@dataclass(frozen=True, eq=False)
class Point:
    scenario: Scenario
    inputs: Inputs
    key: str
    """Covers all that decides a run, but for the seed."""
    mover: Scenario
    """The scenario, cut down to what `movement_for` reads."""
    mobility_key: str

    @property
    def is_recorded(self) -> bool:
        return self.scenario.trace.path is not None


class Plan:
    """The seeds replace the scenarios' own. A trace is read here, once, and workers get its contacts and paths."""

    def __init__(self, scenarios: Iterable[Scenario], seeds: Sequence[int], tables: Iterable[str] = ()) -> None:
        self.seeds = seeds
        self.tables = tuple(sorted({*ALWAYS_KEPT, *tables}))
        self.code = code_version()
        self._parcels: dict[str, Parcel] = {}
        self._movers: dict[str, Scenario] = {}
        self._movement = functools.lru_cache(_TRACES_IN_MEMORY)(self._load)
        self.points = []
        for index, scenario in enumerate(scenarios):
            with _at_point(index):
                self.points.append(self._resolve(scenario))

    def check(self, index: int) -> None:
        """Set up the point's swarm on one second of movement, which finds the mistakes that the schema cannot."""
        point = self.points[index]
        scenario = with_run(point.scenario, crypto="modelled")
        with _at_point(index):
            try:
                build_swarm(scenario, None, replace(self._movement(point.mobility_key)[0], duration_s=1.0))
            except InputError:
                raise
            except Exception:  # A plug-in's own fault may depend on the seed. It is reported with the runs it hits.
                return

    def recorded_movement(self, point: Point) -> Movement:
        movement, digest = self._movement(point.mobility_key)
        if self._key(point.scenario, point.inputs, digest) != point.key:
            raise InputError(f"{point.scenario.trace.path} changed during the sweep. Run the same command again.")
        return movement

    def _resolve(self, scenario: Scenario) -> Point:
        scenario = with_run(scenario, seed=self.seeds[0])
        inputs, trace_digest = Inputs.of(scenario, self._parcels), ""
        if scenario.trace.path is None:
            nodes, hours = model_size(scenario)
            scenario = with_run(scenario, nodes=nodes, hours=hours)
        mover = _mover(scenario)
        mobility_key = _digest(inputs.by_content(mover))
        self._movers.setdefault(mobility_key, mover)
        if scenario.trace.path is not None:
            movement, trace_digest = self._movement(mobility_key)
            scenario = with_size_of(scenario, movement)
        assert scenario.run.nodes
        assert scenario.run.hours
        check_size(scenario, scenario.run.nodes, scenario.run.hours * 3600)
        scenario = with_attacker_counts(scenario, scenario.run.nodes)
        return Point(scenario, inputs, self._key(scenario, inputs, trace_digest), mover, mobility_key)

    def _key(self, scenario: Scenario, inputs: Inputs, trace_digest: str) -> str:
        settings = structs.replace(
            with_run(scenario, seed=0),
            trace=TraceSettings(),
            scoring=structs.replace(scenario.scoring, scorers=scenario.scoring.chosen),
        )
        return _digest([self.code, self.tables, trace_digest, inputs.by_content(settings)])

    def _load(self, mobility_key: str) -> tuple[Movement, str]:
        """A whole trace and its digest, or the first second of a model."""
        mover = self._movers[mobility_key]
        if mover.trace.path is None:
            brief = structs.replace(
                with_run(mover, hours=1 / 3600), mobility=structs.replace(mover.mobility, warmup_s=0)
            )
            return movement_for(brief), ""
        movement = movement_for(mover)
        return movement, _trace_digest(movement)


def with_run(scenario: Scenario, **changes: Any) -> Scenario:
    return structs.replace(scenario, run=structs.replace(scenario.run, **changes))


def _mover(scenario: Scenario) -> Scenario:
    """Groups matter only if one moves in its own way. The sensing interval only sets a limit, which we check apart."""
    blank, run = Scenario(), scenario.run
    moves_apart = any(
        group.own_mobility() or group.area_m or (group.ids and not scenario.trace.path) for group in scenario.groups
    )
    groups = [structs.replace(group, name=None, behaviour=None, options={}, strategy=None) for group in scenario.groups]
    return structs.replace(
        with_run(blank, nodes=run.nodes, hours=run.hours, seed=run.seed),
        mobility=scenario.mobility,
        trace=scenario.trace,
        sensing=structs.replace(blank.sensing, interval_s=(run.hours or DEFAULT_HOURS) * 3600),
        groups=tuple(groups) if moves_apart else (),
    )


def _trace_digest(movement: Movement) -> str:
    """Of what was read, not of the file: some formats also read the files beside it, and the names of folders."""
    contacts, paths = movement.contacts, movement.paths
    facts = [movement.ids, movement.duration_s, movement.format, movement.mended, repr(paths and paths.projection)]
    digest = hashlib.sha256(_digest(facts).encode())
    columns = [column for track in (paths.tracks if paths else ()) for column in (track.t, track.x, track.y)]
    for column in map(np.asarray, (contacts.a, contacts.b, contacts.start, contacts.end, *columns)):
        digest.update(f"{len(column)} ".encode() + column.tobytes())
    return digest.hexdigest()


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:32]


@contextmanager
def _at_point(index: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise PointError(index, str(error)) from error
