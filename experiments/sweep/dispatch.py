"""Hand runs to workers so that each movement is computed once, and only a few are in memory at a time."""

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
    def capacity(self) -> int:
        """How many tasks may be out at once."""

    def submit(self, ticket: Any, task: Task) -> None: ...

    def next_answer(self) -> tuple[Any, Any]:
        """Wait for any task, and give its ticket and its answer."""

    def close(self) -> None: ...


class _Ticket(NamedTuple):
    task: Task
    jobs: list[Job]
    attempt: int = 1


def dispatch(plan: Plan, batches: Iterator[list[Job]], workers: Workers) -> Iterator[tuple[Job, Record | Failed]]:
    """Each job's outcome, as it comes. The jobs of one batch share a movement."""
    ready: deque[_Ticket] = deque()
    out = 0
    while True:
        while out < workers.capacity() and (ready or _open_batch(plan, batches, ready)):
            ticket = ready.popleft()
            workers.submit(ticket, ticket.task)
            out += 1
        if not out:
            return
        ticket, answer = workers.next_answer()
        out -= 1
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
            if ready and out < workers.capacity():
                following = ready.popleft()
                workers.submit(following, following.task)
                out += 1
            yield from ((job, answer) for job in ticket.jobs)


def _open_batch(plan: Plan, batches: Iterator[list[Job]], ready: deque[_Ticket]) -> bool:
    if (jobs := next(batches, None)) is None:
        return False
    point, seed = jobs[0]
    if point.is_recorded:
        ready.extend(_runs(plan, jobs, plan.recorded_movement(point)))
    else:
        ready.append(_Ticket(tasks.task(plan.code, tasks.move, with_run(point.mover, seed=seed), point.inputs), jobs))
    return True


def _runs(plan: Plan, jobs: list[Job], movement: Movement) -> Iterator[_Ticket]:
    for point, seed in jobs:
        scenario, inputs = with_run(point.scenario, seed=seed), point.inputs.without(point.scenario.mobility.map)
        run = tasks.task(plan.code, tasks.run, scenario, inputs, movement, point.key, plan.tables)
        yield _Ticket(run, [(point, seed)])
