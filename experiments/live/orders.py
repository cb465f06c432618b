"""What `trustmeter live` and its node processes say to each other, over a socket pair."""

from math import inf

import msgspec
import trio
from msgspec import Struct

from experiments.live.frames import Frames
from experiments.live.turns import Turn


class Share(Struct):
    """The first order. All later ones are turns."""

    scenario_toml: str
    ids: list[str]
    server: str
    measured: dict[int, bytes]


Answer = int | str
"""The number of a turn that is over, or the message of an InputError."""

MOST_BYTES = (1 << 32) - 1

decode_share = msgspec.msgpack.Decoder(Share).decode
decode_turn = msgspec.msgpack.Decoder(Turn).decode
decode_answer = msgspec.msgpack.Decoder(Answer).decode


def line_over(socket: trio.socket.SocketType) -> Frames:
    return Frames(trio.SocketStream(socket), inf)
