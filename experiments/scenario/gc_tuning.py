"""Makes Python's cycle collector run rarely in a process that is ours alone, such as a command or a worker.

The Python API never calls `collect_rarely`, and so leaves its caller's settings as they are.
"""

import atexit
import gc

# A run makes millions of objects and hardly a cycle. Python's default is to look for cycles after 700 or 2,000.
_NEW_OBJECTS = 50_000
_NEW_OBJECTS_PER_NODE = 100
_USUAL = gc.get_threshold()
_is_rare = False


def collect_rarely() -> None:
    """Raise the collector's threshold for the rest of the process, and spare the search for cycles at its exit."""
    global _is_rare
    _is_rare = True
    gc.set_threshold(_NEW_OBJECTS)
    # Our files are closed by then, so the shutdown need not search every library for cycles.
    atexit.register(gc.freeze)


def allow_for(nodes: int) -> None:
    """Raise a raised threshold further for a large swarm, whose objects swing by more than that within each hour."""
    if _is_rare:
        gc.set_threshold(max(_NEW_OBJECTS, _NEW_OBJECTS_PER_NODE * nodes))


def collect_as_usual() -> None:
    """Undo `collect_rarely` before a user's code runs, which may count on the collector to close its files."""
    global _is_rare
    if _is_rare:
        _is_rare = False
        gc.set_threshold(*_USUAL)
        atexit.unregister(gc.freeze)
