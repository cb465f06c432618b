"""Turns plain tables into the schema's structs, or says which setting is wrong and what it allows."""

import difflib
import math
import re
import reprlib
from typing import Any, TypeVar

import msgspec
from msgspec import inspect as types

from experiments.scenario.errors import InputError
from experiments.scenario.kinds import Address, addresses, allowed, bare, child, choices, dotted, kind_of, table_of

Schema = TypeVar("Schema")


class SettingError(InputError):
    """A mistake in the setting at `address`. The caller adds the line or the flag that the setting came from."""

    def __init__(self, address: Address, message: str) -> None:
        super().__init__(message)
        self.address = address


def convert(tables: dict[str, Any], schema: type[Schema]) -> Schema:
    """Return `tables` as an instance of `schema`. Raises SettingError for the first wrong setting."""
    root = kind_of(schema)
    _check(tables, root, (), root)
    try:
        return msgspec.convert(tables, schema)
    except msgspec.ValidationError as error:
        raise _explain(error, tables, root) from None


def unknown_key(address: Address, root: types.Type) -> SettingError:
    """Return the error for a key that the schema lacks. It suggests the most similar key of any section."""
    *section, name = address
    here = tuple(part for part in section if isinstance(part, str))
    word = str(name).lower().replace("-", "_")
    known = list(addresses(root))

    def likeness(candidate: Address) -> float:
        key = str(candidate[-1])
        score = max(difflib.SequenceMatcher(None, word, form).ratio() for form in (key, dotted(candidate)))
        # "range" for "range_m": keys end in their unit, which people leave off.
        score = max(score, 0.9 if key.startswith(word + "_") else 0)
        return score + (0.05 if candidate[:-1] == here else 0)

    nearest = max(known, key=likeness)
    hint = f" Did you mean {dotted(nearest)}?" if likeness(nearest) >= 0.6 else ""
    siblings = ", ".join(str(candidate[-1]) for candidate in known if candidate[:-1] == here)
    place = f"in [{dotted(here)}]" if here else "at the top"
    listing = f" Allowed {place}: {siblings}." if siblings else f" {dotted(here)} has no keys of its own."
    return SettingError(address, f"{dotted(address)} is not a setting.{hint}{listing}")


def wrong_value(address: Address, value: Any, kind: types.Type) -> SettingError:
    """Return the error for a value that its setting does not allow. It says what is allowed."""
    nearest = difflib.get_close_matches(value.lower(), choices(bare(kind)), n=1) if isinstance(value, str) else []
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    if isinstance(value, str) and isinstance(bare(kind), types.IntType | types.FloatType | types.BoolType):
        shown = f"the text {reprlib.repr(value)}"
    else:
        shown = str(value).lower() if isinstance(value, bool) else reprlib.repr(value)
    return SettingError(address, f"{dotted(address)} cannot be {shown}.{hint} Allowed: {allowed(kind)}.")


def _check(value: Any, kind: types.Type, at: Address, root: types.Type) -> None:
    """Refuse what msgspec lets through or words badly: unknown keys, NaN, and values that TOML could not store."""
    if isinstance(value, dict):
        for name, item in value.items():
            inner = child(kind, name)
            if inner is None and isinstance(bare(kind), types.StructType):
                raise unknown_key((*at, name), root)
            _check(name, types.AnyType(), at, root)
            _check(item, inner or types.AnyType(), (*at, name), root)
        table = bare(kind)
        for field in table.fields if isinstance(table, types.StructType) else ():
            if field.required and field.encode_name not in value:
                key = dotted((*at, field.encode_name))
                raise SettingError(at, f"{key} is missing. Give it {allowed(field.type)}.")
    elif isinstance(value, list):
        for index, item in enumerate(value):
            _check(item, child(kind, index) or types.AnyType(), (*at, index), root)
    elif isinstance(value, str):
        if any(letter == "\0" or "\ud800" <= letter <= "\udfff" for letter in value):
            raise SettingError(at, f"{dotted(at)} holds bytes that are not text. Write it in UTF-8.")
    elif isinstance(value, float):
        if not math.isfinite(value):
            raise wrong_value(at, value, kind)
    elif isinstance(value, int):
        if not -(2**63) <= value < 2**63:
            raise SettingError(at, f"{dotted(at)} does not fit in 64 bits. Allowed: {allowed(kind)}.")
    elif isinstance(bare(kind), types.AnyType):
        raise wrong_value(at, value, kind)


def _explain(error: msgspec.ValidationError, tables: dict[str, Any], root: types.Type) -> SettingError:
    """Turn msgspec's error into one that names the setting and the values that it allows."""
    message, _, path = str(error).partition(" - at `$")
    at: Address = ()
    value: Any = tables
    kind = root
    # msgspec writes the path as .groups[0].count, and as [...] for a key of a free-form table, which it does not name.
    for name in re.findall(r"\w+", path.partition("[...]")[0]):
        part = int(name) if name.isdecimal() else name
        inner = child(kind, part)
        if inner is None:
            break
        at = (*at, part)
        value = value[part]
        kind = inner
    if isinstance(error.__cause__, ValueError) and table_of(kind):  # A section's own check, in its own words.
        return SettingError(at, message)
    return wrong_value(at, value, kind)
