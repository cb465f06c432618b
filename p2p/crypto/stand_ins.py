"""Lets a driver supply its own real suites to everything that asks for one by name."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from p2p.crypto import Suite
    from p2p.crypto.blind import BlindSuite


class StandIns(NamedTuple):
    suite: "Suite"
    blind: "BlindSuite"


current: ContextVar[StandIns | None] = ContextVar("stand-ins", default=None)


@contextmanager
def standing_in(suite: "Suite", blind: "BlindSuite") -> Iterator[None]:
    """For this thread alone."""
    token = current.set(StandIns(suite, blind))
    try:
        yield
    finally:
        current.reset(token)
