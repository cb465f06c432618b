"""Python's cycle collector, set for a process that is ours alone. The API leaves its caller's settings as they are."""

import atexit
import gc

# A run makes millions of objects and hardly a cycle. Python's default is to look for cycles after 700 or 2,000.
_NEW_OBJECTS = 50_000
_USUAL = gc.get_threshold()


def collect_rarely() -> None:
    gc.set_threshold(_NEW_OBJECTS)
    # Our files are closed by then, so the shutdown need not search every library for cycles.
    atexit.register(gc.freeze)


def collect_as_usual() -> None:
    """Before a user's code runs: it may count on the collector to close its files."""
    if gc.get_threshold()[0] == _NEW_OBJECTS:
        gc.set_threshold(*_USUAL)
        atexit.unregister(gc.freeze)
