"""Apps, which are the parts of scorers that run on the phone.

Path hiding keeps the server from knowing who sensed a reading. A scorer that is to hold authors to account therefore
needs the phone's help, and its app has three ways to give it: an attachment inside a reading's seal, calls to the
scorer during a visit, and the notices that the scorer puts on the public list.
"""

from collections.abc import Mapping
from typing import Any, Protocol

from msgspec import Struct
from numpy.random import Generator

from p2p.crypto import Suite
from p2p.identity import Identity
from p2p.triplet import Reading


class Call(Struct, frozen=True):
    """A message from an app to its scorer. An anonymous one goes unsigned, and stands for one over a mix network."""

    body: bytes
    anonymous: bool = False


class Host(Struct, frozen=True):
    """What an app may use of its phone: the identity, the cipher suite and its name, and a random stream."""

    identity: Identity
    suite: Suite
    crypto: str
    rng: Generator


class App(Protocol):
    """The phone's part of one scorer. It sees no clock, socket or file.

    All that it must remember is in `state`, a msgspec Struct of plain data, which a live node stores and restores.
    """

    state: Any

    @property
    def alias(self) -> int | bytes:
        """The name under which the server keeps this node's reputation."""

    def annotate(self, reading: Reading) -> Reading:
        """Return the reading as it will be sealed. An `attachment` on it reaches this app's scorer alone."""

    def read(self, notices: Mapping[bytes, bytes], now: float) -> None:
        """Look up this node's tags among the public notices, which hold at least those since the last visit."""

    def next_call(self, now: float) -> Call | None:
        """Return the next call to the scorer, or None if there is none for the moment.

        The phone asks on joining and after each visit, until it gets None. It may ask again for an unanswered call.
        """

    def answer(self, reply: bytes, now: float) -> None:
        """Take in the scorer's reply to the last call."""
