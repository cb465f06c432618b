"""Tell measured values from what only looks like them: counters, codes for no value, and other quantities."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from mobility.arrays import Floats, Indices
from mobility.errors import MobilityError
from mobility.files.column import TEXT, Column
from mobility.files.names import name_words, plain_name
from mobility.files.numbers import MISSING, is_number, is_value, numbers, to_number
from mobility.files.table import Table

VALUE_NAMES = ["value", "reading", "measurement", "val", "sensor_value", "measured_value", "observation", "result"]
LOW_CODES = (-999_999, -99_999, -9999.9, -9999, -999.99, -999.9, -999, -200, -99.99, -99.9, -99)
HIGH_CODES = (999, 999.9, 9999, 9999.9, 99_999, 999_999, 65_535)
Missing = Sequence[str | int | float] | None
"""The user's --missing."""

_WORDS_FOR_NO_VALUE = (
    "nd na nr nv nc nm sd ka nan nil null none nodata novalue missing notavailable unavailable unknown undefined "
    "invalid invld err error offline div0 value num ref name"
)
_NO_VALUE = frozenset(_WORDS_FOR_NO_VALUE.split())
_QUANTITY_COLUMN = (
    "valuetype parameter parametername parametercode param variable variablename quantity pollutant pollutantid "
    "airpollutant species specie metric measure measurand measurementtype phenomenon observedproperty component "
    "unit units uom unitsofmeasure unitofmeasurement"
)
_ROWS_SAMPLED = 300
_FEWEST_STEPS = 4
_MOST_QUANTITIES = 50


def is_no_value(cell: str, missing: Missing = None) -> bool:
    """Return whether a cell says that there is no value: `N/D`, `--`, `#DIV/0!`, or one of the user's words."""
    if cell.lower() in MISSING or cell.casefold() in (str(word).casefold() for word in missing or ()):
        return True
    return not is_number(cell) and (not plain_name(cell) or plain_name(cell) in _NO_VALUE)


def read_values(column: Column, missing: Missing) -> Floats:
    """Return a column's numbers, with NaN where a cell says that there is none."""
    texts, codes = column.distinct()
    kept = np.array(["" if not is_number(text) and is_no_value(text, missing) else text for text in texts], dtype=TEXT)
    try:
        return numbers(replace(column, cells=kept[codes]), missing=True)
    except MobilityError as error:
        if "is not a number" not in str(error):
            raise
        raise MobilityError(f"{error}, or give that word to --missing if it stands for no value") from None


def sampled_numbers(column: Column, missing: Missing = None) -> list[float]:
    """Return numbers from all along a column, or none at all if it holds mostly other text."""
    filled = column.cells[column.cells != ""]
    cells = [cell for cell in filled[:: len(filled) // _ROWS_SAMPLED + 1].tolist() if not is_no_value(cell, missing)]
    found = [number for number in map(to_number, cells) if number is not None]
    return found if 2 * len(found) > len(cells) else []


def missing_codes(values: Floats, missing: Missing) -> list[float]:
    """Return the numbers that stand for no value: the user's, or else the usual ones that lie far below all others."""
    if missing is not None:
        return [code for word in missing if (code := to_number(str(word))) is not None]
    others = values[~np.isin(values, LOW_CODES)]
    return [code for code in LOW_CODES if (values == code).any() and len(others) and others.min() > code / 2]


def stands_apart(values: Floats, code: float) -> bool:
    """Return whether `code` occurs, and is more than twice any other value."""
    others = values[values != code]
    return 0 < len(others) < len(values) and bool(others.max() < code / 2)


def is_counter(column: Column, participant: Indices | None = None) -> bool:
    """Return whether whole numbers go up or down by one from row to row, in the file or for each participant."""
    if not all(cell.isdecimal() for cell in column.cells[:_ROWS_SAMPLED].tolist()):
        return False
    counts = np.array([to_number(cell) for cell in column], dtype=np.float64)
    all_steps = [np.diff(counts)]
    if participant is not None:
        order = np.argsort(participant, kind="stable")
        all_steps.append(np.diff(counts[order])[np.diff(participant[order]) == 0])
    return any(len(steps) >= _FEWEST_STEPS and np.mean(steps == by) > 0.9 for steps in all_steps for by in (1, -1))


def quantity_columns(table: Table, taken: Collection[int]) -> list[int]:
    """Return the columns outside `taken` whose name says that they give each row's quantity or unit, units last."""
    names = _QUANTITY_COLUMN.split()
    plain = {index: plain_name(name) for index, name in enumerate(table.header or ()) if index not in taken}
    named = sorted((index for index in plain if plain[index] in names), key=lambda index: names.index(plain[index]))
    # Numbers under `measure` or `quantity` are the values themselves.
    return [at for at in named if plain[at].endswith(("code", "id")) or not sampled_numbers(table.column(at))]


def separates_quantities(column: Column, participant: Floats, time: Floats, value: Floats) -> bool:
    """Return whether a column of any name gives each row's quantity.

    It does if participants have several rows at one time, which this column tells apart, and the values under two of
    its labels hardly overlap.
    """
    if name_words(column.name) & {"id"} or is_value(column.cells[0]):
        return False
    labels, codes = column.distinct()
    if not 1 < len(labels) <= _MOST_QUANTITIES:
        return False
    order = np.lexsort((codes, time, participant))
    at_once = (np.diff(participant[order]) == 0) & (np.diff(time[order]) == 0)
    if at_once.mean() < 0.25 or (np.diff(codes[order])[at_once] != 0).mean() < 0.9:
        return False
    groups = [value[(codes == code) & ~np.isnan(value)] for code in range(len(labels))]
    quartiles = [np.quantile(group, [0.25, 0.75]) for group in groups if len(group)]
    return bool(quartiles) and bool(max(low for low, _ in quartiles) > min(high for _, high in quartiles))


def several_quantities(column: Column, labels: Iterable[str]) -> MobilityError:
    """Return the error that asks which of a column's quantities to score."""
    choices = sorted(labels)
    problem = f"{column.name!r} names several quantities or units: {', '.join(choices)[:400]}"
    remedy = f"choose one, as in --where '{column.name}={choices[0]}', or pool them with --where '{column.name}=*'"
    return column.member.error(None, f"{problem}; {remedy}")
