"""Makes the runs of a plan that its store lacks, and reads all its runs back in a fixed order."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from experiments.engine.cores import usable_cores
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.sweep.cluster import ClusterWorkers
from experiments.sweep.dispatch import Job, Workers, dispatch
from experiments.sweep.local import LocalWorkers
from experiments.sweep.plan import Plan, Point
from experiments.sweep.store import Record, Store

MAX_JOBS = 1024

Progress = Callable[[int, int], None]
"""Called with the runs done and the runs to do, first with 0. Neither counts the runs that were stored before."""


class Failure(NamedTuple):
    """A run that failed. `point` is the index of its point."""

    point: int
    seed: int
    message: str


@dataclass(eq=False)
class Runs:
    """The stored runs of some points. Records are read from the disk each time, so memory stays flat."""

    store: Store
    point_keys: Sequence[str]
    seeds: Sequence[int]
    oracle_used: bool = False
    computed: int = 0
    reused: int = 0
    failures: list[Failure] = field(default_factory=list)

    def records(self, point: int) -> Iterator[Record]:
        """Yield the runs of the point with this index, in the order of the seeds. Failed runs are left out."""
        return filter(None, (self.store.get(self.point_keys[point], seed) for seed in self.seeds))

    def __iter__(self) -> Iterator[tuple[int, Record]]:
        return ((point, record) for point in range(len(self.point_keys)) for record in self.records(point))


def run_points(
    scenarios: Iterable[Scenario],
    seeds: Sequence[int],
    folder: Path,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    tables: Iterable[str] = (),
) -> Runs:
    """Run each scenario, just as it is, with each seed, unless the store in `folder` has that run already.

    `tables` names result tables to keep besides mcc and privacy.
    """
    check_workers(jobs, scheduler)
    return Backlog(Plan(scenarios, seeds, tables), Store(folder)).work_off(jobs, scheduler, progress)


def check_workers(jobs: int | None, scheduler: str | None) -> None:
    """Raise InputError unless at most one of `jobs` and `scheduler` is given, and has a usable value."""
    if jobs is not None and scheduler is not None:
        raise InputError("--jobs is for this machine and --scheduler for a cluster. Give one of them.")
    if jobs is not None and not (isinstance(jobs, int) and 1 <= jobs <= MAX_JOBS):
        raise InputError(f"--jobs cannot be {jobs!r}. Give a whole number from 1 to {MAX_JOBS}.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"--scheduler cannot be {scheduler!r}. Give its address as tcp://HOST:PORT.")


class Backlog:
    """The runs of a plan that a store lacks. Making it checks their points, and writes nothing."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self._plan = plan
        self._store = store
        self._indices: dict[str, list[int]] = {}  # by key: the points that have it
        self._missing: dict[str, bytes] = {}  # by key: for each seed, whether its run is missing
        self._alike: dict[str, list[Point]] = {}  # by mobility key
        for index, point in enumerate(plan.points):
            self._indices.setdefault(point.key, []).append(index)
            if point.key not in self._missing:
                self._missing[point.key] = bytes(store.get(point.key, seed) is None for seed in plan.seeds)
                self._alike.setdefault(point.mobility_key, []).append(point)
        for points in self._alike.values():
            for point in points:
                if all(self._missing[point.key]):
                    plan.check(self._indices[point.key][0])

    def work_off(self, jobs: int | None, scheduler: str | None, progress: Progress | None) -> Runs:
        """Make and store the missing runs, on `jobs` local workers or on the cluster of `scheduler`."""
        plan = self._plan
        to_do = sum(map(sum, self._missing.values()))
        runs = Runs(self._store, [point.key for point in plan.points], plan.seeds)
        runs.oracle_used = any(point.uses_oracle for point in plan.points)
        runs.reused = len(self._missing) * len(plan.seeds) - to_do
        report = progress or (lambda *_: None)
        report(0, to_do)
        if not to_do:
            return runs
        workers: Workers = ClusterWorkers(scheduler, plan.code) if scheduler else LocalWorkers(jobs or usable_cores())
        with closing(workers):
            for done, ((point, seed), outcome) in enumerate(dispatch(plan, self._batches(), workers), 1):
                if isinstance(outcome, Record):
                    self._store.put(outcome)
                    runs.computed += 1
                else:
                    runs.failures += [Failure(index, seed, outcome.message) for index in self._indices[point.key]]
                report(done, to_do)
        runs.failures.sort()
        return runs

    def _batches(self) -> Iterator[list[Job]]:
        """Yield the missing runs in batches that share a movement.

        Models go seed by seed, so that the runs so far are a fair sample for the time left. Traces go one by one, so
        that each is read once.
        """
        places = range(len(self._plan.seeds))
        groups = self._alike.values()
        modelled = ((points, place) for place in places for points in groups if not points[0].is_recorded)
        recorded = ((points, place) for points in groups if points[0].is_recorded for place in places)
        for kind in (modelled, recorded):
            for points, place in kind:
                if batch := [(point, self._plan.seeds[place]) for point in points if self._missing[point.key][place]]:
                    yield batch
