"""Runs each node as a trio task on a clock that jumps from event to event.

trio shuffles runnable tasks, so only one is ever runnable: a task that has had its turn wakes the owner of the next
event. A meeting happens in its caller's turn.
"""

from collections.abc import Callable, Iterator

import trio

from experiments.engine.schedule import Event


class _VirtualClock(trio.abc.Clock):
    now = 0.0

    def start_clock(self) -> None:
        self.now = 0.0

    def current_time(self) -> float:
        return self.now

    def deadline_to_sleep_time(self, deadline: float) -> float:
        return max(0.0, deadline - self.now)


def run_tasks(nodes: int, events: Iterator[Event], perform: Callable[[Event], None]) -> None:
    clock = _VirtualClock()
    # The extra task is the observer's, which owns the events of node -1.
    mailboxes = [trio.open_memory_channel[Event](1) for _ in range(nodes + 1)]

    def wake_next() -> None:
        event = next(events, None)
        if event is None:
            for sender, _ in mailboxes:
                sender.close()
        else:
            clock.now = event[0]
            mailboxes[event[2]][0].send_nowait(event)

    async def live(turns: trio.MemoryReceiveChannel[Event]) -> None:
        async for event in turns:
            perform(event)
            wake_next()

    async def main() -> None:
        async with trio.open_nursery() as nursery:
            for _, turns in mailboxes:
                nursery.start_soon(live, turns)
            wake_next()

    try:
        trio.run(main, clock=clock)
    except BaseExceptionGroup as group:
        raise group.exceptions[0] from None
