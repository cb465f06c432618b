"""A host that takes each turn when `trustmeter live` says so, and tries a contact until it has taken place."""

import socket
import tomllib
from contextlib import suppress
from pathlib import Path

import trio

from experiments.live import orders
from experiments.live.board import Board
from experiments.live.frames import Frames, LinkDown
from experiments.live.host import Host, first_of, open_host
from experiments.live.serving.client import ServerClient
from experiments.live.turns import Turn
from experiments.scenario.errors import InputError
from experiments.scenario.load import load_scenario
from p2p.messages import encode

_REDIAL_S = 0.1
_MOST_DIALS = 3000


async def follow_orders(folder: Path, descriptor: int) -> None:
    parent = orders.line_over(trio.socket.from_stdlib_socket(socket.socket(fileno=descriptor)))
    try:
        await _follow(parent, Board(folder, scratch=True))
    except* (InputError, LinkDown) as errors:
        with suppress(LinkDown):
            await parent.send(encode(str(first_of(errors))))


async def _follow(parent: Frames, board: Board) -> None:
    share = orders.decode_share(await parent.receive(orders.MOST_BYTES))
    scenario = load_scenario(tomllib.loads(share.scenario_toml))
    one_at_a_time = trio.Lock()

    async def take(host: Host, turn: Turn) -> None:
        for _ in range(_MOST_DIALS):
            if await host.take(turn):
                async with one_at_a_time:
                    return await parent.send(encode(turn.number))
            await trio.sleep(_REDIAL_S)
        raise InputError(f"Node {share.ids[turn.owner]} cannot reach node {share.ids[turn.partner]} over loopback.")

    # The parent restarts a server that has gone, and says so itself.
    opened = open_host(scenario, share.ids, share.measured, board, ServerClient(share.server), lambda outage: None)
    async with opened as host, trio.open_nursery() as nursery:
        await nursery.start(host.radio.listen)
        while True:
            turn = orders.decode_turn(await parent.receive(orders.MOST_BYTES))
            if partner := host.residents.get(turn.partner):
                partner.begin(turn)
            if turn.owner in host.residents:
                nursery.start_soon(take, host, turn)
