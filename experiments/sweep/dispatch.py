"""Hands runs to workers so that each movement is computed once, and only a few are in memory at a time.

A *batch* is the jobs that share a movement. Opening one gives a task that computes the movement, and its answer gives a
task per job. The next batch is opened only when a worker has nothing else to do. A task whose worker dies is tried
again, `ATTEMPTS` times in all.
"""

from collections import deque
from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

from experiments.scenario.errors import InputError
from experiments.sweep import tasks
from experiments.sweep.plan import Plan, Point, with_run
from experiments.sweep.store import Record
from experiments.sweep.tasks import Failed, OtherCode, Task
from mobility.movement import Movement

ATTEMPTS = 3

Job = tuple[Point, int]
"""A point and a seed."""


class Workers(Protocol):
    """Processes that carry out tasks, on this machine or on a cluster."""

    def capacity(self) -> int:
        """Return how many tasks may be under way at once."""

    def submit(self, ticket: Any, task: Task) -> None:
        """Start a task. `ticket` stays in this process, and comes back with the answer."""

    def next_answer(self) -> tuple[Any, Any]:
        """Wait for any task, and return its ticket and its answer."""

    def close(self) -> None:
        """Give up the tasks that are under way, and let the workers go."""


class _Ticket(NamedTuple):
    """A task, and the jobs that fail if it does."""

    task: Task
    jobs: list[Job]
    attempt: int = 1


def dispatch(plan: Plan, batches: Iterator[list[Job]], workers: Workers) -> Iterator[tuple[Job, Record | Failed]]:
    """Yield each job with its outcome, as they come. Raises InputError if a worker runs other code than the sweep."""
    ready: deque[_Ticket] = deque()
    under_way = 0
    while True:
        while under_way < workers.capacity() and (ready or _open_batch(plan, batches, ready)):
            ticket = ready.popleft()
            workers.submit(ticket, ticket.task)
            under_way += 1
        if not under_way:
            return
        ticket, answer = workers.next_answer()
        under_way -= 1
        if isinstance(answer, OtherCode):
            raise InputError(
                f"A worker runs the code version {answer.version}, and this sweep began with {plan.code}. "
                "Give all the same TrustMeter, numpy, scipy and scikit-learn, then run the same command again."
            )
        if isinstance(answer, Movement):
            ready.extend(_runs(plan, ticket.jobs, answer))
        elif isinstance(answer, Failed) and answer.worker_died and ticket.attempt < ATTEMPTS:
            ready.appendleft(ticket._replace(attempt=ticket.attempt + 1))
        else:
            # The worker goes on while its answer is stored.
            if ready and under_way < workers.capacity():
                following = ready.popleft()
                workers.submit(following, following.task)
                under_way += 1
            yield from ((job, answer) for job in ticket.jobs)


def _open_batch(plan: Plan, batches: Iterator[list[Job]], ready: deque[_Ticket]) -> bool:
    """Add the first tasks of the next batch to `ready`. Return False if there is no batch left."""
    if (jobs := next(batches, None)) is None:
        return False
    point, seed = jobs[0]
    if point.is_recorded:
        ready.extend(_runs(plan, jobs, plan.recorded_movement(point)))
    else:
        mover = with_run(point.mover, seed=seed)
        ready.append(_Ticket(tasks.task(plan.code, tasks.move, mover, point.mover_inputs), jobs))
    return True


def _runs(plan: Plan, jobs: list[Job], movement: Movement) -> Iterator[_Ticket]:
    for point, seed in jobs:
        scenario = with_run(point.scenario, seed=seed)
        run = tasks.task(plan.code, tasks.run, scenario, point.inputs, movement, point.key, plan.tables)
        yield _Ticket(run, [(point, seed)])
