"""The plain data inside an object, such as a behaviour, in a form that msgpack keeps and that names no code.

Kept are numbers, text, bytes, the standard containers of them, statements, settlements, random generators, and the
same inside attributes that are objects. Whatever else an object holds stays as its constructor made it.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from msgspec import structs
from numpy.random import Generator

from p2p.messages import Settlement, Statement

_SCALARS = frozenset((type(None), bool, float, str, bytes))
_CONTAINERS = (list, tuple, set, frozenset, deque)
_DEPTH = 3
_MAKERS: dict[str, Callable[[list[Any]], Any]] = {
    **{kind.__name__: kind for kind in _CONTAINERS},
    "dict": dict,
    "int": lambda digits: int(digits[0], 16),
    "Statement": lambda fields: Statement(*fields),
    "Settlement": lambda fields: Settlement(*fields),
}


class _NotPlain(Exception):
    pass


def snapshot(owner: object, depth: int = _DEPTH) -> Any:
    if isinstance(owner, Generator):
        return _frozen(owner.bit_generator.state)
    kept = {}
    for name, value in getattr(owner, "__dict__", {}).items():
        if isinstance(value, Generator):
            kept[name] = ["inside", snapshot(value)]
            continue
        try:
            kept[name] = ["value", _frozen(value)]
        except _NotPlain:
            if depth and type(value).__module__ != "builtins" and not callable(value):
                kept[name] = ["inside", snapshot(value, depth - 1)]
    return kept


def restore(owner: object, kept: Any) -> None:
    """`owner` is freshly built, with the arguments that the original had."""
    if isinstance(owner, Generator):
        owner.bit_generator.state = _thawed(kept)
        return
    for name, (how, data) in kept.items():
        present = vars(owner).get(name)
        if how == "inside":
            if present is not None:
                restore(present, data)
            continue
        value = _thawed(data)
        # Filled in place, a defaultdict keeps its default and a deque its length.
        if isinstance(present, dict) and isinstance(value, dict):
            present.clear()
            dict.update(present, value)
        elif isinstance(present, deque) and isinstance(value, deque):
            present.clear()
            present.extend(value)
        else:
            vars(owner)[name] = value


def _frozen(value: Any) -> Any:
    """A scalar as it is, and all else as a list that starts with its kind."""
    kind = type(value)
    if kind in _SCALARS:
        return value
    if kind is int:
        return value if value.bit_length() < 64 else ["int", hex(value)]
    if kind in _CONTAINERS:
        return [kind.__name__, *map(_frozen, value)]
    if isinstance(value, dict):
        return ["dict", *map(_frozen, value.items())]
    if isinstance(value, Statement | Settlement):
        return [kind.__name__, *structs.astuple(value)]
    if isinstance(value, np.integer | np.float64 | np.bool_):
        return _frozen(value.item())
    raise _NotPlain


def _thawed(data: Any) -> Any:
    return _MAKERS[data[0]](list(map(_thawed, data[1:]))) if isinstance(data, list) else data
