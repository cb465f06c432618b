"""What the server lends to a scorer or a spam check."""

from collections.abc import Callable

from msgspec import Struct
from numpy.random import Generator

from p2p.crypto import Keys, Suite
from server.grid import Grid


class Authority(Struct, frozen=True):
    """The campaign's keys, for scorers that issue credentials."""

    suite: Suite
    keys: Keys
    crypto: str
    secret: Callable[[str, Callable[[], bytes]], bytes]
    """`secret(name, make)` gives the secret of that name. It is made once, and outlives a restart of the server."""


class Setup(Struct, frozen=True):
    """`authority` is None outside a swarm, where readings come with their authors' names."""

    grid: Grid
    epoch_s: float
    rng: Generator
    authority: Authority | None = None
