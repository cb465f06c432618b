"""Plans a sweep: fills in each point's defaults, and finds which runs and which movements are the same.

A *point* is one combination of the varied values, and a *run* is a point with a seed. A point's key hashes its
settings, the content of its inputs and our own code, so a stored run is reused only where all of those are the same.
Its mobility key hashes only what moves the nodes, so that one movement per seed serves all the points that differ in
other ways.
"""

import functools
import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from msgspec import structs

from experiments.engine.campaign import uses_oracle
from experiments.engine.movement import DEFAULT_HOURS, model_size, movement_for, with_size_of
from experiments.engine.roles import with_attacker_counts
from experiments.engine.run import build_swarm, check_learnable
from experiments.engine.samples import check_size
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.sweep.code_version import code_version
from experiments.sweep.inputs import InputReader, Inputs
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
    """One scenario of a sweep, with every default filled in."""

    scenario: Scenario
    inputs: Inputs
    """What a run needs once it has its movement."""
    key: str
    """A hash of all that decides a run, but for the seed."""
    mover: Scenario
    """The scenario, cut down to what `movement_for` reads."""
    mover_inputs: Inputs
    mobility_key: str
    """Covers all that decides a movement. Points that have the same one share their movements."""
    trace_digest: str
    uses_oracle: bool

    @property
    def is_recorded(self) -> bool:
        """Whether its movement comes from a trace, and so is the same for every seed."""
        return self.scenario.trace.path is not None


class Plan:
    """The points and seeds of a sweep. Making it raises PointError for a point that cannot be resolved.

    The seeds replace the scenarios' own. A trace is read here, once, and the workers get its contacts and paths.
    """

    def __init__(self, scenarios: Iterable[Scenario], seeds: Sequence[int], tables: Iterable[str] = ()) -> None:
        self.seeds = seeds
        self.tables = tuple(sorted({*ALWAYS_KEPT, *tables}))
        self.code = code_version()
        self._reader = InputReader()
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
                build_swarm(scenario, replace(self._movement(point.mobility_key)[0], duration_s=1.0))
            except InputError:
                raise
            except Exception:  # A plug-in's own fault may depend on the seed. It is reported with the runs it hits.
                return

    def recorded_movement(self, point: Point) -> Movement:
        """Return the point's trace. Raises InputError if it had to be read again, and has changed."""
        movement, digest = self._movement(point.mobility_key)
        if digest != point.trace_digest:
            raise InputError(f"{point.scenario.trace.path} changed during the sweep. Run the same command again.")
        return movement

    def _resolve(self, scenario: Scenario) -> Point:
        scenario = with_run(scenario, seed=self.seeds[0])
        trace_digest = ""
        if scenario.trace.path is None:
            nodes, hours = model_size(scenario)
            scenario = with_run(scenario, nodes=nodes, hours=hours)
        mover = _mover(scenario)
        mover_inputs = self._reader.inputs_of(mover)
        mobility_key = _digest(mover_inputs.by_content(mover))
        self._movers.setdefault(mobility_key, mover)
        if scenario.trace.path is not None:
            movement, trace_digest = self._movement(mobility_key)
            scenario = with_size_of(scenario, movement)
        assert scenario.run.nodes
        assert scenario.run.hours
        check_size(scenario, scenario.run.nodes, scenario.run.hours * 3600)
        if scenario.privacy.learns:
            check_learnable(scenario, scenario.run.nodes, scenario.run.hours * 3600)
        scenario = with_attacker_counts(scenario, scenario.run.nodes)
        # Only the learned server's training runs move nodes of their own, and so need the map.
        unused_map = () if scenario.privacy.learns else scenario.mobility.map_paths
        return Point(
            scenario=scenario,
            inputs=self._reader.inputs_of(scenario).without(unused_map),
            key=self._key(scenario, trace_digest),
            mover=mover,
            mover_inputs=mover_inputs,
            mobility_key=mobility_key,
            trace_digest=trace_digest,
            uses_oracle=uses_oracle(scenario),
        )

    def _key(self, scenario: Scenario, trace_digest: str) -> str:
        settings = structs.replace(
            with_run(scenario, seed=0),
            trace=TraceSettings(),
            scoring=structs.replace(scenario.scoring, scorers=scenario.scoring.chosen),
        )
        return _digest([self.code, self.tables, trace_digest, self._reader.inputs_of(settings).by_content(settings)])

    def _load(self, mobility_key: str) -> tuple[Movement, str]:
        """Return a whole trace and its digest, or the first second of a model and no digest."""
        mover = self._movers[mobility_key]
        if mover.trace.path is None:
            brief = structs.replace(
                with_run(mover, hours=1 / 3600), mobility=structs.replace(mover.mobility, warmup_s=0)
            )
            return movement_for(brief), ""
        movement = movement_for(mover)
        return movement, _trace_digest(movement)


def with_run(scenario: Scenario, **changes: Any) -> Scenario:
    """Return the scenario with some keys of its [run] section changed."""
    return structs.replace(scenario, run=structs.replace(scenario.run, **changes))


def _mover(scenario: Scenario) -> Scenario:
    """Return the scenario with all reset that has no bearing on its movement.

    Groups matter only if one moves in its own way. The sensing interval only sets a limit on the run's size, which is
    checked apart.
    """
    blank = Scenario()
    run = scenario.run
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
    """Hash what was read, not the file: some formats also read the files beside it, and the names of folders."""
    contacts = movement.contacts
    paths = movement.paths
    facts = [movement.ids, movement.duration_s, movement.format, movement.mended, repr(paths and paths.projection)]
    values = movement.values
    facts += [movement.clock_s, movement.unused_columns, values and values.column]
    digest = hashlib.sha256(_digest(facts).encode())
    columns = [column for track in (paths.tracks if paths else ()) for column in (track.t, track.x, track.y)]
    columns += [column for series in (values.series if values else ()) for column in series]
    for column in map(np.asarray, (contacts.a, contacts.b, contacts.start, contacts.end, *columns)):
        digest.update(f"{len(column)} ".encode() + column.tobytes())
    return digest.hexdigest()


def _digest(data: Any) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:32]


@contextmanager
def _at_point(index: int) -> Iterator[None]:
    """Turn an InputError into one that knows its point."""
    try:
        yield
    except InputError as error:
        raise PointError(index, str(error)) from error
