"""Logs of which devices a Bluetooth or Wi-Fi scanner saw: the `haggle`, `sightings` and `durations` formats.

Each row is one sighting: the scanner, the device that it saw, and when. Scanners also see strangers' phones, which are
not in the study. So the participants are the ids that scan, and any other id is a passer-by, who is left out.

A plain list of pairs looks just the same, and in it an id may well stand in the second column only. `_is_pair_list`
tells the two apart, and of such a list every id is kept.
"""

import re
from collections.abc import Iterable, Sequence
from pathlib import PurePosixPath
from typing import NamedTuple

import numpy as np

from mobility.arrays import Floats
from mobility.files.column import Column
from mobility.files.member import Member
from mobility.files.times import unit_by_size
from mobility.movement import Movement
from mobility.traces.contact_columns import named_roles, placed_roles, read_noted_intervals
from mobility.traces.contact_log import ContactLog, Nodes, pair_keys
from mobility.traces.formats import sociopatterns
from mobility.traces.formats.evidence import has_konect_line, objection_to
from mobility.traces.formats.shape import Shape, nearly_all
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Haggle:
    """Reads Haggle and iMote logs: `scanner seen start end [ordinal gap]`, or a file per scanner of `seen start end`.

    The ordinal counts a pair's sightings from 1, and the gap is the time since its last. Neither is needed.
    """

    def recognises(self, source: Source) -> bool:
        """Accept a header with a scanner and an end, or unnamed ids that are followed by a start and a later end."""
        shape = Shape(source)
        if shape.named:
            return shape.names_a_scanner() and "end" in shape.named
        if shape.width == 3:
            return _is_one_scanners_file(shape, several_files=len(source.members) > 1)
        if shape.width not in (4, 6) or (shape.width == 6 and not _ends_with_ordinal_and_gap(shape)):
            return False
        return shape.differ(0, 1) and shape.begins_with_two_ids() and _holds_starts_and_ends(shape, 2)

    def objection(self, source: Source) -> str | None:
        """Return what speaks against this format, by the rules of `evidence`."""
        return objection_to(source, ("b", "start", "end") if source.preview.width == 3 else ("a", "b", "start", "end"))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "haggle")
        preview = source.preview
        if preview.width == 3:
            _add_scans(source, log, _read_file_per_scanner(source, settings, log), keep_every_id=False)
        else:
            scans = _read_scans(source, settings, log, ("a", "b", "start", "end"))
            unnamed = preview.width == 4 and "a" not in named_roles(preview, settings.columns)
            _add_scans(source, log, scans, keep_every_id=unnamed and _is_pair_list(log, scans))
        return log.movement()


class Sightings:
    """Reads `scanner seen unix_ms`: a row for each moment at which one device saw another."""

    def recognises(self, source: Source) -> bool:
        """Accept a header with a scanner and a single time, or two unnamed ids that are followed by a date.

        An edge list has the same three columns. So the date must be in milliseconds, or most ids must be strangers.
        """
        shape = Shape(source)
        if shape.named:
            return shape.names_a_scanner() and not shape.named.keys() & {"end", "duration", "distance", "step"}
        if shape.width != 3 or not (shape.begins_with_two_ids() and shape.holds_dates(2)) or has_konect_line(source):
            return False
        return unit_by_size(shape.values(2)) == "ms" or _sees_mostly_strangers(Shape(source, whole_file=True))

    def objection(self, source: Source) -> str | None:
        """Return what speaks against this format, by the rules of `evidence`."""
        return objection_to(source, ("a", "b", "time"))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "sightings")
        scans = _read_scans(source, settings, log, ("a", "b", "time"))
        _add_scans(source, log, scans, keep_every_id=_is_pair_list(log, scans))
        return log.movement()


class Durations:
    """Reads `a,b,start_ms,duration_ms`, as in the HYCCUPS traces. Every id is a participant."""

    def recognises(self, source: Source) -> bool:
        """Accept two unnamed ids that are followed by a date and a far smaller number, and perhaps by a flag."""
        shape = Shape(source)
        if not (shape.width == 4 or (shape.width == 5 and shape.holds_ids(4))) or not shape.begins_with_two_ids():
            return False
        start = shape.values(2)
        duration = shape.values(3)
        # A duration in milliseconds may be as large as a Unix time in seconds, but never near its own start.
        plausible = (duration >= -1) & ~(duration > start / 10)  # a written date is NaN here, and passes
        return shape.holds_dates(2) and nearly_all(plausible)

    def objection(self, source: Source) -> str | None:
        """Return what speaks against this format, by the rules of `evidence`."""
        return objection_to(source, ("a", "b", "start", "duration"))

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "durations")
        _add_scans(source, log, _read_scans(source, settings, log, ("a", "b", "start", "duration")), keep_every_id=True)
        return log.movement()


def _sees_mostly_strangers(sample: Shape) -> bool:
    """Return whether the ids that stand only in the second column outnumber those of the first."""
    scanners = set(sample.texts(0))
    return len(set(sample.texts(1)) - scanners) > len(scanners)


def _holds_starts_and_ends(shape: Shape, index: int) -> bool:
    """Return whether a column holds starts, and the next one their ends on the same clock."""
    if not shape.holds_numbers(index, index + 1):
        return shape.holds_dates(index) and shape.holds_dates(index + 1)
    end = shape.values(index + 1)
    never_closes = (end == -1) & (np.mean(end == -1) < 0.5)
    in_order = nearly_all((shape.values(index) <= end) | never_closes)
    return in_order and shape.holds_dates(index) == shape.holds_dates(index + 1)


