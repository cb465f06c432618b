"""Python's cycle collector, set for a process that is ours alone. The API leaves its caller's settings as they are."""

import atexit
import gc

# A run makes millions of objects and hardly a cycle. Python's default is to look for cycles after 700 or 2,000.
_NEW_OBJECTS = 50_000
_NEW_OBJECTS_PER_NODE = 100
_USUAL = gc.get_threshold()
_is_rare = False


def collect_rarely() -> None:
    global _is_rare
    _is_rare = True
    gc.set_threshold(_NEW_OBJECTS)
    # Our files are closed by then, so the shutdown need not search every library for cycles.
    atexit.register(gc.freeze)


def allow_for(nodes: int) -> None:
    """What a city holds swings by more than the plain threshold within each hour."""
    if _is_rare:
        gc.set_threshold(max(_NEW_OBJECTS, _NEW_OBJECTS_PER_NODE * nodes))


def collect_as_usual() -> None:
    """Before a user's code runs: it may count on the collector to close its files."""
    global _is_rare
    if _is_rare:
        _is_rare = False
        gc.set_threshold(*_USUAL)
        atexit.unregister(gc.freeze)
