"""Carries meetings over TCP on loopback. A process has one port for all its phones, and a connection per meeting.

    caller                                  answerer
    ContactHeader, Hello   ------------->
                           <-------------   Welcome   (after one byte: 1 if its trust table rules the swap out)
    Batch                  ------------->
                           <-------------   Batch
    the receipt for it     ------------->             (under custody)

The header and that byte are no part of the protocol. The header stands for a real radio's discovery of its neighbours,
and the byte only serves the count of refused contacts.

Invariants:
- A phone answers only for the contact that it is in, and swaps at most once in it.
- Until a batch has proved who is calling, any number of connections may try, so one that stalls keeps nobody out.
- Each side saves before its batch leaves, so a kill never brings back a triplet that was handed over.
- It also saves before its receipt leaves, so a kill never makes it forget what it has signed for.
"""

from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from typing import Literal

import trio
from msgspec import Struct

from experiments.engine.link import Link
from experiments.live.frames import FrameStream, LinkDown
from experiments.live.persistent_phone import PersistentPhone
from experiments.live.shared_directory import SharedDirectory
from experiments.live.turns import Turn
from p2p.channel import EncryptedChannel
from p2p.errors import PeerError
from p2p.meeting import Answerer, Caller
from p2p.messages import Count, Counter, Decoder, encode

LOOPBACK = "127.0.0.1"


class RadioLimits(Struct, frozen=True):
    """How much of a process's memory, time and connections its peers may take."""

    greeting_bytes: int = 1024
    batch_bytes: int = 64 << 20
    timeout_s: float = 30.0
    spare_connections: int = 256
    """Beyond one for each node of the scenario."""


class ContactHeader(Struct, array_like=True):
    """The first frame of a connection. It names the phone that is wanted, and the contact by its turn's number."""

    version: Literal[1]
    phone: Count
    turn: Counter
    only_waiting: bool = False
    """No meeting follows. The contact's answerer asks to be hung up on when the caller's turn is over."""


_decode_header = Decoder(ContactHeader)


class Radio:
    """Makes and answers the calls of one process's `phones`, in a swarm of so many `nodes`."""

    def __init__(
        self, phones: Mapping[int, PersistentPhone], directory: SharedDirectory, nodes: int, limits: RadioLimits
    ) -> None:
        self._phones = phones
        self._directory = directory
        self._limits = limits
        self._free_connections = nodes + limits.spare_connections

    # Calling

    async def call(self, persistent: PersistentPhone, turn: Turn) -> bool:
        """Take the caller's side of a meeting. Returns false if it failed before any triplet moved: try it again."""
        phone = persistent.phone
        link = Link(persistent.scenario.link, turn.contact_s, persistent.link_rng)
        if not link.is_up:
            return True
        phone.catch_up(turn.time)
        caller = Caller(EncryptedChannel(phone.node, turn.time))
        with suppress(PeerError):
            async with self._connect(turn.partner) as frames:
                hello = caller.start()
                header = ContactHeader(version=1, phone=turn.partner, turn=turn.number)
                await frames.send(encode(header), hello)
                answer = await frames.receive(self._limits.greeting_bytes)
                partner_refused = answer[:1] == b"\1"
                welcome = answer[1:]
                batch = phone.take_welcome(caller, hello, welcome, partner_refused, link)
                if batch is None:
                    return True
                # Stored as a cut swap, which is what it is if the process dies or the link fails now.
                phone.counts.cut += 1
                persistent.state.last_turn = turn.number
                persistent.save()
                await frames.send(batch)
                reply = await frames.receive(self._limits.batch_bytes)
                receipt = phone.take_reply(caller, turn.partner, reply, link)
                phone.counts.cut -= 1
                if receipt is not None:
                    persistent.save()
                    await frames.send(receipt)
                    # The answerer hangs up once it has stored the receipt. Only then may its next turn begin.
                    await frames.receive(0)
        return caller.statement is not None

    async def wait_for_caller(self, turn: Turn) -> None:
        """Wait until the caller of this contact has finished its turn, or is gone."""
        header = ContactHeader(version=1, phone=turn.owner, turn=turn.number, only_waiting=True)
        with suppress(PeerError):
            async with self._connect(turn.owner) as frames:
                await frames.send(encode(header))
                await frames.receive(0)  # Nothing comes: it ends when the other side hangs up.

    @asynccontextmanager
    async def _connect(self, phone: int) -> AsyncIterator[FrameStream]:
        """Give a connection to the process that holds this phone. Raises LinkDown if there is none."""
        port = self._directory.port_of(phone)
        if port is None:
            raise LinkDown("the peer has no address")
        with trio.socket.socket() as connection:
            try:
                with trio.fail_after(self._limits.timeout_s):
                    await connection.connect((LOOPBACK, port))
            except (OSError, trio.TooSlowError):
                raise LinkDown("the peer does not listen") from None
            # A SocketStream sets TCP_NODELAY.
            yield FrameStream(trio.SocketStream(connection), self._limits.timeout_s)

    # Answering

    async def listen(self, task_status: trio.TaskStatus[list[trio.SocketListener]]) -> None:
        """Publish a free port for all the phones, and answer calls until cancelled. Run it with `nursery.start`."""
        (listener,) = await trio.open_tcp_listeners(0, host=LOOPBACK)
        try:
            port = listener.socket.getsockname()[1]
            for phone in self._phones:
                self._directory.publish_port(phone, port)
            await trio.serve_listeners(self._accept, [listener], task_status=task_status)
        finally:
            listener.socket.close()
            for phone in self._phones:
                self._directory.withdraw_port(phone)

    async def _accept(self, stream: trio.SocketStream) -> None:
        """Serve one connection if there is room for it. trio closes it afterwards."""
        if not self._free_connections:
            return
        self._free_connections -= 1
        try:
            with suppress(PeerError):
                await self._serve(FrameStream(stream, self._limits.timeout_s))
        finally:
            self._free_connections += 1

    async def _serve(self, frames: FrameStream) -> None:
        """Read the header, and wait for the phone that it names, which may be running behind its peer."""
        header = _decode_header(await frames.receive(self._limits.greeting_bytes))
        persistent = self._phones.get(header.phone)
        if persistent is None:
            return
        if header.only_waiting:
            with trio.move_on_after(self._limits.timeout_s):
                await persistent.wait_until_over(header.turn)
            return
        hello = await frames.receive(self._limits.greeting_bytes)
        with trio.move_on_after(self._limits.timeout_s):
            await persistent.wait_until_reached(header.turn)
        if turn := persistent.contact_to_answer(header.turn):
            await self._answer(persistent, turn, hello, frames)

    async def _answer(self, persistent: PersistentPhone, turn: Turn, hello: bytes, frames: FrameStream) -> None:
        """Take the answerer's side of a meeting."""
        phone = persistent.phone
        phone.catch_up(turn.time)
        persistent.prepare_offer(turn)
        answerer = Answerer(EncryptedChannel(phone.node, turn.time))
        welcome = answerer.receive(hello)
        persistent.save()
        await frames.send(bytes([answerer.refused]) + welcome)
        if answerer.done:
            return
        batch = await frames.receive(self._limits.batch_bytes)
        # Another connection may have completed the swap in the meantime.
        if persistent.contact_to_answer(turn.number):
            reply = answerer.receive(batch)
            phone.count_batch(len(reply))
            persistent.finish_turn(turn)
            await frames.send(reply)
            if not answerer.done:
                answerer.receive_receipt(await frames.receive(self._limits.greeting_bytes))
                persistent.save()
