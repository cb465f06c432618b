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
from mobility.movement import Movement
from mobility.traces.contact_columns import named_roles, placed_roles, read_intervals
from mobility.traces.contact_log import ContactLog, Nodes
from mobility.traces.formats import sociopatterns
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
        ids_differ = nearly_all(np.array(shape.texts(0)) != np.array(shape.texts(1)))
        return ids_differ and _begins_with_two_ids(shape) and _holds_starts_and_ends(shape, 2)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "haggle")
        preview = source.preview
        if preview.width == 3:
            _add_scans(log, _read_file_per_scanner(source, settings, log), keep_every_id=False)
        else:
            scans = _read_scans(source, settings, log, ("a", "b", "start", "end"))
            unnamed = preview.width == 4 and "a" not in named_roles(preview, settings.columns)
            _add_scans(log, scans, keep_every_id=unnamed and _is_pair_list(log, scans))
        return log.movement()


class Sightings:
    """Reads `scanner seen unix_ms`: a row for each moment at which one device saw another."""

    def recognises(self, source: Source) -> bool:
        """Accept a header with a scanner and a single time, or two unnamed ids that are followed by a date."""
        shape = Shape(source)
        if shape.named:
            return shape.names_a_scanner() and not shape.named.keys() & {"end", "duration", "distance", "step"}
        return shape.width == 3 and _begins_with_two_ids(shape) and shape.holds_dates(2)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "sightings")
        scans = _read_scans(source, settings, log, ("a", "b", "time"))
        _add_scans(log, scans, keep_every_id=_is_pair_list(log, scans))
        return log.movement()


class Durations:
    """Reads `a,b,start_ms,duration_ms`, as in the HYCCUPS traces. Every id is a participant."""

    def recognises(self, source: Source) -> bool:
        """Accept two unnamed ids that are followed by a date and a far smaller number."""
        shape = Shape(source)
        if shape.width != 4 or not _begins_with_two_ids(shape):
            return False
        start = shape.values(2)
        duration = shape.values(3)
        # A duration in milliseconds may be as large as a Unix time in seconds, but never near its own start.
        plausible = (duration >= 0) & ~(duration > start / 10)  # a written date is NaN here, and passes
        return shape.holds_dates(2) and nearly_all(plausible)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = ContactLog(source, "durations")
        _add_scans(log, _read_scans(source, settings, log, ("a", "b", "start", "duration")), keep_every_id=True)
        return log.movement()


def _begins_with_two_ids(shape: Shape) -> bool:
    return shape.holds_ids(0, 1) and not shape.holds_dates(0) and not shape.holds_dates(1)


def _holds_starts_and_ends(shape: Shape, index: int) -> bool:
    """Return whether a column holds starts, and the next one their ends on the same clock."""
    if not shape.holds_numbers(index, index + 1):
        return shape.holds_dates(index) and shape.holds_dates(index + 1)
    in_order = nearly_all(shape.values(index) <= shape.values(index + 1))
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
        start, end = read_intervals(table, roles, settings)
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
        start, end = read_intervals(table, roles, settings)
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

    Real scanners see each other both ways, and see more strangers than there are scanners. So it is a list if no
    scanner sees another at all, or if neither of those two signs is there.
    """
    who_saw_whom: set[tuple[int, int]] = set()
    scanners: set[int] = set()
    others: set[str] = set()
    for scans in all_scans:
        seen = log.known(scans.seen)
        who_saw_whom.update(zip(scans.scanner[seen >= 0].tolist(), seen[seen >= 0].tolist(), strict=True))
        scanners.update(scans.scanner.tolist())
        others.update(scans.seen.take(seen < 0))
    mutual = any(a != b and (b, a) in who_saw_whom for a, b in who_saw_whom)
    return not who_saw_whom or (not mutual and len(others) <= len(scanners))


def _add_scans(log: ContactLog, all_scans: Iterable[_Scans], keep_every_id: bool) -> None:
    """Record the sightings as contacts. Unless `keep_every_id`, those of passers-by are dropped and counted."""
    passers_by: set[str] = set()
    for scans in all_scans:
        seen = log.nodes(scans.seen) if keep_every_id else log.known(scans.seen)
        kept = seen >= 0
        passers_by.update(scans.seen.take(~kept))
        log.mended["sighting of a passer-by dropped"] += int((~kept).sum())
        log.add_all(scans.scanner[kept], seen[kept], scans.start[kept], scans.end[kept])
    log.mended["passer-by left out"] += len(passers_by)
