"""BonnMotion: a line per node of `t x y` waypoints, or of `t x y z` under a `#3D` line."""

import re

import numpy as np

from mobility.arrays import Floats
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.members import Member
from mobility.files.numbers import is_number, numbers, to_number
from mobility.files.times import in_seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import is_decimal
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source


class BonnMotion:
    def recognises(self, source: Source) -> bool:
        rows = [cells for cells in source.head if is_number(cells[0])]
        if source.settings.columns or not rows or any(len(cells) > 2 for cells in source.head[: -len(rows)]):
            return False
        size = _waypoint_size(source.first, rows)
        fitting = [cells for cells in rows if _is_route(cells, size)]
        if 4 * len(fitting) < 3 * len(rows) or max(map(len, fitting)) < 2 * size:
            return False
        # Other tables have six or nine numbers in a row too, but they neither start at 0 nor vary in length.
        from_zero = 2 * sum(to_number(cells[0]) == 0 for cells in fitting) > len(fitting)
        decimal = any(is_decimal(cell) for cells in fitting for cell in cells[1:3])
        ragged = len(set(map(len, fitting))) > 1
        # In a Haggle log of scanner 0, the fifth number counts each pair's sightings from 1.
        uncounted = all(len(cells) == 6 and cells[0] == "0" and (to_number(cells[4]) or 0) > 1 for cells in rows)
        return sum([from_zero, decimal, ragged, uncounted, max(map(len, fitting)) > 8]) >= 2

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "bonnmotion")
        if len(source.members) > 1:
            raise source.error(None, "holds several files, but a BonnMotion scenario is one; name its .movements file")
        if sum(bool(re.match(r"\s*[-\d]", line)) for _, line in source.lines()) > limits.MAX_NODES:
            raise source.error(None, f"has over {limits.MAX_NODES:,} nodes; give a part of it")
        member, routes = source.first, list[Floats]()
        size = _waypoint_size(member, [cells for cells in source.head if is_number(cells[0])])
        for line, cells in source.rows():
            if not routes and not any(map(is_number, cells[:2])):
                log.mended["title line skipped"] += 1
                continue
            if len(cells) % size:
                problem = f"holds {len(cells)} numbers, not waypoints of {size} each; complete or remove the line"
                raise member.error(line, problem)
            route = numbers(Column.of(member, "waypoint", cells, [line] * len(cells))).reshape(-1, size)[:, :3]
            route[:, 0] = in_seconds(route[:, 0], settings.time_unit or "s").clip(-1e15, 1e15)
            if (np.diff(route[:, 0]) < 0).any():
                raise member.error(line, "the waypoints' times do not rise; correct the line, or check --format")
            routes.append(route)
        start, end = min((r[0, 0] for r in routes), default=0), max((r[-1, 0] for r in routes), default=0)
        for node, route in enumerate(routes):
            # A node rests at its first waypoint until that is due, and at its last from then on.
            before = [[min(start, 0), *route[0, 1:]]] * int(route[0, 0] > min(start, 0))
            after = [[end, *route[-1, 1:]]] * int(route[-1, 0] < end)
            log.add([str(node)], 0, *np.vstack([*before, route, *after]).T)
        return log.exact(range_m)


def _waypoint_size(member: Member, rows: list[list[str]]) -> int:
    if re.match(r"\s*#\s*3D", member.start(), re.IGNORECASE):
        return 4
    only_with_height = all(_is_route(cells, 4) for cells in rows) and not any(_is_route(cells, 3) for cells in rows[:1])
    return 4 if only_with_height and any(len(cells) > 8 for cells in rows) else 3


def _is_route(cells: list[str], size: int) -> bool:
    if len(cells) % size or not all(map(is_number, cells[:300])):
        return False
    times = [to_number(cell) or 0.0 for cell in cells[:300:size]]
    return times == sorted(times)
