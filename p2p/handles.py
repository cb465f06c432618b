"""The two forms that a triplet takes: sealed bytes, or a number that stands in for them.

The protocol's rules only move, count and compare triplets. A modelled run can therefore skip making them, and pass
*handles* around instead: numbers that stand for a triplet, its id and its plaintext. The rules are generic in `T`, the
form in use, so the type checker proves that they never look inside. A class named without `[T]` works on bytes.
"""

from typing import TypeAlias
from weakref import WeakSet

from typing_extensions import TypeVar

Handle: TypeAlias = int
T = TypeVar("T", bound=bytes | Handle, default=bytes)

_Class = TypeVar("_Class", bound=type)
_ACCEPTING: WeakSet[type] = WeakSet()


def accepts_handles(cls: _Class) -> _Class:
    """Declare that a plug-in never reads the bytes of a triplet or of a nonce.

    A modelled run is about twice as fast if all its parts say so. A subclass may read them, so it must say so itself.
    """
    _ACCEPTING.add(cls)
    return cls


def is_safe_with_handles(cls: type) -> bool:
    """Tell whether this very class is marked with `accepts_handles`."""
    return cls in _ACCEPTING
