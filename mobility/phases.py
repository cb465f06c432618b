"""Lets long work say what it is doing, without a callback being handed down through every caller."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_under_way: ContextVar[list[str]] = ContextVar("phases")


@contextmanager
def watch_phases() -> Iterator[list[str]]:
    """Give a list that holds the names of the block's phases while they are under way, the outermost first."""
    names: list[str] = []
    token = _under_way.set(names)
    try:
        yield names
    finally:
        _under_way.reset(token)


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Name the work of a block, as in "finding the contacts", for whoever is watching."""
    names = _under_way.get([])
    names.append(name)
    try:
        yield
    finally:
        names.pop()
