"""The table that the server publishes: one byte per node, in order of registration."""

from enum import IntEnum


class Level(IntEnum):
    UNTRUSTED = 0
    INDEFINITE = 1
    TRUSTED = 2

    @property
    def label(self) -> str:
        return self.name.lower()


def has_untrusted(table: bytes, one: int, other: int) -> bool:
    """A node that joined after the table was made gets the benefit of the doubt."""
    size = len(table)
    return (one < size and not table[one]) or (other < size and not table[other])
