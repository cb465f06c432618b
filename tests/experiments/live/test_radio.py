"""Two phones on real sockets, with a relay between them that damages what it carries."""

import tempfile
from contextlib import asynccontextmanager, closing, suppress
from pathlib import Path

import numpy as np
import pytest
import trio
from hypothesis import given, settings
from hypothesis import strategies as st

from experiments.engine.roles import NodeRole
from experiments.engine.schedule import MEET
from experiments.live.frames import FrameStream, LinkDown
from experiments.live.persistent_phone import PersistentPhone
from experiments.live.radio import LOOPBACK, ContactHeader, Radio, RadioLimits
from experiments.live.shared_directory import SharedDirectory
from experiments.live.turns import Turn
from experiments.scenario.schema import Scenario
from p2p.behaviours.honest import Honest
from p2p.errors import PeerError
from p2p.id_list import decode_id_list
from p2p.identity import Identity
from p2p.messages import Batch, Decoder, decode_hello, decode_offer, decode_welcome, encode
from p2p.strategies import Realistic
from tests.rig import Rig, caller

CONTACT = Turn(5, 100.0, MEET, 0, 1, 10.0)
CONTACT_HEADER = encode(ContactHeader(1, 1, CONTACT.number))
FRAMES = HEADER, HELLO, WELCOME, BATCH, REPLY = range(5)
READINGS = 3


def framed(*frames):
    return b"".join(len(frame).to_bytes(4) + frame for frame in frames)


class Pair:
    def __init__(self, folder, nursery, limits):
        self.rig, self.directory, self.nursery, self.stores = Rig(), SharedDirectory(folder, scratch=True), nursery, []
        self.directory.claim(Scenario())
        self.caller, self.answerer = self.phones = self.from_stores()
        for persistent in self.phones:
            keys = self.rig.suite.new_keys()
            persistent.add_identity(Identity(keys, self.rig.campaign.register(keys.public), self.rig.keys.public))
            persistent.begin_turn(CONTACT)
            persistent.save()
        self.radio = Radio(dict(enumerate(self.phones)), self.directory, 2, limits)

    def from_stores(self):
        self.close()
        self.stores = [self.directory.open_store(phone) for phone in range(2)]
        measurements = np.tile(np.arange(1.0, READINGS + 1), 4).tobytes()
        role = NodeRole(Honest(np.random.default_rng(0)), Realistic(1.0), "realistic", "")
        return [
            PersistentPhone(Scenario(), phone, role, {}, measurements, store) for phone, store in enumerate(self.stores)
        ]

    def close(self):
        for store in self.stores:
            store.close()

    async def call(self):
        return await self.radio.call(self.caller, CONTACT)

    async def call_through(self, step, damage):
        """The relay hangs up after the damaged frame if that is too short, and so leaves nobody waiting."""
        port, over = self.directory.port_of(1), trio.Event()

        async def relay(near):
            async with await trio.open_tcp_stream(LOOPBACK, port) as far:
                caller, answerer = FrameStream(near, 240), FrameStream(far, 240)
                with suppress(LinkDown, trio.BrokenResourceError):
                    for turn in FRAMES:
                        source, target = (answerer, near) if turn in (WELCOME, REPLY) else (caller, far)
                        whole = framed(await source.receive(1 << 20))
                        data = damage(whole) if turn == step else whole
                        await target.send_all(data)
                        if len(data) < len(whole):
                            break
                with suppress(trio.BrokenResourceError):
                    await far.send_eof()
                    async for _ in far:
                        pass
            over.set()

        (listener,) = await trio.open_tcp_listeners(0, host=LOOPBACK)
        await self.nursery.start(trio.serve_listeners, relay, [listener])
        self.directory.publish_port(1, listener.socket.getsockname()[1])
        took_place = await self.call()
        await over.wait()
        self.directory.publish_port(1, port)
        return took_place

    async def intrude(self, data):
        stream = await trio.open_tcp_stream(LOOPBACK, self.directory.port_of(1))
        await stream.send_all(data)
        return stream

    def foreign(self):
        """How many triplets of the other's each phone holds."""
        states = [persistent.phone.node.state for persistent in self.phones]
        return [sum(triplet[:32] not in state.unconfirmed for triplet in state.buffer) for state in states]

    def delivered_after_a_kill(self):
        """Only what is in the stores counts. The visits span a timeout and a retransmission."""
        phones = self.from_stores()
        for now in (200.0, 8000.0, 9000.0):
            for persistent in phones:
                persistent.phone.catch_up(now)
                self.rig.visit(persistent.phone.node, now)
        return sum(len(delivery.readings) for delivery in self.rig.deliveries)


@asynccontextmanager
async def two_phones(**limits):
    with tempfile.TemporaryDirectory() as folder:
        async with trio.open_nursery() as nursery:
            with closing(Pair(Path(folder), nursery, RadioLimits(**{"timeout_s": 240} | limits))) as pair:
                await nursery.start(pair.radio.listen)
                yield pair
                nursery.cancel_scope.cancel()


async def heard(stream):
    """All that the phone says before it hangs up."""
    said = b""
    with trio.fail_after(120), suppress(trio.BrokenResourceError):
        async with stream:
            async for data in stream:
                said += data
    return said


def flipped(data):
    return data[:-1] + bytes([data[-1] ^ 0x40])


