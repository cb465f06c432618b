"""Brings values into the form that a scenario stores: TOML's own types, and absolute paths."""

import enum
import os
import re
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import msgspec
from msgspec import inspect as types

from experiments.scenario.check import SettingError
from experiments.scenario.kinds import Address, bare, child, choices, dotted, metadata
from experiments.scenario.plugins import GivenClass

_PLUGIN_FILE = re.compile(r"(?P<path>.+\.py)(?P<rest>::?[\w.]+)")
# Each call evaluates all of a class's annotations.
_fields_of = lru_cache(256)(msgspec.structs.fields)


def plain(value: Any) -> Any:
    """Return a copy of `value` that is made of dicts, lists and scalars.

    Python callers also pass structs, tuples, paths and numpy numbers. A class stays as it is, for `name_classes`.
    """
    if isinstance(value, type):
        return value
    if isinstance(value, msgspec.Struct):
        fields = {field.encode_name: getattr(value, field.name) for field in _fields_of(type(value))}
        return {name: plain(item) for name, item in fields.items() if item is not None}
    if isinstance(value, Mapping):
        return {name if isinstance(name, type) else str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(map(plain, value), key=lambda item: item.__name__ if isinstance(item, type) else item)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, enum.Enum):
        return value.value
    return value.tolist() if hasattr(value, "tolist") else value


def anchor(value: Any, kind: types.Type, base: Path, at: Address = ()) -> Any:
    """Return `value` with its paths and plug-in files made absolute, so that the scenario runs from any folder.

    Relative paths start at `base`. A choice among fixed words gets the schema's own letter case.
    """
    is_path = metadata(kind).get("path") or at == ("trace", "path")
    if isinstance(value, dict):
        return {k: anchor(item, child(kind, k) or types.AnyType(), base, (*at, k)) for k, item in value.items()}
    if isinstance(value, list):
        return [
            anchor(item, kind if is_path else child(kind, index) or types.AnyType(), base, (*at, index))
            for index, item in enumerate(value)
        ]
    if not isinstance(value, str) or isinstance(value, GivenClass):
        return value
    if is_path:
        return _absolute(value, base, at)
    if value.strip().lower() in choices(bare(kind)):
        return value.strip().lower()
    plugin = _PLUGIN_FILE.fullmatch(value)
    return _absolute(plugin["path"], base, at) + plugin["rest"] if plugin else value


def _absolute(text: str, base: Path, at: Address) -> str:
    if not text:
        raise SettingError(at, f"{dotted(at)} is empty. Give a path, or leave the setting out.")
    try:
        path = base / (Path(text).expanduser() if text.startswith("~/") else text)
        # Only the folder is resolved: a link keeps the name that the user knows it by.
        return str(path.parent.resolve() / path.name)
    except (OSError, ValueError, RuntimeError) as error:
        raise SettingError(at, f"{dotted(at)} is not a usable path: {error}.") from None
