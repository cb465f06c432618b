"""Estimates the memory that a run needs, and refuses a run that cannot have it.

The estimate is on the low side, so that no run is refused that would fit. It counts what even the leanest run keeps for
each reading, each contact and each pair that meets: with modelled crypto, the scheme `trustmeter` and no scorer.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path

from experiments.engine.movement import model_size, movement_for
from experiments.engine.samples import check_size, count_readings
from experiments.scenario.errors import InputError
from experiments.scenario.schema import Scenario
from mobility.detection.guard import NO_CONTACTS, ContactCount, guarded_by
from mobility.movement import Movement
from mobility.phases import phase

_BYTES_PER_READING = 100
_BYTES_PER_CONTACT = 150
_BYTES_PER_PAIR = 900


def movement_within_memory(scenario: Scenario) -> Movement:
    """Return the scenario's movement. Raises InputError as soon as it shows that the run will not fit the memory."""
    budget = MemoryBudget()
    if scenario.trace.path is not None:
        # The run may keep only a part of the trace, so only the search itself is judged here.
        with phase("reading the trace"), guarded_by(lambda _, search_bytes: budget.check(NO_CONTACTS, search_bytes)):
            return movement_for(scenario)
    nodes, hours = model_size(scenario)
    check_size(scenario, nodes, hours * 3600)
    budget.readings = count_readings(scenario, nodes, hours * 3600)
    budget.check()
    with guarded_by(budget.check):
        return movement_for(scenario)


def check_memory(scenario: Scenario, movement: Movement) -> None:
    """Raise InputError if a run on this movement will not fit the memory."""
    budget = MemoryBudget()
    check_size(scenario, len(movement.ids), movement.duration_s)
    # The nodes of a trace may be absent, and then sense nothing.
    if scenario.trace.path is None or movement.paths is None:
        budget.readings = count_readings(scenario, len(movement.ids), movement.duration_s)
    budget.check(ContactCount(len(movement.contacts), movement.contacts.pair_count()))


class MemoryBudget:
    """The memory that this process may still take, as it is when the budget is made."""

    def __init__(self) -> None:
        self._room = memory_room()
        self.readings = 0
        """How many readings the run will make, once that is known."""

    def check(self, count: ContactCount = NO_CONTACTS, search_bytes: int = 0) -> None:
        """Raise InputError if the run does not fit, or the search for its contacts, which comes before it."""
        run_bytes = (
            self.readings * _BYTES_PER_READING + count.contacts * _BYTES_PER_CONTACT + count.pairs * _BYTES_PER_PAIR
        )
        needed = max(run_bytes, search_bytes)
        if needed <= self._room:
            return
        counts = {"readings": self.readings, "contacts": count.contacts}
        sizes = " and ".join(f"{number:,} {name}" for name, number in counts.items() if number)
        purpose = f"for about {sizes}" if run_bytes > search_bytes else "to find its contacts"
        raise InputError(
            f"this run needs at least {needed / 1e9:,.2f} GB of memory {purpose}, "
            f"and only {self._room / 1e9:,.2f} GB can be had. "
            "Lower --nodes, --hours or --range, or raise sensing.interval_s."
        )


def memory_room(root: Path = Path("/")) -> float:
    """Return how many more bytes the machine, the control groups and `ulimit` allow, or infinity if that is unknown.

    What other processes use is not deducted, since that may change at any moment. `root` holds /proc and /sys.
    """
    own = _sizes_in(root / "proc/self/status")
    machine = _sizes_in(root / "proc/meminfo")
    total = machine["MemTotal"] + machine.get("SwapTotal", 0) if "MemTotal" in machine else inf
    rooms = [limit - own.get("VmRSS", 0) for limit in (total, *_cgroup_limits(root))]
    if sys.platform == "linux":
        import resource

        for kind, used in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
            limit, _ = resource.getrlimit(kind)
            if limit != resource.RLIM_INFINITY:
                rooms.append(limit - own.get(used, 0))
    return max(min(rooms), 0)


def _sizes_in(path: Path) -> dict[str, int]:
    """Return the bytes of each line like "MemTotal: 16 kB", by its name."""
    rows = (line.split() for line in _lines(path) if line.endswith(" kB"))
    return {row[0].rstrip(":"): int(row[1]) * 1024 for row in rows if len(row) == 3 and row[1].isdecimal()}


def _cgroup_limits(root: Path) -> Iterator[int]:
    """Yield the memory limits of this process's control group and of those above it, in version 2 or 1."""
    for line in _lines(root / "proc/self/cgroup"):
        controllers, _, group = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, file = ("memory", "memory.limit_in_bytes") if controllers else ("", "memory.max")
        own = Path(group.lstrip("/"))
        for folder in (own, *own.parents):
            yield from (
                int(text) for text in _lines(root / "sys/fs/cgroup" / mount / folder / file) if text.isdecimal()
            )


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return os.fsdecode(path.read_bytes()).splitlines()
    return []
