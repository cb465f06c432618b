"""The `haslemere` format: the distances between residents of Haslemere, in steps of five minutes.

The data set has two tables. DataS1 holds the distances by step number. Its steps run on from one evening to the next
morning, and DataS2, the clock table, gives each step's date and time. Without that one, the nights are closed up.
"""

import re

import numpy as np

from mobility.arrays import Floats
from mobility.errors import MobilityError
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.member import Member
from mobility.files.members import open_bundle
from mobility.files.numbers import numbers
from mobility.files.table import Table, read_table
from mobility.files.times import is_numeric, seconds
from mobility.movement import Movement
from mobility.traces.contact_columns import note_roles, placed_roles, within_range
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.evidence import objection_to
from mobility.traces.formats.shape import Shape, nearly_all
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

SLOT_S = 300.0
_ORDER = ("step", "a", "b", "distance")
_CLOCK_FILE_NAME = re.compile(r"data_?s2", re.IGNORECASE)
# Unnamed columns with larger numbers are not taken for this format.
_FARTHEST_M = 100
_LAST_STEP = 100_000


class Haslemere:
    """Reads `step,a,b,distance_m`. A row is a contact for the whole of its step if the distance is within range."""

    def recognises(self, source: Source) -> bool:
        """Accept those four columns by name, or unnamed if their numbers are plausible as steps and distances."""
        if _CLOCK_FILE_NAME.search(source.first.name) and len(source.members) == 1 and _is_clock_table(source.first):
            raise source.error(None, "is the clock table of the Haslemere trace; give DataS1, or the folder with both")
        shape = Shape(source)
        if shape.named:
            return shape.named.keys() == {"step", "a", "b", "distance"}
        if shape.width != 4 or not (shape.holds_ids(0, 1, 2) and shape.holds_numbers(0, 3)) or shape.holds_dates(2):
            return False
        step = shape.values(0)
        distance = shape.values(3)
        return nearly_all((step < _LAST_STEP) & (distance >= 0) & (distance <= _FARTHEST_M)) and shape.differ(1, 2)

    def objection(self, source: Source) -> str | None:
        """Return what speaks against this format, by the rules of `evidence`."""
        return objection_to(source, _ORDER)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "haslemere")
        slot_s = SLOT_S if settings.slot_s is None else settings.slot_s
        clock_files = [member for member in source.members if _is_clock_table(member)]
        clock = next(source.tables(clock_files or _clock_files_beside(source)), None)
        if clock is None:
            log.mended["clock table (DataS2) not found beside the file, so nights are closed up"] = 1
            if not settings.format and not Shape(source).named:
                source.doubt(
                    f"Four unnamed columns were read as steps of {slot_s:g} s, two ids and a distance. If so, give "
                    "--format haslemere. If not, name them, as in --columns start=1,a=2,b=3,duration=4."
                )
        since = np.inf
        until = -np.inf
        for table in source.alike_tables(member for member in source.members if member not in clock_files):
            roles = placed_roles(table, settings, _ORDER)
            steps = table.column(roles["step"])
            start = _step_numbers(steps) * slot_s if clock is None else _clock_times(steps, clock, settings)
            note_roles(source, table, roles)
            source.note_times(steps, start)
            since = min(since, start.min())
            until = max(until, start.max() + slot_s)
            a = log.nodes(table.column(roles["a"]))
            b = log.nodes(table.column(roles["b"]))
            near = within_range(table, roles, range_m)
            log.mended["row beyond --range dropped"] += int((~near).sum())
            log.add_all(a[near], b[near], start[near], start[near] + slot_s)
        return log.movement(until, since)


def _step_numbers(column: Column) -> Floats:
    steps = numbers(column)
    bad = (steps % 1 != 0) | (np.abs(steps) > limits.MAX_TIME_S / SLOT_S)
    if bad.any():
        raise column.error_at_first(bad, "is not a step number; correct or remove the line")
    return steps


def _is_clock_table(member: Member) -> bool:
    """Return whether a file has two columns: a number and a time of day."""
    table = read_table(member, max_rows=20)
    return table.width == 2 and bool(len(table)) and is_numeric(table.column(0)) and ":" in table.cells[1][0]


def _clock_files_beside(source: Source) -> list[Member]:
    """Return the clock table that lies in the same folder as a trace given as one file, if there is any."""
    if not source.path.is_file():
        return []
    paths = [path for path in sorted(source.path.parent.glob("*")) if _CLOCK_FILE_NAME.search(path.name)]
    if not paths:
        return []
    try:
        return [member for member in open_bundle(paths[0]).members if _is_clock_table(member)]
    except MobilityError as cause:
        raise MobilityError(f"the clock table beside the trace is unusable: {cause}") from cause


def _clock_times(column: Column, clock: Table, settings: TraceSettings) -> Floats:
    """Look up each step of a column in the clock table, and return its time in seconds."""
    known = _step_numbers(clock.column(0))
    order = np.argsort(known)
    steps = _step_numbers(column)
    rows = order[np.minimum(np.searchsorted(known[order], steps), len(known) - 1)]
    unknown = known[rows] != steps
    if unknown.any():
        raise column.error_at_first(unknown, f"is not a step in {clock.member.label}; add it there")
    return seconds(clock.column(1), settings.time_options())[rows]
