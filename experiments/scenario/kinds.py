"""Reads from the schema what it says about a setting: its type, its description and the values that it allows.

A *kind* is a setting's type as `msgspec.inspect` describes it, with its bounds and its description.
"""

import functools
from collections.abc import Callable, Iterator
from typing import Any

import msgspec
from msgspec import inspect as types

# The way to a setting: section, key, and an index wherever there is a list.
Address = tuple[str | int, ...]

SEQUENCES = (types.ListType, types.VarTupleType, types.SetType, types.FrozenSetType)


def dotted(address: Address) -> str:
    """Return an address as the user writes it, such as `groups.0.count`."""
    return ".".join(map(str, address))


kind_of: Callable[[type], types.Type] = functools.cache(types.type_info)


def bare(kind: types.Type) -> types.Type:
    """Return the type without its metadata, and without the None that only means "left out"."""
    if isinstance(kind, types.Metadata):
        return bare(kind.type)
    if isinstance(kind, types.UnionType):
        choices = [choice for choice in kind.types if not isinstance(choice, types.NoneType)]
        if len(choices) == 1:
            return bare(choices[0])
    return kind


def child(kind: types.Type, part: str | int) -> types.Type | None:
    """Return the type of one key or item inside `kind`, or None if there is no such thing."""
    kind = bare(kind)
    if isinstance(kind, types.StructType):
        return next((field.type for field in kind.fields if field.encode_name == part), None)
    if isinstance(kind, types.DictType):
        return kind.value_type
    if isinstance(kind, SEQUENCES) and isinstance(part, int):
        return kind.item_type
    if isinstance(kind, types.TupleType) and isinstance(part, int) and part < len(kind.item_types):
        return kind.item_types[part]
    return kind if isinstance(kind, types.AnyType) else None


def table_of(kind: types.Type) -> types.StructType | None:
    """Return the struct of a section or of an array of tables, or None if `kind` is a single setting."""
    kind = bare(kind)
    inner = bare(kind.item_type) if isinstance(kind, SEQUENCES) else kind
    return inner if isinstance(inner, types.StructType) else None


def addresses(kind: types.Type, at: Address = ()) -> Iterator[Address]:
    """Yield the address of every section and key inside `kind`."""
    table = table_of(kind)
    for field in table.fields if table else ():
        yield (*at, field.encode_name)
        yield from addresses(field.type, (*at, field.encode_name))


def default_of(field: types.Field) -> Any:
    """Return a setting's default, or None if it has none."""
    if field.default_factory is not msgspec.NODEFAULT:
        return field.default_factory()
    return None if field.default is msgspec.NODEFAULT else field.default


def metadata(kind: types.Type) -> dict[str, Any]:
    """Return a setting's description and `extra` marks, whether they stand inside or outside an `X | None`."""
    if isinstance(kind, types.Metadata):
        return metadata(kind.type) | (kind.extra_json_schema or {}) | (kind.extra or {})
    if isinstance(kind, types.UnionType):
        return {name: value for choice in kind.types for name, value in metadata(choice).items()}
    return {}


def allowed(kind: types.Type) -> str:
    """Return in words the values that a setting takes, such as "a number from 0 to 1"."""
    kind = bare(kind)
    match kind:
        case types.BoolType():
            return "true or false"
        case types.IntType():
            return "a whole number" + _bounds(kind)
        case types.FloatType():
            return "a number" + _bounds(kind)
        case types.StrType():
            return "text" + (f" that matches {kind.pattern}" if kind.pattern else "")
        case types.LiteralType() | types.EnumType():
            return ", ".join(choices(kind))
        case types.UnionType():
            return ", or ".join(allowed(choice) for choice in kind.types if not isinstance(choice, types.NoneType))
        case types.TupleType():
            items = dict.fromkeys(allowed(item) for item in kind.item_types)
            return f"a list of {len(kind.item_types)}, {'each ' if len(items) == 1 else ''}{', then '.join(items)}"
        case types.StructType():
            return "a table with the keys " + ", ".join(field.encode_name for field in kind.fields)
        case types.DictType():
            return "a table"
    if isinstance(kind, SEQUENCES):
        return f"a list, each item {allowed(kind.item_type)}"
    return "text, a finite number, true, false, or a list or table of these"


def choices(kind: types.Type) -> list[str]:
    """Return the fixed words among which a setting chooses, or none if it is of another type."""
    if isinstance(kind, types.EnumType):
        return [str(member.value) for member in kind.cls]
    return [str(value) for value in kind.values] if isinstance(kind, types.LiteralType) else []


def _bounds(kind: types.IntType | types.FloatType) -> str:
    if kind.ge is not None and kind.le is not None:
        return f" from {kind.ge:.15g} to {kind.le:.15g}"
    limits = {"above": kind.gt, "at least": kind.ge, "below": kind.lt, "at most": kind.le}
    words = " and ".join(f"{word} {limit:.15g}" for word, limit in limits.items() if limit is not None)
    return f", {words}" if words else ""
