"""Python's cycle collector, set for a process that is ours alone. The API leaves its caller's settings as they are."""

import atexit
import gc

# A run makes millions of objects and hardly a cycle. Python's default is to look for cycles after 700 or 2,000.
_NEW_OBJECTS = 50_000


def collect_rarely() -> None:
    gc.set_threshold(_NEW_OBJECTS)
    atexit.register(_collect_for_the_last_time)


def _collect_for_the_last_time() -> None:
    """Plug-ins' files still get closed, but the shutdown does not search every library for cycles again and again."""
    gc.collect()
    gc.freeze()
