"""What a study is given to work with: seeds, cores, a place for reusable results, and a way to show progress."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeAlias, TypeVar

from experiments.studies.parallel import completed

Point = TypeVar("Point")
Outcome = TypeVar("Outcome")

# Takes a label, and gives a function to call with the fraction done.
Stage: TypeAlias = Callable[[str], AbstractContextManager[Callable[[float], None]]]


def silent(label: str) -> AbstractContextManager[Callable[[float], None]]:
    return nullcontext(lambda fraction: None)


@dataclass(frozen=True)
class Context:
    seeds: Sequence[int]
    store: Path
    jobs: int | None = None
    scheduler: str | None = None
    stage: Stage = silent

    def map(
        self, function: Callable[[Point], Outcome], points: Sequence[Point], label: str = "Measuring"
    ) -> list[Outcome]:
        """`function` of each point, in their order."""
        outcomes: dict[int, Outcome] = {}
        with self.stage(label) as advance:
            for index, outcome in completed(function, points, self.jobs, self.scheduler):
                outcomes[index] = outcome
                advance(len(outcomes) / len(points))
        return [outcomes[index] for index in range(len(points))]

    def over_seeds(
        self, function: Callable[[Point, int], Outcome], points: Sequence[Point], label: str = "Measuring"
    ) -> list[list[Outcome]]:
        """For each point, `function(point, seed)` of each seed. All points share the seeds, so they pair up."""
        flat = self.map(partial(_apply, function), [(point, seed) for point in points for seed in self.seeds], label)
        return [flat[start : start + len(self.seeds)] for start in range(0, len(flat), len(self.seeds))]


def _apply(function: Callable[[Point, int], Outcome], task: tuple[Point, int]) -> Outcome:
    return function(*task)
