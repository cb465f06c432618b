"""Bring values into the form that a scenario stores: TOML's own types, and absolute paths."""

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

_PLUGIN_FILE = re.compile(r"(.+\.py):(\w+)")
# Each call evaluates all of a class's annotations.
_fields_of = lru_cache(256)(msgspec.structs.fields)


def plain(value: Any) -> Any:
    """A copy made of dicts, lists and scalars. Python callers pass structs, tuples, paths and numpy numbers too."""
    if isinstance(value, msgspec.Struct):
        fields = {field.encode_name: getattr(value, field.name) for field in _fields_of(type(value))}
        return {name: plain(item) for name, item in fields.items() if item is not None}
    if isinstance(value, Mapping):
        return {str(name): plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, set | frozenset):
        return sorted(plain(item) for item in value)
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, enum.Enum):
        return value.value
    return value.tolist() if hasattr(value, "tolist") else value


def anchor(value: Any, kind: types.Type, base: Path, at: Address = ()) -> Any:
    """`value` with its paths and plug-in files made absolute, so that the scenario runs from any folder.

    A choice among fixed words gets the schema's own letter case.
    """
    is_path = metadata(kind).get("path") or at == ("trace", "path")
    if isinstance(value, dict):
        return {k: anchor(item, child(kind, k) or types.AnyType(), base, (*at, k)) for k, item in value.items()}
    if isinstance(value, list):
        return [
            anchor(item, kind if is_path else child(kind, index) or types.AnyType(), base, (*at, index))
            for index, item in enumerate(value)
        ]
    if not isinstance(value, str):
        return value
    if is_path:
        return _absolute(value, base, at)
    if value.strip().lower() in choices(bare(kind)):
        return value.strip().lower()
    plugin = _PLUGIN_FILE.fullmatch(value)
    return f"{_absolute(plugin[1], base, at)}:{plugin[2]}" if plugin else value


def _absolute(text: str, base: Path, at: Address) -> str:
    if not text:
        raise SettingError(at, f"{dotted(at)} is empty. Give a path, or leave the setting out.")
    try:
        path = base / (Path(text).expanduser() if text.startswith("~/") else text)
        # Only the folder is resolved: a link keeps the name that the user knows it by.
        return str(path.parent.resolve() / path.name)
    except (OSError, ValueError, RuntimeError) as error:
        raise SettingError(at, f"{dotted(at)} is not a usable path: {error}.") from None