def _is_one_scanners_file(shape: Shape, several_files: bool) -> bool:
    """Return whether three columns are `seen start end`."""
    if not shape.holds_ids(0) or shape.holds_dates(0) or not _holds_starts_and_ends(shape, 1):
        return False
    # Small whole numbers could as well be SocioPatterns' `t i j`.
    relative_times = several_files and shape.holds_ids(1, 2) and not shape.holds_slots(0, sociopatterns.SLOT_S)
    return shape.holds_dates(1) or relative_times


def _ends_with_ordinal_and_gap(shape: Shape) -> bool:
    """Return whether the last two of six columns are Haggle's."""
    if not (shape.holds_ids(4) and shape.holds_numbers(4, 5)):
        return False
    # If all rows begin with 0 and no ordinal is 1, they are BonnMotion's `t x y t x y`.
    two_waypoints = not shape.values(0).any() and shape.values(4).min() > 1
    return not two_waypoints


class _Scans(NamedTuple):
    """The sightings in one file."""

    scanner: Nodes
    seen: Column
    """Still text, because who is a participant is only known once all files are read."""
    start: Floats
    end: Floats


def _read_scans(source: Source, settings: TraceSettings, log: ContactLog, order: Sequence[str]) -> list[_Scans]:
    """Read files whose columns have this `order`, and make every scanner a node."""
    scans = []
    for table in source.alike_tables():
        roles = placed_roles(table, settings, order)
        start, end = read_noted_intervals(source, table, roles)
        scans.append(_Scans(log.nodes(table.column(roles["a"])), table.column(roles["b"]), start, end))
    return scans


def _read_file_per_scanner(source: Source, settings: TraceSettings, log: ContactLog) -> list[_Scans]:
    """Read files of `seen start end`, and make each file's owner a node."""
    if len(source.members) == 1:
        raise source.error(None, "is one scanner's log (seen start end); give the folder with every scanner's file")
    tables = [(table, placed_roles(table, settings, ("b", "start", "end"))) for table in source.alike_tables()]
    seen_ids = {name for table, roles in tables for name in table.column(roles["b"])}
    owners = {member: log.node(_owner_id(member, seen_ids)) for member in source.members}
    scans = []
    for table, roles in tables:
        scanner = np.full(len(table), owners[table.member], dtype=np.int32)
        start, end = read_noted_intervals(source, table, roles)
        scans.append(_Scans(scanner, table.column(roles["b"]), start, end))
    return scans


def _owner_id(member: Member, seen_ids: set[str]) -> str:
    """Return the id by which others know a file's owner: `imote07.dat` may be `imote07`, `07` or `7`."""
    stem = PurePosixPath(member.name).stem
    digits = re.findall(r"[0-9]+", stem)
    names = [stem, digits[0], digits[0].lstrip("0") or "0"] if len(digits) == 1 else [stem]
    return next((name for name in names if name in seen_ids), stem)


def _is_pair_list(log: ContactLog, all_scans: Sequence[_Scans]) -> bool:
    """Return whether the rows are a plain list of pairs, so that the first column does not name the participants.

    Real scanners see each other both ways at once, and see more strangers than there are scanners. So it is a list if
    no scanner sees another at all, or if neither of those two signs is there.
    """
    if not all_scans:
        return True
    scanner = np.concatenate([scans.scanner for scans in all_scans])
    seen = np.concatenate([log.known(scans.seen) for scans in all_scans])
    start = np.concatenate([scans.start for scans in all_scans])
    end = np.concatenate([scans.end for scans in all_scans])
    known = seen >= 0
    if not known.any():
        return True
    strangers = set(Column.joined([scans.seen for scans in all_scans]).take(~known))
    if len(strangers) > len(np.unique(scanner)):
        return False
    return not strangers or not _see_each_other(scanner[known], seen[known], start[known], end[known])


def _see_each_other(scanner: Nodes, seen: Nodes, start: Floats, end: Floats) -> bool:
    """Return whether both sides of some pair log a meeting. Intervals must overlap for that; instants need not."""
    pair = pair_keys(scanner, seen)
    order = np.lexsort((start, pair))
    other_side_follows = (np.diff(pair[order]) == 0) & (np.diff(scanner[order]) != 0)
    at_once = (start[order][1:] < end[order][:-1]) | (start == end).all()
    return bool((other_side_follows & at_once).any())


def _add_scans(source: Source, log: ContactLog, all_scans: Iterable[_Scans], keep_every_id: bool) -> None:
    """Record the sightings as contacts. Unless `keep_every_id`, those of passers-by are dropped and counted."""
    passers_by: set[str] = set()
    for scans in all_scans:
        seen = log.nodes(scans.seen) if keep_every_id else log.known(scans.seen)
        kept = seen >= 0
        passers_by.update(scans.seen.take(~kept))
        log.mended["sighting of a passer-by dropped"] += int((~kept).sum())
        log.add_all(scans.scanner[kept], seen[kept], scans.start[kept], scans.end[kept])
    log.mended["passer-by left out"] += len(passers_by)
    if passers_by and not source.settings.format and not Shape(source).named:
        source.doubt(
            f"Ids that never scan were taken for passers-by, and {len(passers_by):,} are left out. To keep every id, "
            "give --format csv with --columns, as in a=1,b=2,start=3,end=4 or a=1,b=2,time=3."
        )