DAMAGE = {
    "cut": lambda data: b"",
    "truncated": lambda data: data[:-1],
    "tampered": flipped,
    "oversized": lambda data: b"\xff" + data[1:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("step", FRAMES)
def test_a_damaged_frame_ends_the_meeting_and_loses_no_reading(step, damage):
    async def main():
        async with two_phones() as pair:
            took_place = await pair.call_through(step, DAMAGE[damage])
            assert took_place == (step >= BATCH)
            assert pair.foreign() == [0, READINGS * (step == REPLY)]
            assert pair.caller.phone.counts.cut == took_place
            if not took_place:
                assert await pair.call()
                assert pair.foreign() == [READINGS, READINGS]
            assert pair.delivered_after_a_kill() == 2 * READINGS

    trio.run(main)


def test_no_triplet_or_id_can_be_read_on_the_wire():
    async def main():
        for step in (BATCH, REPLY):
            async with two_phones() as pair:
                seen = []
                assert await pair.call_through(step, lambda data, seen=seen: seen.append(data) or data)
                assert pair.foreign() == [READINGS, READINGS]
                triplets = [triplet for persistent in pair.phones for triplet in persistent.phone.node.state.buffer]
                assert len(seen[0]) > READINGS * len(triplets[0])
                assert not any(triplet[:8] in seen[0] or triplet[-8:] in seen[0] for triplet in triplets)

    trio.run(main)


def stalls(pair):
    hello = caller(pair.caller.phone.node, CONTACT.time).start()
    return [
        b"",
        b"\0\0",
        framed(CONTACT_HEADER),
        framed(CONTACT_HEADER, hello),
        framed(CONTACT_HEADER, hello) + b"\0\0\1\0half",
    ]


def test_peers_that_stall_keep_nobody_out():
    async def main():
        async with two_phones() as pair:
            streams = [await pair.intrude(data) for data in stalls(pair)]
            assert await streams[-1].receive_some()
            assert await pair.call()
            assert pair.foreign() == [READINGS, READINGS]
            for stream in streams:
                await stream.aclose()

    trio.run(main)


def test_peers_that_stall_are_hung_up_on():
    async def main():
        async with two_phones(timeout_s=0.1) as pair:
            for data in stalls(pair):
                assert len(await heard(await pair.intrude(data))) < 300
            assert not pair.answerer.phone.node.state.journal.unreported

    trio.run(main)


def test_a_caller_gives_up_on_a_partner_that_stalls():
    async def main():
        async with two_phones(timeout_s=0.1) as pair:
            (mute,) = await trio.open_tcp_listeners(0, host=LOOPBACK)
            async with mute:
                pair.directory.publish_port(1, mute.socket.getsockname()[1])
                assert not await pair.call()
            assert len(pair.caller.phone.node.state.buffer) == READINGS

    trio.run(main)


def test_connections_past_the_limit_are_closed_at_once():
    async def main():
        async with two_phones(spare_connections=0) as pair:
            held = [await pair.intrude(stalls(pair)[3]) for _ in range(2)]
            assert all([await stream.receive_some() for stream in held])
            assert await heard(await pair.intrude(stalls(pair)[3])) == b""
            for stream in held:
                await stream.aclose()

    trio.run(main)


def test_a_phone_answers_only_in_a_contact_and_swaps_once_in_it():
    async def main():
        async with two_phones() as pair:
            hello = caller(pair.caller.phone.node, CONTACT.time).start()
            for header in (
                ContactHeader(1, 1, CONTACT.number - 1),
                ContactHeader(1, 0, CONTACT.number),
                ContactHeader(1, 9, CONTACT.number),
            ):
                assert await heard(await pair.intrude(framed(encode(header), hello))) == b""
            assert await pair.call()
            assert not await pair.call()
            assert len(pair.answerer.phone.node.state.journal.unreported) == 1

    trio.run(main)


def mutations(data):
    edits = st.tuples(st.integers(0, len(data) - 1), st.integers(0, 4), st.binary(max_size=4))
    return edits.map(lambda edit: data[: edit[0]] + edit[2] + data[edit[0] + edit[1] :])


@settings(max_examples=10)
@given(st.data())
def test_whatever_a_stranger_sends_the_phone_keeps_its_triplets_and_still_swaps(data):
    size = len(framed(CONTACT_HEADER, caller(Rig().node(), CONTACT.time).start(), bytes(40)))
    edits = data.draw(st.lists(st.tuples(st.integers(0, size), st.integers(0, 4), st.binary(max_size=4)), min_size=15))

    async def main():
        async with two_phones() as pair:
            sound = framed(CONTACT_HEADER, caller(pair.caller.phone.node, CONTACT.time).start(), bytes(40))
            streams = [await pair.intrude(sound[:at] + new + sound[at + gone :]) for at, gone, new in edits]
            await heard(await pair.intrude(sound))
            assert not pair.answerer.phone.node.state.journal.unreported
            assert await pair.call()
            assert pair.foreign() == [READINGS, READINGS]
            for stream in streams:
                await stream.aclose()

    trio.run(main)


CERTIFICATE = [1, [bytes(32), bytes(32)], bytes(64)]


@pytest.mark.parametrize(
    ("decode", "message"),
    [
        (decode_hello, [CERTIFICATE, bytes(16), 1.0]),
        (decode_welcome, [CERTIFICATE, bytes(16), b"offer"]),
        (decode_offer, [3]),
        (Decoder(Batch[bytes]), [2, [b"one", b"two"]]),
        (decode_id_list, [2, [[1.0, bytes(32), {}], [2.0, b"", {b"tag": b"notice"}]]]),
    ],
)
@given(data=st.data())
def test_a_phones_decoders_give_a_message_or_blame_the_peer(decode, message, data):
    assert decode(encode(message))
    with pytest.raises(PeerError):
        decode(encode(message)[:-1])
    with suppress(PeerError):
        assert type(decode(data.draw(mutations(encode(message)) | st.binary()))) is type(decode(encode(message)))
