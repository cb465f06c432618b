"""Haslemere: `step,a,b,distance_m` in steps of 5 minutes. A second table gives each step's clock time."""

import re
from itertools import islice

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.members import Member, open_bundle
from mobility.files.numbers import numbers
from mobility.files.table import Table, read_table
from mobility.files.times import is_numeric, seconds
from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.roles import placed_roles, within_range
from mobility.traces.formats.shape import Shape
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

SLOT_S = 300.0
_FARTHEST_M = 100
_CLOCK_NAME = re.compile(r"data_?s2", re.IGNORECASE)
_LAST_STEP = 100_000


class Haslemere:
    def recognises(self, source: Source) -> bool:
        if _CLOCK_NAME.search(source.first.name) and len(source.members) == 1 and _is_clock(source.first):
            raise source.error(None, "is the clock table of the Haslemere trace; give DataS1, or the folder with both")
        shape = Shape(source)
        if shape.named:
            return shape.named.keys() == {"step", "a", "b", "distance"}
        if shape.width != 4 or not (shape.ids(0, 1, 2) and shape.numeric(0, 3)) or shape.dated(2):
            return False
        step, distance = shape.values(0), shape.values(3)
        a, b = shape.texts(1), shape.texts(2)
        plausible = (step < _LAST_STEP) & (distance >= 0) & (distance <= _FARTHEST_M) & (np.array(a) != np.array(b))
        # Both id columns draw on the same people, which an id and a start time or a coordinate do not.
        shared = len(a) < 30 or 5 * len(set(a) & set(b)) >= max(len(set(a)), len(set(b)))
        return shape.nearly_all(plausible) and shared

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "haslemere")
        slot_s = SLOT_S if settings.slot_s is None else settings.slot_s
        clocks = [member for member in source.members if _is_clock(member)]
        clock = next(source.tables(clocks or _clocks_beside(source)), None)
        if clock is None:
            log.mended["clock table (DataS2) not found beside the file, so nights are closed up"] = 1
        since, until = np.inf, -np.inf
        for table in source.alike_tables(member for member in source.members if member not in clocks):
            roles = placed_roles(table, settings, ("step", "a", "b", "distance"))
            steps = table.column(roles["step"])
            start = _steps(steps) * slot_s if clock is None else _clock_times(steps, clock, settings)
            since, until = min(since, start.min()), max(until, start.max() + slot_s)
            a, b = log.nodes(table.column(roles["a"])), log.nodes(table.column(roles["b"]))
            near = within_range(table, roles, range_m)
            log.mended["row beyond --range dropped"] += int((~near).sum())
            log.add_all(a[near], b[near], start[near], start[near] + slot_s)
        return log.movement(until, since)


def _steps(column: Column) -> Floats:
    steps = numbers(column)
    if (bad := (steps % 1 != 0) | (np.abs(steps) > limits.MAX_TIME_S / SLOT_S)).any():
        raise column.error(int(np.argmax(bad)), "is not a step number; correct or remove the line")
    return steps


def _is_clock(member: Member) -> bool:
    table = read_table(member, max_rows=20)
    return table.width == 2 and bool(len(table)) and is_numeric(table.column(0)) and ":" in table.cells[1][0]


def _clocks_beside(source: Source) -> list[Member]:
    if not source.path.is_file():
        return []
    beside = (path for path in sorted(source.path.parent.glob("*")) if _CLOCK_NAME.search(path.name))
    try:
        return [member for path in islice(beside, 1) for member in open_bundle(path).members if _is_clock(member)]
    except MobilityError as cause:
        raise MobilityError(f"the clock table beside the trace is unusable: {cause}") from cause


def _clock_times(column: Column, clock: Table, settings: TraceSettings) -> Floats:
    known = _steps(clock.column(0))
    order = np.argsort(known)
    steps = _steps(column)
    rows = order[np.minimum(np.searchsorted(known[order], steps), len(known) - 1)]
    if (absent := known[rows] != steps).any():
        raise column.error(int(np.argmax(absent)), f"is not a step in {clock.member.label}; add it there")
    return seconds(clock.column(1), settings.time_options())[rows]
