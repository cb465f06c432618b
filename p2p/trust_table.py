"""The table that the server publishes: one byte per node, in order of registration."""

from enum import IntEnum


class Level(IntEnum):
    UNTRUSTED = 0
    INDEFINITE = 1
    TRUSTED = 2

    @property
    def label(self) -> str:
        return self.name.lower()


def is_untrusted(table: bytes, node: int) -> bool:
    """A node that joined after the table was made gets the benefit of the doubt."""
    return node < len(table) and table[node] == 0
