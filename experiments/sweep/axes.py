"""One varied setting and its values, from a flag's text, a TOML list or any Python collection."""

import json
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from msgspec import inspect as types

from experiments.results.csv_tables import format_float
from experiments.scenario.errors import InputError
from experiments.scenario.kinds import SEQUENCES, Address, bare, kind_of
from experiments.scenario.overrides import find, from_text
from experiments.scenario.schema import Scenario
from experiments.scenario.values import anchor, plain

MAX_VALUES = 10_000


class Axis(NamedTuple):
    name: str
    """As the user wrote it, which is also its column's name."""
    address: Address
    values: list[Any]
    labels: list[Any]
    """The values as tables and figures show them: numbers as numbers, and paths as they were written."""

    @classmethod
    def of(cls, name: str, given: Any, folder: Path) -> "Axis":
        """Relative paths start at `folder`."""
        name = name.strip().removeprefix("--")
        address, kind = find(name, kind_of(Scenario))
        items = [plain(item) for item in islice(_items(name, given), MAX_VALUES + 1)]
        if not 0 < len(items) <= MAX_VALUES:
            raise InputError(f"{name} needs 1 to {MAX_VALUES:,} values to vary over, as in {name}=A,B.")
        if any(item is None or item == "" for item in items):
            raise InputError(f"{name} has an empty value. Write each value out, with one comma between two.")
        written = [_read(item, kind) if isinstance(item, str) else item for item in items]
        values = [anchor(value, kind, folder, address) for value in written]
        seen = set()
        for value in values:
            if (text := shown(_label(value))) in seen:
                raise InputError(f"{name} has the value {text} twice. Keep one.")
            seen.add(text)
        return cls(name, address, values, [_label(value) for value in written])


def shown(label: Any) -> str:
    if isinstance(label, bool):
        return str(label).lower()
    return format_float(label) if isinstance(label, float) else str(label)


def _label(value: Any) -> Any:
    if isinstance(value, list) and not any(isinstance(item, list | dict) for item in value):
        return ",".join(map(shown, value)) or "[]"
    return json.dumps(value, ensure_ascii=False, default=str) if isinstance(value, list | dict) else value


def _items(name: str, given: Any) -> Iterable[Any]:
    if isinstance(given, str):
        return _split(name, given) if given.strip() else ()
    if isinstance(given, Mapping | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{name} needs a list of values to vary over, such as [1, 2], not {given!r:.40}.")
    return plain(given) if isinstance(given, set | frozenset) else given


def _split(name: str, text: str) -> Iterator[str]:
    """At commas, but not within a value that starts with a bracket, a brace or a quote."""
    item, depth, quote = "", 0, ""
    for letter in text + ",":
        opens = depth or not item.strip()
        if quote:
            quote = "" if letter == quote else quote
        elif letter in "\"'" and opens:
            quote = letter
        elif letter in "[{" and opens:
            depth += 1
        elif letter in "]}" and depth:
            depth -= 1
        elif letter == "," and not depth:
            item = item.strip()
            yield item[1:-1] if item and item[0] == item[-1] and item[0] in "\"'" else item
            item = ""
            continue
        item += letter
    if item:
        raise InputError(f"{name}={text}: a bracket or a quote is not closed. Close it.")


def _read(text: str, kind: types.Type) -> Any:
    value = from_text(text, kind)
    is_list = isinstance(bare(kind), (*SEQUENCES, types.TupleType))
    # [artsense,gompertz] is no TOML, and a shell would eat the quotes that make it so.
    return from_text(text[1:-1], kind) if is_list and isinstance(value, str) and text.endswith("]") else value
