"""The parent process of `trustmeter live`: it starts the server and the workers, and hands out the turns.

One task supervises the server, and one each worker. Each starts its process again if it is killed. The main task asks
the `TurnScheduler` which turns may begin, and sends each to the workers that hold its phones. The worker of the turn's
owner reports when it is over, which may let further turns begin.

The coordinator holds no protocol state. A new worker reads its phones from their stores, and is sent the open turns.
"""

import signal
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from math import inf
from pathlib import Path

import trio

from experiments.live.child_processes import RestartPolicy, python_child
from experiments.live.frames import LinkDown
from experiments.live.plan import Plan
from experiments.live.radio import RadioLimits
from experiments.live.turns import Turn, TurnScheduler, turns_of
from experiments.live.worker import Assignment, ControlLink, TurnDone
from experiments.scenario.dump import to_toml
from experiments.scenario.errors import InputError

SERVER_STORE = "server"
"""The server's folder, inside the shared directory."""

_WORKER_MODULE = "experiments.live.worker_main"
_PROGRESS_INTERVAL_S = 0.25
_POLL_S = 0.05
# All clients are our own and share one address, and real time says nothing about their pace.
_SERVER_LIMITS = {
    "--member-rate": inf,
    "--address-rate": inf,
    "--max-connections": 1_000_000,
    "--address-connections": 1_000_000,
    "--max-members": 100_000_000,
    "--max-body-bytes": RadioLimits().batch_bytes,
    "--stall-s": 120,
}


class Coordinator:
    """Takes a plan through all its turns, on one server and `workers` node processes that keep their files in `folder`.

    `say` gets messages for the user, and `progress` the fraction of the run that is done.
    """

    def __init__(
        self,
        plan: Plan,
        folder: Path,
        speed: float,
        workers: int,
        say: Callable[[str], None],
        progress: Callable[[float], None],
    ) -> None:
        self.scheduler = TurnScheduler(turns_of(plan.scenario, plan.movement), speed)
        self.restart_policy = RestartPolicy(say)
        self.elapsed_s = 0.0
        """The real time from the start of the clock to the end of the last turn."""
        self._plan = plan
        self._scenario_toml = to_toml(plan.scenario)
        self._folder = folder
        self._speed = speed
        self._workers = workers
        self._say = say
        self._progress = progress
        self._server_url = ""
        self._server_is_up = trio.Event()
        self._turn_ended = trio.Event()
        self._outboxes: dict[int, trio.MemorySendChannel[Turn]] = {}

    async def run(self) -> None:
        """Run until the last turn is over, and then end all processes."""
        async with trio.open_nursery() as nursery:
            if threading.current_thread() is threading.main_thread():
                await nursery.start(_exit_on_sigterm)
            nursery.start_soon(self._supervise_server)
            for worker in range(self._workers):
                nursery.start_soon(self._supervise_worker, worker)
            await self._hand_out_turns()
            nursery.cancel_scope.cancel()

    async def _hand_out_turns(self) -> None:
        scheduler = self.scheduler
        has_warned = False
        while not scheduler.is_over:
            for turn in scheduler.advance(trio.current_time()):
                # A worker that is not up yet gets its open turns when it is.
                for worker in self._workers_in(turn) & self._outboxes.keys():
                    self._outboxes[worker].send_nowait(turn)
            if scheduler.slowed_s and not has_warned:
                has_warned = True
                self._say(
                    f"This machine cannot keep up with {self._speed:,.10g}×. The clock slows, and skips no contact."
                )
            self._progress(min(scheduler.done_until / self._plan.movement.duration_s, 1.0))
            self._turn_ended = trio.Event()
            with trio.move_on_after(min(scheduler.wait_s(), _PROGRESS_INTERVAL_S)):
                await self._turn_ended.wait()
        assert scheduler.started is not None
        self.elapsed_s = trio.current_time() - scheduler.started

    def _worker_of(self, phone: int) -> int:
        return phone % self._workers

    def _workers_in(self, turn: Turn) -> set[int]:
        return set(map(self._worker_of, turn.phones))

    async def _supervise_server(self) -> None:
        """Keep a server running. The first takes any free port, and its successors take the same."""
        scenario_file = self._folder / "scenario.toml"
        scenario_file.write_text(self._scenario_toml, encoding="utf-8")
        address_file = self._folder / "server-address"
        command = ["serve", scenario_file, "--store", self._folder / SERVER_STORE, "--address-file", address_file]
        command += ["--driven-clock", "--exit-with-stdin"]
        command += [f"{flag}={limit}" for flag, limit in _SERVER_LIMITS.items()]
        while True:
            address_file.unlink(missing_ok=True)
            port = self._server_url.rpartition(":")[2] or 0
            async with python_child("trustmeter", *command, "--port", port) as server:
                while not self._server_url and server.poll() is None:
                    await trio.sleep(_POLL_S)
                    if address_file.exists():
                        self._server_url = address_file.read_text(encoding="utf-8").strip()
                        self._say(f"Status page: {self._server_url}/")
                        self._server_is_up.set()
                self.restart_policy.approve_restart("The server", await server.wait())

    async def _supervise_worker(self, worker: int) -> None:
        """Keep one worker running, with a socket pair between it and this process."""
        while True:
            ours, theirs = socket.socketpair()
            with trio.socket.from_stdlib_socket(ours) as our_end, theirs:
                descriptor = theirs.fileno()
                async with python_child(_WORKER_MODULE, self._folder, descriptor, pass_fds=[descriptor]) as process:
                    theirs.close()
                    await self._server_is_up.wait()
                    await self._talk_to(worker, ControlLink(our_end))
                    self.restart_policy.approve_restart(f"Node process {worker}", await process.wait())

    async def _talk_to(self, worker: int, link: ControlLink) -> None:
        """Send a worker its turns and take in its reports, until it is gone. Raises InputError if it reports one."""
        outbox, turns = trio.open_memory_channel[Turn](inf)
        self._outboxes[worker] = outbox
        for turn in self.scheduler.under_way.values():
            if worker in self._workers_in(turn):
                outbox.send_nowait(turn)

        async def send_turns() -> None:
            with suppress(LinkDown):
                await link.send(self._assignment_of(worker))
                async for turn in turns:
                    await link.send(turn)

        async with trio.open_nursery() as nursery:
            nursery.start_soon(send_turns)
            with suppress(LinkDown):
                while isinstance(report := await link.receive_report(), TurnDone):
                    self.scheduler.finish(report.number, trio.current_time())
                    self.restart_policy.note_progress()
                    self._turn_ended.set()
                raise InputError(report.message)
            nursery.cancel_scope.cancel()

    def _assignment_of(self, worker: int) -> Assignment:
        plan = self._plan
        own = {phone: packed for phone, packed in enumerate(plan.measurements) if self._worker_of(phone) == worker}
        return Assignment(self._scenario_toml, list(plan.movement.ids), self._server_url, own)


async def _exit_on_sigterm(task_status: trio.TaskStatus[None]) -> None:
    """Turn SIGTERM into an exception, so that the children are ended and the folder is removed before the exit."""
    with trio.open_signal_receiver(signal.SIGTERM) as signals:
        task_status.started()
        async for number in signals:
            raise SystemExit(128 + number)
