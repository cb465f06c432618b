"""The column of a position table that holds what each phone measured."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.files.names import plain_name
from mobility.files.numbers import MISSING, is_number, numbers
from mobility.files.table import Table
from mobility.movement import Movement, RecordedValues, Series
from mobility.traces.positions.cells import mostly
from mobility.traces.positions.roles import USUAL

MAX_VALUE = 1e30
# What receivers and simulators write beside a position.
_NO_MEASUREMENTS = (
    "index row no seq z alt altitude ele elevation height speed velocity vx vy heading bearing course angle slope pos "
    "accuracy hdop vdop pdop satellites sats occupied"
)
_NOT_VALUES = {"", *map(plain_name, _NO_MEASUREMENTS.split()), *(plain_name(n) for ns in USUAL.values() for n in ns)}
_ROWS_JUDGED = 200


class ValueLog:
    """Collects the values in the column that --columns names, or else notes which columns may hold some."""

    def __init__(self, mended: Counter[str]) -> None:
        self._mended = mended
        self._column: str | None = None
        self._parts: defaultdict[str, list[Floats]] = defaultdict(list)  # by node: times stacked on values
        self._unused: dict[str, None] = {}

    def add(self, table: Table, roles: dict[str, int], names: Sequence[str], codes: ArrayLike, t: Floats) -> None:
        """Record a table's values. `codes` gives each row's index into `names`, and `t` its time."""
        if "value" not in roles:
            self._unused |= dict.fromkeys(_possible_value_columns(table, roles))
            return
        self._column = table.column(roles["value"]).name
        values = _read_values(table, roles["value"])
        self._mended["fix without a value gives no value"] += int(np.isnan(values).sum())
        node = np.asarray(codes)
        rows = np.flatnonzero(~np.isnan(t + values))
        rows = rows[np.argsort(node[rows], kind="stable")]
        for name, own in zip(names, np.split(rows, np.searchsorted(node[rows], range(1, len(names)))), strict=False):
            self._parts[name].append(np.stack([t[own], values[own]]))

    def added_to(self, movement: Movement, owners: dict[str, str]) -> Movement:
        """Return the movement with the values on its clock, or with the names of the columns that were not used.

        `owners` gives the node of each name that stood for a file.
        """
        if self._column is None:
            return replace(movement, unused_columns=tuple(self._unused))
        for name, owner in owners.items():
            self._parts[owner] += self._parts.pop(name)
        series = []
        for name in movement.ids:
            t, values = np.hstack(self._parts[name])
            # As with fixes, the last value of one time counts.
            times, last = np.unique(t[::-1], return_index=True)
            series.append(Series(times - (movement.clock_s or 0.0), values[::-1][last]))
        if not any(len(one.t) for one in series):
            raise MobilityError(f"the trace's column {self._column!r} holds no value; name another in --columns")
        return replace(movement, values=RecordedValues(self._column, tuple(series)))


def _possible_value_columns(table: Table, roles: dict[str, int]) -> list[str]:
    """Return the names of the columns of numbers that play no role, and are not known to describe the movement."""
    start = table.take(slice(0, _ROWS_JUDGED))
    return [
        name
        for index, name in enumerate(table.header or ())
        if index not in roles.values()
        and plain_name(name).removeprefix("vehicle").removeprefix("person") not in _NOT_VALUES
        and mostly(start, index, lambda cell: is_number(cell) or cell.lower() in MISSING)
    ]


def _read_values(table: Table, index: int) -> Floats:
    """Return a column's measurements, NaN where one is missing. Raises MobilityError for any that is no number."""
    column = table.column(index)
    values = numbers(column, missing=True)
    if (huge := np.abs(values) > MAX_VALUE).any():
        raise column.error(int(huge.argmax()), f"is beyond {MAX_VALUE:g}; leave a missing value empty")
    return values
