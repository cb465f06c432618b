"""The table that the server publishes: one byte per node, in order of registration."""

from enum import IntEnum


class Level(IntEnum):
    UNTRUSTED = 0
    INDEFINITE = 1
    TRUSTED = 2

    @property
    def label(self) -> str:
        return self.name.lower()
