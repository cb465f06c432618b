"""What the server gives to the constructor of a scorer, a spam check or a trust scheme."""

from collections.abc import Callable

from msgspec import Struct
from numpy.random import Generator

from p2p.crypto import Keys, Suite
from server.grid import Grid


class Authority(Struct, frozen=True):
    """The campaign's ciphers and keys, for scorers that issue credentials. `crypto` is "real" or "modelled"."""

    suite: Suite
    keys: Keys
    crypto: str
    secret: Callable[[str, Callable[[], bytes]], bytes]
    """`secret(name, make)` gives the secret of that name. It is made once, and outlives a restart of the server."""


class Setup(Struct, frozen=True):
    """How the server groups readings, into the cells of `grid` and epochs of `epoch_s`, and the plug-in's generator.

    Only a scorer in a swarm gets an `authority`. In a user's table, readings come with their authors' names.
    """

    grid: Grid
    epoch_s: float
    rng: Generator
    authority: Authority | None = None
