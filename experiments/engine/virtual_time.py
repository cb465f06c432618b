"""Runs each node as a trio task on a clock that jumps from step to step.

trio shuffles runnable tasks, so only one is ever runnable: a task that has had its turn wakes the owner of the next
step. A meeting happens in its caller's turn.
"""

from collections.abc import Callable, Iterator

import trio

from experiments.engine.schedule import Step


class _VirtualClock(trio.abc.Clock):
    """A clock that stands still until it is set."""

    now = 0.0

    def start_clock(self) -> None:
        self.now = 0.0

    def current_time(self) -> float:
        return self.now

    def deadline_to_sleep_time(self, deadline: float) -> float:
        return max(0.0, deadline - self.now)


def run_tasks(nodes: int, steps: Iterator[Step], handle_step: Callable[[Step], None]) -> None:
    """Have each step handled by its owner's task, in order. Raises what `handle_step` raises."""
    clock = _VirtualClock()
    # The extra task is for the observations, whose owner is node -1.
    mailboxes = [trio.open_memory_channel[Step](1) for _ in range(nodes + 1)]

    def wake_next() -> None:
        step = next(steps, None)
        if step is None:
            for sender, _ in mailboxes:
                sender.close()
        else:
            clock.now = step.time
            sender, _ = mailboxes[step.owner]
            sender.send_nowait(step)

    async def take_turns(turns: trio.MemoryReceiveChannel[Step]) -> None:
        async for step in turns:
            handle_step(step)
            wake_next()

    async def main() -> None:
        async with trio.open_nursery() as nursery:
            for _, turns in mailboxes:
                nursery.start_soon(take_turns, turns)
            wake_next()

    try:
        trio.run(main, clock=clock)
    except BaseExceptionGroup as group:
        raise group.exceptions[0] from None
