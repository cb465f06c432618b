"""Check that a file that was just written reads back with the same contacts."""

import numpy as np

from mobility.arrays import Floats
from mobility.movement import Movement

SAME_S = 0.01


def difference(written: Movement, read: Movement) -> str | None:
    """Return how the contacts of two movements differ, as words for the user, or None if they agree within SAME_S.

    A reader starts its clock at the first row, so all times may be shifted alike.
    """
    before = len(written.contacts)
    after = len(read.contacts)
    if before != after:
        return f"{after:,} contacts instead of {before:,}"
    if not before:
        return None
    numbers = {name: index for index, name in enumerate(written.ids)}
    one = _comparable_rows(written, numbers)
    other = _comparable_rows(read, numbers)
    if not np.array_equal(one[:, :2], other[:, :2]):
        return "contacts between other ids"
    error = float(np.abs(one - other).max())
    return f"contact times that differ by up to {error:.3g} s" if error > SAME_S else None


def _comparable_rows(movement: Movement, numbers: dict[str, int]) -> Floats:
    """Return sorted rows of a, b, start and end, with nodes by `numbers` and times from the first contact."""
    contacts = movement.contacts
    number = np.array([numbers.get(name, -1) for name in movement.ids])
    a = number[contacts.a]
    b = number[contacts.b]
    origin = contacts.start.min()
    rows = np.column_stack([np.minimum(a, b), np.maximum(a, b), contacts.start - origin, contacts.end - origin])
    ordered: Floats = rows[np.lexsort(rows.T[::-1])]
    return ordered
