"""Lays flags and `section.key` values over the tables of a scenario."""

import tomllib
from typing import Any

from msgspec import inspect as types

from experiments.scenario.check import SettingError, unknown_key
from experiments.scenario.flags import key_of
from experiments.scenario.kinds import SEQUENCES, Address, bare, child, choices, dotted, metadata, table_of

_TRUTH_VALUES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TYPES_OF_AN_ID = {types.StrType, types.IntType}


def find(name: str, root: types.Type) -> tuple[Address, types.Type]:
    """Return the address and type of the setting that a flag or a dotted key names. Raises SettingError if none."""
    parts = key_of(name).split(".")
    at: Address = ()
    kind = root
    for text in parts:
        part: str | int = text
        if isinstance(bare(kind), types.StructType):
            part = text.replace("-", "_")
        elif isinstance(bare(kind), SEQUENCES) and table_of(kind):
            if not text.isdecimal():
                raise SettingError((), f"{name}: say which table you mean, from 0, as in {dotted((*at, 0, text))}.")
            part = int(text)
        inner = child(kind, part)
        if inner is None:
            # With a misspelt section, the key after it is the better clue.
            raise unknown_key((*at, part) if at else (name,), root)
        at = (*at, part)
        kind = inner
    return at, kind


def from_text(text: str, kind: types.Type) -> Any:
    """Return the value that `text` means for a setting of this type. Other text stays, for the checks to refuse."""
    plain = bare(kind)
    word = text.strip()
    if isinstance(plain, types.StrType) or text in choices(plain):
        return _literal(text) if isinstance(plain, types.LiteralType) and text not in plain.values else text
    if isinstance(plain, types.UnionType) and {type(bare(one)) for one in plain.types} == _TYPES_OF_AN_ID:
        return text  # An id: 1_000, 1e3 and 0x10 are names, not numbers.
    if metadata(kind).get("path") and not word.startswith("["):
        return text  # A path may be a list of paths too, but 2024 is a name.
    if isinstance(plain, types.BoolType):
        return _TRUTH_VALUES.get(word.lower(), text)
    if isinstance(plain, types.IntType | types.FloatType):
        for number in (int, float):
            try:
                return number(word)
            except ValueError:
                continue
        return text
    if isinstance(plain, (*SEQUENCES, types.TupleType)) and not word.startswith("["):
        items = [item.strip() for item in word.split(",")] if word else []
        return [from_text(item, child(plain, index) or types.AnyType()) for index, item in enumerate(items)]
    return _literal(text)


def put(tables: dict[str, Any], address: Address, value: Any) -> None:
    """Set one value in place. None takes the setting out, which brings its default back."""
    holder: Any = tables
    for depth, part in enumerate(address):
        above = address[:depth]
        if isinstance(part, int):
            if not isinstance(holder, list) or part >= len(holder):
                raise SettingError(above, f"{dotted(address)}: the scenario has no [[{dotted(above)}]] number {part}.")
        elif not isinstance(holder, dict):
            raise SettingError(above, f"{dotted(above)} must be a table, written as [{dotted(above)}].")
        elif holder.get(part) is None:
            holder[part] = {}
        if depth < len(address) - 1:
            holder = holder[part]
    if value is None:
        del holder[address[-1]]
    else:
        holder[address[-1]] = value


def _literal(text: str) -> Any:
    """Return the TOML value that `text` spells, or the text itself if it spells none."""
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    value = parsed["value"]
    return value if len(parsed) == 1 and isinstance(value, str | int | float | list | dict) else text
