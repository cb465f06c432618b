"""Starts the server and the node processes, and hands them the turns as the schedule lets them begin."""

import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path

import trio

from experiments.live import orders
from experiments.live.children import Restarts, python_child
from experiments.live.frames import Frames, LinkDown
from experiments.live.plan import Plan
from experiments.live.radio import Limits
from experiments.live.schedule import Schedule
from experiments.live.turns import Turn, turns_of
from experiments.scenario.dump import to_toml
from experiments.scenario.errors import InputError
from p2p.messages import encode

SERVER_STORE = "server"

_WORKER = "experiments.live.worker"
_TICK_S = 0.25
_POLL_S = 0.05
# All clients are our own and share one address, and real time says nothing about their pace.
_SERVER_LIMITS = {
    "--member-rate": inf,
    "--address-rate": inf,
    "--max-connections": 1_000_000,
    "--address-connections": 1_000_000,
    "--max-members": 100_000_000,
    "--max-body-bytes": Limits().batch_bytes,
    "--stall-s": 120,
}


class Conductor:
    """Phone n lives in process n modulo `processes`."""

    def __init__(
        self,
        plan: Plan,
        folder: Path,
        speed: float,
        processes: int,
        say: Callable[[str], None],
        progress: Callable[[float], None],
    ) -> None:
        self.schedule = Schedule(turns_of(plan.scenario, plan.movement), speed)
        self.restarts = Restarts(say)
        self.elapsed_s = 0.0
        self._toml = to_toml(plan.scenario)
        self._movement = plan.movement
        self._measured = plan.measured
        self._folder = folder
        self._speed = speed
        self._processes = processes
        self._say = say
        self._progress = progress
        self._url = ""
        self._serving = trio.Event()
        self._news = trio.Event()
        self._outboxes: dict[int, trio.MemorySendChannel[Turn]] = {}

    async def run(self) -> None:
        async with trio.open_nursery() as nursery:
            if threading.current_thread() is threading.main_thread():
                await nursery.start(_exit_on_sigterm)
            nursery.start_soon(self._keep_server)
            for number in range(self._processes):
                nursery.start_soon(self._keep_worker, number)
            await self._keep_time()
            nursery.cancel_scope.cancel()

    async def _keep_time(self) -> None:
        schedule, has_warned = self.schedule, False
        while not schedule.is_over:
            for turn in schedule.advance(trio.current_time()):
                for number in self._hosts_of(turn) & self._outboxes.keys():
                    self._outboxes[number].send_nowait(turn)
            if schedule.lost_s and not has_warned:
                has_warned = True
                self._say(
                    f"This machine cannot keep up with {self._speed:,.10g}×. The clock slows, and skips no contact."
                )
            self._progress(min(schedule.done_until / self._movement.duration_s, 1.0))
            self._news = trio.Event()
            with trio.move_on_after(min(schedule.wait_s(), _TICK_S)):
                await self._news.wait()
        assert schedule.started is not None
        self.elapsed_s = trio.current_time() - schedule.started

    def _hosts_of(self, turn: Turn) -> set[int]:
        return {phone % self._processes for phone in turn.phones}

    async def _keep_server(self) -> None:
        scenario, address = self._folder / "scenario.toml", self._folder / "server-address"
        scenario.write_text(self._toml, encoding="utf-8")
        command = ["serve", scenario, "--store", self._folder / SERVER_STORE, "--address-file", address]
        command += ["--driven-clock", "--exit-with-stdin", *(f"{flag}={n}" for flag, n in _SERVER_LIMITS.items())]
        while True:
            address.unlink(missing_ok=True)
            async with python_child("trustmeter", *command, "--port", self._url.rpartition(":")[2] or 0) as server:
                while not self._url and server.poll() is None:
                    await trio.sleep(_POLL_S)
                    if address.exists():
                        self._url = address.read_text(encoding="utf-8").strip()
                        self._say(f"Status page: {self._url}/")
                        self._serving.set()
                self.restarts.allow("The server", await server.wait())

    async def _keep_worker(self, number: int) -> None:
        while True:
            ours, theirs = socket.socketpair()
            with trio.socket.from_stdlib_socket(ours) as line, theirs:
                descriptor = theirs.fileno()
                async with python_child(_WORKER, self._folder, descriptor, keep=[descriptor]) as worker:
                    theirs.close()
                    await self._serving.wait()
                    await self._direct(number, orders.line_over(line))
                    self.restarts.allow(f"Node process {number}", await worker.wait())

    async def _direct(self, number: int, worker: Frames) -> None:
        """Until the process is gone. A new one is given the turns that the old one left open."""
        ids = list(self._movement.ids)
        measured = {phone: self._measured[phone] for phone in range(number, len(ids), self._processes)}
        outbox, turns = trio.open_memory_channel[Turn](inf)
        self._outboxes[number] = outbox
        for turn in self.schedule.under_way.values():
            if number in self._hosts_of(turn):
                outbox.send_nowait(turn)

        async def send_orders() -> None:
            with suppress(LinkDown):
                await worker.send(encode(orders.Share(self._toml, ids, self._url, measured)))
                async for turn in turns:
                    await worker.send(encode(turn))

        async with trio.open_nursery() as nursery:
            nursery.start_soon(send_orders)
            with suppress(LinkDown):
                while isinstance(answer := orders.decode_answer(await worker.receive(orders.MOST_BYTES)), int):
                    self.schedule.finish(answer, trio.current_time())
                    self.restarts.note_progress()
                    self._news.set()
                raise InputError(answer)
            nursery.cancel_scope.cancel()


async def _exit_on_sigterm(task_status: trio.TaskStatus[None]) -> None:
    """By an exception, so that the children are gone and the folder is removed first."""
    with trio.open_signal_receiver(signal.SIGTERM) as signals:
        task_status.started()
        async for number in signals:
            raise SystemExit(128 + number)
