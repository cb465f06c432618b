"""What a study's `measure` works with: its seeds, the workers, a store of finished runs, and progress bars."""

import traceback
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic, TypeAlias, TypeVar

from experiments.engine.cores import usable_cores
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from experiments.sweep.cluster import ClusterWorkers
from experiments.sweep.dispatch import Workers
from experiments.sweep.engine import Runs, run_points
from experiments.sweep.local import LocalWorkers
from experiments.sweep.tasks import Failed, loaded_code

Point = TypeVar("Point")
Outcome = TypeVar("Outcome")

# Opens a progress bar with a label, and gives a function to call with the fraction done.
Stage: TypeAlias = Callable[[str], AbstractContextManager[Callable[[float], None]]]


def silent(label: str) -> AbstractContextManager[Callable[[float], None]]:
    """The `Stage` that shows no progress."""
    return nullcontext(lambda fraction: None)


@dataclass(frozen=True)
class Context:
    """Spreads a study's work over this machine's cores or a cluster, and shows its progress."""

    seeds: Sequence[int]
    store: Path  # a folder for results that a later call can reuse
    jobs: int | None = None  # local processes; None is one per core
    scheduler: str | None = None  # the address of a Dask scheduler, in place of local processes
    stage: Stage = silent

    def map(
        self, function: Callable[[Point], Outcome], points: Sequence[Point], label: str = "Measuring"
    ) -> list[Outcome]:
        """Return `function(point)` for each point, in the points' order. What the function raises is raised here."""
        outcomes: dict[int, Outcome] = {}
        with self.stage(label) as advance:
            for index, outcome in self._as_completed(function, points):
                outcomes[index] = outcome
                advance(len(outcomes) / len(points))
        return [outcomes[index] for index in range(len(points))]

    def over_seeds(
        self, function: Callable[[Point, int], Outcome], points: Sequence[Point], label: str = "Measuring"
    ) -> list[list[Outcome]]:
        """Return `function(point, seed)` for each point and seed, indexed in that order.

        All points get the same seeds, so their outcomes can be compared seed by seed.
        """
        tasks = [(point, seed) for point in points for seed in self.seeds]
        outcomes = self.map(partial(_call_with_seed, function), tasks, label)
        per_point = len(self.seeds)
        return [outcomes[start : start + per_point] for start in range(0, len(outcomes), per_point)]

    def run_scenarios(
        self,
        scenarios: Sequence[Scenario],
        seeds: Sequence[int],
        label: str,
        describe: Callable[[int, int], str],
        tables: Iterable[str] = (),
    ) -> Runs:
        """Run each scenario with each seed as a sweep does, reusing the runs that the store already holds.

        `tables` names result tables to keep besides the usual ones. If runs fail, InputError names the first of them
        by `describe(index of its scenario, seed)`.
        """
        with self.stage(label) as advance:
            runs = run_points(
                scenarios,
                seeds,
                self.store,
                jobs=self.jobs,
                scheduler=self.scheduler,
                progress=lambda done, total: advance(done / total if total else 1.0),
                tables=tables,
            )
        if runs.failures:
            first = runs.failures[0]
            raise InputError(
                f"{len(runs.failures)} of the runs failed, first {describe(first.point, first.seed)}: {first.message} "
                "Run the same command again: finished runs are kept."
            )
        return runs

    def _as_completed(
        self, function: Callable[[Point], Outcome], points: Sequence[Point]
    ) -> Iterator[tuple[int, Outcome]]:
        """Yield each point's index and outcome as it finishes. A single job runs in this process."""
        jobs = min(self.jobs or usable_cores(), len(points))
        if self.scheduler is None and jobs <= 1:
            yield from enumerate(map(function, points))
            return
        workers: Workers = ClusterWorkers(self.scheduler, loaded_code()) if self.scheduler else LocalWorkers(jobs)
        with closing(workers):
            submitted = 0
            for done in range(len(points)):
                while submitted < min(len(points), done + workers.capacity()):
                    workers.submit(submitted, partial(_call_in_worker, function, points[submitted]))
                    submitted += 1
                index, answer = workers.next_answer()
                if isinstance(answer, Failed):
                    raise InputError(f"A part of the study failed: {answer.message}")
                if isinstance(answer, Exception):
                    raise answer
                yield index, answer.outcome


@dataclass(frozen=True)
class _Returned(Generic[Outcome]):
    """What a function returned in a worker. It is wrapped because a bare None means that the worker died."""

    outcome: Outcome


def _call_with_seed(function: Callable[[Point, int], Outcome], task: tuple[Point, int]) -> Outcome:
    point, seed = task
    return function(point, seed)


def _call_in_worker(function: Callable[[Point], Outcome], point: Point) -> _Returned[Outcome] | Exception:
    """Call the function, and return any exception so that the parent process can raise it."""
    try:
        return _Returned(function(point))
    except InputError as error:
        return InputError(str(error))  # A subclass with arguments of its own could not be unpickled.
    except Exception as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        return error
