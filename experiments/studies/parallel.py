"""Call a function on many points: in this process, or on the workers that sweeps use."""

import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import TypeVar

from experiments.scenario.errors import InputError
from experiments.sweep.cluster import ClusterWorkers
from experiments.sweep.dispatch import Workers
from experiments.sweep.local import LocalWorkers, usable_cores
from experiments.sweep.tasks import Failed, loaded_code

Point = TypeVar("Point")
Outcome = TypeVar("Outcome")


def completed(
    function: Callable[[Point], Outcome], points: Sequence[Point], jobs: int | None, scheduler: str | None
) -> Iterator[tuple[int, Outcome]]:
    """Each point's index and outcome, as they finish. What the function raises is raised here."""
    jobs = min(jobs or usable_cores(), len(points))
    if scheduler is None and jobs <= 1:
        yield from enumerate(map(function, points))
        return
    workers: Workers = ClusterWorkers(scheduler, loaded_code()) if scheduler else LocalWorkers(jobs)
    with closing(workers):
        submitted = 0
        for done in range(len(points)):
            while submitted < min(len(points), done + workers.capacity()):
                workers.submit(submitted, partial(_attempt, function, points[submitted]))
                submitted += 1
            index, answer = workers.next_answer()
            if isinstance(answer, Failed):
                raise InputError(f"A part of the study failed: {answer.message}")
            if isinstance(answer, Exception):
                raise answer
            yield index, answer[0]


def _attempt(function: Callable[[Point], Outcome], point: Point) -> tuple[Outcome] | Exception:
    """The outcome is wrapped, because workers take an answer of None for a death."""
    try:
        return (function(point),)
    except InputError as error:
        return InputError(str(error))  # A subclass with arguments of its own would not survive the journey.
    except Exception as error:
        error.add_note(f"In the worker:\n{traceback.format_exc()}")
        return error
