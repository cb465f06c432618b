import pytest
import trio
import trio.testing
from hypothesis import given
from hypothesis import strategies as st

from experiments.live.frames import FrameStream, LinkDown


def received(chunks, most_bytes=100, pause_s=0.0, hang_up=True):
    """The frames that come out of these chunks, the error after them, and the time that all took."""
    frames = []

    async def feed(stream):
        for chunk in chunks:
            await stream.send_all(chunk)
            await trio.sleep(pause_s)
        if hang_up:
            await stream.aclose()

    async def main():
        ours, theirs = trio.testing.memory_stream_pair()
        reader = FrameStream(ours, timeout_s=30)
        async with trio.open_nursery() as nursery:
            nursery.start_soon(feed, theirs)
            try:
                while True:
                    frames.append(await reader.receive(most_bytes))
            except LinkDown as error:
                nursery.cancel_scope.cancel()
                return frames, str(error), trio.current_time()

    return trio.run(main, clock=trio.testing.MockClock(autojump_threshold=0))


@given(st.lists(st.binary(max_size=100), max_size=5), st.integers(1, 50), st.integers(0, 500))
def test_only_whole_frames_come_out_however_the_bytes_arrive(frames, step, keep):
    data = b"".join(b"\0\0\0" + bytes([len(frame)]) + frame for frame in frames)[:keep]
    whole = [frame for count, frame in enumerate(frames, 1) if sum(len(f) + 4 for f in frames[:count]) <= keep]
    assert received([data[at : at + step] for at in range(0, len(data), step)])[:2] == (whole, "the peer hung up")


def test_an_oversized_frame_is_refused_by_its_length_alone():
    _, error, took_s = received([b"\0\0\0\x65"], hang_up=False)
    assert "101 bytes, and the limit is 100" in error
    assert took_s == 0


def test_a_trickle_does_not_extend_the_timeout():
    frames, error, took_s = received([b"\0\0\0\x64", *[b"x"] * 100], pause_s=7)
    assert (frames, error, took_s) == ([], "the peer sent no whole frame in 30 s", 30)


def test_a_peer_that_reads_nothing_is_given_up():
    async def main():
        ours, _ = trio.testing.lockstep_stream_pair()
        with pytest.raises(LinkDown, match="took no frame"):
            await FrameStream(ours, timeout_s=30).send(b"x")

    trio.run(main, clock=trio.testing.MockClock(autojump_threshold=0))
