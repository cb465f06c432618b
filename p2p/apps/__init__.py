"""A scorer's part on the phone: what it puts inside the seal, and what it says to the server during a visit."""

from collections.abc import Mapping
from typing import Any, Protocol

from msgspec import Struct
from numpy.random import Generator

from p2p.crypto import Suite
from p2p.identity import Identity
from p2p.triplet import Reading


class Call(Struct, frozen=True):
    """An anonymous call goes unsigned, and stands for one over a mix network."""

    body: bytes
    anonymous: bool = False


class Host(Struct, frozen=True):
    """What a phone lends to an app."""

    identity: Identity
    suite: Suite
    crypto: str
    rng: Generator


class App(Protocol):
    """Sees no clock, socket or file. All that it must remember is in `state`, a msgspec Struct of plain data."""

    state: Any

    @property
    def alias(self) -> int | bytes:
        """The name under which the server keeps this node's reputation."""

    def annotate(self, reading: Reading) -> Reading:
        """The reading as it will be sealed. An `attachment` on it reaches this app's scorer alone."""

    def read(self, notices: Mapping[bytes, bytes], now: float) -> None:
        """Look up this node's tags among the public notices, which hold at least those since the last visit."""

    def next_call(self, now: float) -> Call | None:
        """Asked on joining and after each visit, until it gives None. An unanswered call may be asked for again."""

    def answer(self, reply: bytes, now: float) -> None:
        """The scorer's reply to the last call."""
