"""Haggle and iMote: `scanner seen start end [ordinal gap]`, or a file for each scanner with `seen start end`."""

import re
from pathlib import PurePosixPath

import numpy as np

from mobility.files.member import Member
from mobility.movement import Movement
from mobility.traces.contact_log import ContactLog
from mobility.traces.formats.roles import intervals, named_roles, placed_roles
from mobility.traces.formats.scans import Scan, add_scans, is_pair_list, read_scans
from mobility.traces.formats.shape import Shape
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class Haggle:
    def recognises(self, source: Source) -> bool:
        shape = Shape(source)
        if shape.named:
            return shape.scans() and "end" in shape.named
        if shape.width == 3:
            whole = len(source.members) > 1 and shape.ids(1, 2) and not shape.on_beat(0, 20)
            return shape.ids(0) and not shape.dated(0) and _spans(shape, 1) and (shape.dated(1) or whole)
        apart = shape.nearly_all(np.array(shape.texts(0)) != np.array(shape.texts(1))) if shape.width else False
        counted = shape.width == 4 or (shape.width == 6 and shape.ids(4) and shape.numeric(4, 5))
        if counted and shape.width == 6 and not shape.values(0).any() and shape.values(4).min() > 1:
            return False  # no count of sightings begins, so these are two waypoints from time 0
        return counted and apart and shape.ids(0, 1) and not shape.dated(0) and not shape.dated(1) and _spans(shape, 2)

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log, first = ContactLog(source, "haggle"), source.preview
        if first.width == 3:
            add_scans(log, _by_file(source, settings, log))
        else:
            scans = read_scans(source, settings, log, ("a", "b", "start", "end"))
            unnamed = first.width == 4 and "a" not in named_roles(first, settings.columns)
            add_scans(log, scans, everyone=unnamed and is_pair_list(log, scans))
        return log.movement()


def _spans(shape: Shape, index: int) -> bool:
    """Whether a column holds starts and the next one their ends."""
    if not shape.numeric(index, index + 1):
        return shape.dated(index) and shape.dated(index + 1)
    in_order = shape.nearly_all(shape.values(index) <= shape.values(index + 1))
    return in_order and shape.dated(index) == shape.dated(index + 1)


def _by_file(source: Source, settings: TraceSettings, log: ContactLog) -> list[Scan]:
    if len(source.members) == 1:
        raise source.error(None, "is one scanner's log (seen start end); give the folder with every scanner's file")
    tables = [(table, placed_roles(table, settings, ("b", "start", "end"))) for table in source.alike_tables()]
    seen = {name for table, roles in tables for name in table.column(roles["b"])}
    scanners = {member: log.node(_scanner(member, seen)) for member in source.members}
    return [
        Scan(
            np.full(len(table), scanners[table.member], dtype=np.int32),
            table.column(roles["b"]),
            *intervals(table, roles, settings),
        )
        for table, roles in tables
    ]


def _scanner(member: Member, seen: set[str]) -> str:
    """The id by which others know the file's owner: `imote07.dat` may be `imote07`, `07` or `7`."""
    stem = PurePosixPath(member.name).stem
    digits = re.findall(r"[0-9]+", stem)
    names = [stem, digits[0], digits[0].lstrip("0") or "0"] if len(digits) == 1 else [stem]
    return next((name for name in names if name in seen), stem)
