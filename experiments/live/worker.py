"""A node process of `trustmeter live`, and the messages between it and the coordinator.

    coordinator                     worker
    Assignment     ------------->                 (once)
    Turn           ------------->                 (to the workers of both phones, if it is a meeting)
                   <-------------   TurnDone      (from the worker of the turn's owner)
                   <-------------   Failure       (in place of all further reports)

A worker takes any number of turns at once: the coordinator never sends two that share a phone. It tries a meeting until
it has taken place, since the partner's process may be starting again.
"""

import socket
import tomllib
from contextlib import suppress
from math import inf
from pathlib import Path

import trio
from msgspec import Struct, msgpack

from experiments.live.frames import FrameStream, LinkDown
from experiments.live.host import PhoneHost, first_error, open_host
from experiments.live.serving.client import ServerClient
from experiments.live.shared_directory import SharedDirectory
from experiments.live.turns import Turn
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario

_RETRY_S = 0.1
_MOST_TRIES = 3000
_LARGEST_FRAME = (1 << 32) - 1


class Assignment(Struct):
    """All that a worker needs to set up its phones."""

    scenario_toml: str
    ids: list[str]
    """Of all nodes in the swarm."""
    server_url: str
    measurements: dict[int, bytes]
    """By phone, for the phones that this worker holds."""


class TurnDone(Struct, tag=True):
    """The turn of this number is over."""

    number: int


class Failure(Struct, tag=True):
    """The worker cannot go on, for a reason that the user must mend."""

    message: str


_report_decoder = msgpack.Decoder(TurnDone | Failure)


class ControlLink:
    """One end of the socket pair between the coordinator and a worker. Methods raise LinkDown if the other is gone."""

    def __init__(self, own_end: trio.socket.SocketType) -> None:
        self._frames = FrameStream(trio.SocketStream(own_end), timeout_s=inf)
        self._sending = trio.Lock()

    async def send(self, message: Assignment | Turn | TurnDone | Failure) -> None:
        """Send a message. Several tasks may do so at once."""
        async with self._sending:
            await self._frames.send(msgpack.encode(message))

    async def receive_assignment(self) -> Assignment:
        return msgpack.decode(await self._frames.receive(_LARGEST_FRAME), type=Assignment)

    async def receive_turn(self) -> Turn:
        return msgpack.decode(await self._frames.receive(_LARGEST_FRAME), type=Turn)

    async def receive_report(self) -> TurnDone | Failure:
        report: TurnDone | Failure = _report_decoder.decode(await self._frames.receive(_LARGEST_FRAME))
        return report


async def run_worker(folder: Path, descriptor: int) -> None:
    """Take the turns that come over the socket `descriptor`, until the coordinator is gone or a failure is reported."""
    link = ControlLink(trio.socket.from_stdlib_socket(socket.socket(fileno=descriptor)))
    try:
        await _take_turns(link, SharedDirectory(folder, scratch=True))
    except* (InputError, LinkDown) as errors:
        with suppress(LinkDown):
            await link.send(Failure(str(first_error(errors))))


async def _take_turns(link: ControlLink, directory: SharedDirectory) -> None:
    assignment = await link.receive_assignment()
    scenario = load_scenario(tomllib.loads(assignment.scenario_toml))
    ids = assignment.ids

    async def take_and_report(host: PhoneHost, turn: Turn) -> None:
        for _ in range(_MOST_TRIES):
            if await host.take_turn(turn):
                await link.send(TurnDone(turn.number))
                return
            await trio.sleep(_RETRY_S)
        raise InputError(f"Node {ids[turn.owner]} cannot reach node {ids[turn.partner]} over loopback.")

    client = ServerClient(assignment.server_url)
    # An outage needs no message here: the coordinator restarts the server, and says so.
    opened = open_host(scenario, ids, assignment.measurements, directory, client, on_outage=lambda message: None)
    async with opened as host, trio.open_nursery() as nursery:
        await nursery.start(host.radio.listen)
        while True:
            turn = await link.receive_turn()
            if answerer := host.phones.get(turn.partner):
                answerer.begin_turn(turn)
            if turn.owner in host.phones:
                nursery.start_soon(take_and_report, host, turn)
