"""The trust table that the server publishes: one byte per node, in order of registration, holding its level."""

from enum import IntEnum


class Level(IntEnum):
    """A node's trust level (Table I of the TrustMeter paper)."""

    UNTRUSTED = 0
    INDEFINITE = 1
    TRUSTED = 2

    @property
    def label(self) -> str:
        """The level as outputs spell it."""
        return self.name.lower()


def level_in(table: bytes, node: int) -> Level:
    """Look a node up. One that registered after the table was made is indefinite."""
    return Level(table[node]) if node < len(table) else Level.INDEFINITE
