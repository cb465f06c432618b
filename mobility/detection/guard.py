"""Lets a caller stop a search for contacts that would not fit the memory, however deep in a reader it is made."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeAlias


class ContactCount(NamedTuple):
    """The number of contacts, and of the distinct pairs of nodes that have them."""

    contacts: int
    pairs: int


NO_CONTACTS = ContactCount(contacts=0, pairs=0)

SizeCheck: TypeAlias = Callable[[ContactCount, int], None]
"""Is told how many contacts are expected, and how many bytes the search needs so far. It raises to stop the search."""

size_check: ContextVar[SizeCheck | None] = ContextVar("size check", default=None)


@contextmanager
def guarded_by(check: SizeCheck) -> Iterator[None]:
    """Have every search for contacts inside the block report its size to `check`."""
    token = size_check.set(check)
    try:
        yield
    finally:
        size_check.reset(token)
