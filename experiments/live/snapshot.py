"""Saves and restores the plain data inside an object, such as a behaviour, without pickle.

A plug-in does not say what its state is, so its attributes are searched. Saved are numbers, text, bytes, statements,
settlements, the standard containers of them, random generators, and the same inside attributes that are objects.
Whatever else an object holds stays as its constructor made it.

A snapshot is data that msgpack can store, and it names no code. That of a generator is its encoded state. That of any
other object maps each attribute to one of:

    ["value", encoded]      plain data: a scalar as it is, and all else as [kind, *parts]
    ["inside", snapshot]    a generator or another object, which is restored in place
"""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from msgspec import structs
from numpy.random import Generator

from p2p.messages import Settlement, Statement

Snapshot: TypeAlias = Any
"""Nested lists, dictionaries and scalars, whose shape depends on the object."""

_SCALARS = frozenset((type(None), bool, float, str, bytes))
_CONTAINERS = (list, tuple, set, frozenset, deque)
_DEEPEST_NESTING = 3
_BUILDERS_BY_KIND: dict[str, Callable[[list[Any]], Any]] = {
    **{kind.__name__: kind for kind in _CONTAINERS},
    "dict": dict,
    "int": lambda digits: int(digits[0], 16),
    "Statement": lambda fields: Statement(*fields),
    "Settlement": lambda fields: Settlement(*fields),
}


class _NotPlain(Exception):
    """A value is, or holds, something other than plain data."""


def snapshot(owner: object, depth: int = _DEEPEST_NESTING) -> Snapshot:
    """Return the plain data of `owner`, and of the objects in its attributes down to `depth` levels."""
    if isinstance(owner, Generator):
        return _encode(owner.bit_generator.state)
    saved = {}
    for name, value in getattr(owner, "__dict__", {}).items():
        if isinstance(value, Generator):
            saved[name] = ["inside", snapshot(value)]
            continue
        try:
            saved[name] = ["value", _encode(value)]
        except _NotPlain:
            if depth and type(value).__module__ != "builtins" and not callable(value):
                saved[name] = ["inside", snapshot(value, depth - 1)]
    return saved


def restore(owner: object, saved: Snapshot) -> None:
    """Put a snapshot back into `owner`, which was built with the same arguments as the original."""
    if isinstance(owner, Generator):
        owner.bit_generator.state = _decode(saved)
        return
    for name, (form, data) in saved.items():
        present = vars(owner).get(name)
        if form == "inside":
            if present is not None:
                restore(present, data)
            continue
        value = _decode(data)
        # Filled in place, a defaultdict keeps its default and a deque its length.
        if isinstance(present, dict) and isinstance(value, dict):
            present.clear()
            dict.update(present, value)
        elif isinstance(present, deque) and isinstance(value, deque):
            present.clear()
            present.extend(value)
        else:
            vars(owner)[name] = value


def _encode(value: Any) -> Any:
    """Return plain data in a form that keeps its types through msgpack. Raises _NotPlain for anything else."""
    kind = type(value)
    if kind in _SCALARS:
        return value
    if kind is int:
        return value if value.bit_length() < 64 else ["int", hex(value)]
    if kind in _CONTAINERS:
        return [kind.__name__, *map(_encode, value)]
    if isinstance(value, dict):
        return ["dict", *map(_encode, value.items())]
    if isinstance(value, Statement | Settlement):
        return [kind.__name__, *structs.astuple(value)]
    if isinstance(value, np.integer | np.float64 | np.bool_):
        return _encode(value.item())
    raise _NotPlain


def _decode(data: Any) -> Any:
    if not isinstance(data, list):
        return data
    build = _BUILDERS_BY_KIND[data[0]]
    return build([_decode(part) for part in data[1:]])
