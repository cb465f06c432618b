"""A movement in a few numbers."""

from typing import Any

from mobility.movement import Movement


def describe(movement: Movement) -> dict[str, Any]:
    """What `trustmeter trace info` shows, as plain values that JSON can hold."""
    return {
        "format": movement.format,
        "kind": "contacts" if movement.paths is None else "positions",
        "nodes": len(movement.ids),
        "contacts": len(movement.contacts),
        "pairs": movement.contacts.pair_count(),
        "duration_s": movement.duration_s,
        "mended": dict(movement.mended),
    }
