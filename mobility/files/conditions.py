"""Select rows by the user's --where, such as `value_type=P2,site!=roof|cellar`.

A row must meet every condition. `|` separates alternatives, and `*` stands for any text.
"""

import re
from typing import NamedTuple

import numpy as np

from mobility.arrays import Mask
from mobility.errors import MobilityError
from mobility.files.column import Column
from mobility.files.numbers import to_number

# A comma that no `=` follows belongs to a value, as in `name=Ozone, total`.
_BETWEEN_CONDITIONS = re.compile(r",(?=[^,]*=)")


class Condition(NamedTuple):
    """What one column must hold, or with `negated` must not."""

    column: str
    alternatives: list[str]
    negated: bool

    def accepts(self, cell: str) -> bool:
        """Return whether a row with this cell is kept."""
        return any(_matches(cell, wanted) for wanted in self.alternatives) != self.negated


def parse_conditions(text: str | None) -> list[Condition]:
    """Parse --where. Raises MobilityError for a part that is no condition."""
    conditions = []
    for part in _BETWEEN_CONDITIONS.split(text) if text else ():
        column, equals, wanted = (side.strip() for side in part.partition("="))
        if not equals or not column.removesuffix("!"):
            raise MobilityError(f"--where {text!r}: write COLUMN=VALUE, as in value_type=P2 or site!=roof|cellar")
        alternatives = [alternative.strip() for alternative in wanted.split("|")]
        conditions.append(Condition(column.removesuffix("!").strip(), alternatives, column.endswith("!")))
    return conditions


def matching_rows(column: Column, condition: Condition) -> Mask:
    """Return which rows meet a condition on this column."""
    texts, codes = column.distinct()
    return np.array([condition.accepts(text) for text in texts], dtype=np.bool_)[codes]


def _matches(cell: str, wanted: str) -> bool:
    """Compare exactly, but for `*` and a whole number's `.0`. Case counts, as it does in mV and MV."""
    if "*" in wanted:
        return bool(re.fullmatch(".*".join(map(re.escape, re.split(r"\*+", wanted))), cell, re.DOTALL))
    return cell == wanted or (to_number(cell) is not None and re.sub(r"[.,]0+$", "", cell) == wanted)
