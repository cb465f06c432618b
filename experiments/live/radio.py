"""Carries meetings over TCP on loopback. A process has one port for all its phones, and a connection per meeting.

    caller                          answerer
    Dial, Hello    ------------->                 (the Dial stands for the radio's discovery)
                   <-------------   Welcome       (behind one byte for the count of refused contacts)
    Batch          ------------->
                   <-------------   Batch

A phone answers only for the contact that it is at, and swaps at most once in it. Until a batch has proved who is
calling, any number of connections may try, so one that stalls keeps nobody out.
"""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Literal

import trio
from msgspec import Struct

from experiments.engine.link import Link
from experiments.live.board import Board
from experiments.live.frames import Frames, LinkDown
from experiments.live.resident import Resident
from experiments.live.turns import Turn
from p2p.channel import EncryptedChannel
from p2p.errors import PeerError
from p2p.meeting import Answerer, Caller
from p2p.messages import Count, Counter, Decoder, encode

LOOPBACK = "127.0.0.1"


class Limits(Struct, frozen=True):
    greeting_bytes: int = 1024
    batch_bytes: int = 64 << 20
    timeout_s: float = 30.0
    spare_connections: int = 256
    """Beyond one for each node of the scenario."""


class Dial(Struct, array_like=True):
    """With `watching`, the answerer of a contact asks to be hung up on when its caller is through with it."""

    version: Literal[1]
    phone: Count
    turn: Counter
    watching: bool = False


_decode_dial = Decoder(Dial)


class Radio:
    def __init__(self, residents: Mapping[int, Resident], board: Board, nodes: int, limits: Limits) -> None:
        self._residents = residents
        self._board = board
        self._limits = limits
        self._free_lines = nodes + limits.spare_connections

    async def listen(self, task_status: trio.TaskStatus[list[trio.SocketListener]]) -> None:
        (listener,) = await trio.open_tcp_listeners(0, host=LOOPBACK)
        try:
            for phone in self._residents:
                self._board.announce(phone, listener.socket.getsockname()[1])
            await trio.serve_listeners(self._pick_up, [listener], task_status=task_status)
        finally:
            listener.socket.close()
            for phone in self._residents:
                self._board.withdraw(phone)

    async def call(self, resident: Resident, turn: Turn) -> bool:
        """Whether the meeting took place. If not, no triplet has moved, and it can be tried again."""
        phone, limits = resident.phone, self._limits
        link = Link(resident.scenario.link, turn.contact_s, resident.link_rng)
        if not link.is_up:
            return True
        phone.catch_up(turn.time)
        caller = Caller(EncryptedChannel(phone.node, turn.time))
        with suppress(PeerError):
            async with self._line_to(turn.partner) as frames:
                hello = caller.start()
                await frames.send(encode(Dial(1, turn.partner, turn.number)), hello)
                answer = await frames.receive(limits.greeting_bytes)
                batch = phone.take_welcome(caller, hello, answer[1:], answer[:1] == b"\1", link)
                if batch is None:
                    return True
                # Stored as a cut swap, which is what it is if the process dies or the link fails now.
                phone.counts.cut += 1
                resident.memory.turn = turn.number
                resident.save()
                await frames.send(batch)
                phone.take_reply(caller, turn.partner, await frames.receive(limits.batch_bytes), link)
                phone.counts.cut -= 1
        return caller.statement is not None

    async def watch(self, turn: Turn) -> None:
        """Wait until the caller of this contact is through with it, or is gone."""
        with suppress(PeerError):
            async with self._line_to(turn.owner) as frames:
                await frames.send(encode(Dial(1, turn.owner, turn.number, watching=True)))
                await frames.receive(0)

    @asynccontextmanager
    async def _line_to(self, phone: int) -> AsyncIterator[Frames]:
        port = self._board.port_of(phone)
        if port is None:
            raise LinkDown("the peer has no address")
        with trio.socket.socket() as line:
            try:
                with trio.fail_after(self._limits.timeout_s):
                    await line.connect((LOOPBACK, port))
            except (OSError, trio.TooSlowError):
                raise LinkDown("the peer does not listen") from None
            # A SocketStream sets TCP_NODELAY.
            yield Frames(trio.SocketStream(line), self._limits.timeout_s)

    async def _pick_up(self, stream: trio.SocketStream) -> None:
        if not self._free_lines:
            return
        self._free_lines -= 1
        try:
            with suppress(PeerError):
                await self._take_dial(Frames(stream, self._limits.timeout_s))
        finally:
            self._free_lines += 1

    async def _take_dial(self, frames: Frames) -> None:
        dial = _decode_dial(await frames.receive(self._limits.greeting_bytes))
        if (resident := self._residents.get(dial.phone)) is None:
            return
        hello = None if dial.watching else await frames.receive(self._limits.greeting_bytes)
        with trio.move_on_after(self._limits.timeout_s):
            await resident.wait_until(
                lambda: resident.passed >= dial.turn or (hello is not None and _is_at(resident, dial.turn))
            )
        if hello is not None and (turn := _open_contact(resident, dial.turn)):
            await self._answer(resident, turn, hello, frames)

    async def _answer(self, resident: Resident, turn: Turn, hello: bytes, frames: Frames) -> None:
        phone = resident.phone
        phone.catch_up(turn.time)
        resident.rewind_offer(turn)
        answerer = Answerer(EncryptedChannel(phone.node, turn.time))
        welcome = answerer.receive(hello)
        resident.save()
        await frames.send(bytes([answerer.refused]) + welcome)
        if answerer.done:
            return
        batch = await frames.receive(self._limits.batch_bytes)
        if _open_contact(resident, turn.number):
            reply = answerer.receive(batch)
            phone.count_batch(len(reply))
            resident.finish(turn)
            await frames.send(reply)


def _is_at(resident: Resident, number: int) -> bool:
    return resident.turn is not None and resident.turn.number == number


def _open_contact(resident: Resident, number: int) -> Turn | None:
    turn = resident.turn
    return turn if turn and resident.passed < turn.number == number and turn.partner == resident.index else None
