"""Take a trace or readings from memory, by writing them to a temporary file that the usual readers open.

Everything below the public API thus knows only paths, and live nodes and a saved result can read the same data.
`experiments.results.given_data` says how the file is named and kept.
"""

import os
import re
import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from experiments.results import given_data
from experiments.scenario.errors import InputError
from experiments.scenario.flags import key_of
from mobility.errors import MobilityError
from mobility.movement import Movement

if TYPE_CHECKING:
    from narwhals.typing import IntoFrame

TableSource: TypeAlias = "str | os.PathLike[str] | Mapping[str, Iterable[object]] | IntoFrame"
TraceSource: TypeAlias = "TableSource | Movement"

_MOVEMENT_FORMAT = "movement"
_TABLES = "a mapping of columns or a data frame"


@contextmanager
def readings_file(readings: TableSource) -> Iterator[Path]:
    """Give the path of the readings: their own, or that of a temporary file."""
    if isinstance(readings, str | os.PathLike):
        yield Path(readings)
        return
    content = given_data.to_csv(readings, "readings")
    if content is None:
        raise InputError(f"readings is a {type(readings).__name__}. Give a path, {_TABLES}.")
    with _temporary_file("readings", content, "csv") as path:
        yield path


@contextmanager
def _with_field(overrides: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Give the overrides, with a temporary file in the place of a field's readings that are in memory."""
    name = next((name for name in overrides if key_of(name) == "field.path"), None)
    if name is None or overrides[name] is None or isinstance(overrides[name], str | os.PathLike):
        yield dict(overrides)
        return
    with readings_file(overrides[name]) as path:
        yield {**overrides, name: path}


@contextmanager
def with_trace_file(overrides: Mapping[str, Any], varied: Collection[str] = ()) -> Iterator[dict[str, Any]]:
    """Give the overrides, with temporary files in the place of a trace and of a field's readings in memory."""
    with _with_trace(overrides, varied) as with_trace, _with_field(with_trace) as with_both:
        yield with_both


@contextmanager
def _with_trace(overrides: Mapping[str, Any], varied: Collection[str]) -> Iterator[dict[str, Any]]:
    """Give the overrides, with a temporary file in the place of a trace that is in memory.

    A Movement keeps its contacts, unless it has paths and the range is among the overrides or is `varied`.
    """
    names = {key_of(name): name for name in overrides}
    trace = overrides[names["trace.path"]] if "trace.path" in names else None
    if trace is None or isinstance(trace, str | os.PathLike):
        yield dict(overrides)
        return
    if isinstance(trace, Movement):
        if "trace.format" in names:
            raise InputError("trace is a Movement, which needs no reading. Leave out format.")
        has_range = "mobility.range_m" in {*names, *map(key_of, varied)}
        file = _temporary_file("trace", _movement_json(trace, keep_contacts=not has_range), "json")
        overrides = {**overrides, "trace.format": _MOVEMENT_FORMAT}
    elif (content := given_data.to_csv(trace, "trace")) is not None:
        file = _temporary_file("trace", content, "csv")
    else:
        raise InputError(f"trace is a {type(trace).__name__}. Give a path, a Movement, {_TABLES}.")
    with file as path:
        yield {**overrides, names["trace.path"]: path}


def _movement_json(movement: Movement, keep_contacts: bool) -> bytes:
    from mobility.traces.formats.exact import to_json

    try:
        return to_json(movement, keep_contacts)
    except MobilityError as error:
        raise InputError(f"trace: {error}") from error


@contextmanager
def _temporary_file(
    role: Literal["trace", "readings"], content: bytes, suffix: Literal["csv", "json"]
) -> Iterator[Path]:
    """Give a file that holds `content`. An error about it names the caller's argument and row instead."""
    with tempfile.TemporaryDirectory(prefix="trustmeter-") as folder:
        path = Path(folder).resolve() / given_data.file_name(role, content, suffix)
        path.write_bytes(content)
        try:
            yield path
        except InputError as error:
            if str(path) not in str(error):
                raise

            def place(mention: re.Match[str]) -> str:
                row = f", row {given_data.row_at_line(content, int(mention[1]))} (from 0)" if mention[1] else ""
                return f"the given {role}{row}"

            message = re.sub(re.escape(str(path)) + r"(?:, line (\d+))?", place, str(error))
            raise InputError(message.replace(" the line", " the row").replace(" the file", " the data")) from error
