"""The `bonnmotion` format: the native files of the mobility generator BonnMotion."""

import re

import numpy as np

from mobility.arrays import Floats
from mobility.files import limits
from mobility.files.column import Column
from mobility.files.member import Member
from mobility.files.numbers import is_number, numbers, to_number
from mobility.files.times import in_seconds
from mobility.movement import Movement
from mobility.paths import Track
from mobility.traces.positions.cells import is_decimal
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

_CELLS_CHECKED = 300


class BonnMotion:
    """Reads a line per node of `t x y` waypoints, or of `t x y z` under a `#3D` line. Nodes are numbered from 0."""

    def recognises(self, source: Source) -> bool:
        """Accept lines that split into waypoints with rising times, given two signs that they are no other table."""
        rows = _numeric_head(source)
        if source.settings.columns or not rows:
            return False
        has_header = any(len(cells) > 2 for cells in source.head[: -len(rows)])
        if has_header:
            return False
        size = _waypoint_size(source.first, rows)
        routes = [cells for cells in rows if _is_route(cells, size)]
        if 4 * len(routes) < 3 * len(rows) or max(map(len, routes)) < 2 * size:
            return False
        # Other tables have six or nine numbers in a row too.
        start_at_0 = 2 * sum(to_number(cells[0]) == 0 for cells in routes) > len(routes)
        decimal_places = any(is_decimal(cell) for cells in routes for cell in cells[1:3])
        lengths_vary = len(set(map(len, routes))) > 1
        long_lines = max(map(len, routes)) > 8
        # In a Haggle log of scanner 0, the fifth number would count each pair's sightings from 1.
        not_haggle = all(len(cells) == 6 and cells[0] == "0" and (to_number(cells[4]) or 0) > 1 for cells in rows)
        # In any other table, every third column would not be times that all rows share.
        times = {tuple(cells[::size]) for cells in routes}
        shared_times = len(routes) > 1 and len(times) == 1 and len(set(*times)) > 2
        return sum([start_at_0, decimal_places, lengths_vary, long_lines, not_haggle, shared_times]) >= 2

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "bonnmotion")
        if len(source.members) > 1:
            raise source.error(None, "holds several files, but a BonnMotion scenario is one; name its .movements file")
        if sum(bool(re.match(r"\s*[-\d]", line)) for _, line in source.lines()) > limits.MAX_NODES:
            raise source.error(None, f"has over {limits.MAX_NODES:,} nodes; give a part of it")
        size = _waypoint_size(source.first, _numeric_head(source))
        routes: list[Floats] = []
        for line, cells in source.rows():
            if not routes and not any(map(is_number, cells[:2])):
                log.mended["title line skipped"] += 1
            else:
                routes.append(_parse_route(source.first, line, cells, size, settings.time_unit or "s"))
        start = min([*(route[0, 0] for route in routes), 0])
        end = max((route[-1, 0] for route in routes), default=0)
        for node, route in enumerate(routes):
            track = Track._make(route.T)
            log.add_node(str(node), *(track if settings.unlisted == "absent" else track.resting_outside(start, end)))
        return log.exact(range_m)


def _numeric_head(source: Source) -> list[list[str]]:
    """Return those of the first lines that begin with a number."""
    return [cells for cells in source.head if is_number(cells[0])]


def _waypoint_size(member: Member, rows: list[list[str]]) -> int:
    """Return how many numbers make a waypoint: 4 if the file says `#3D` or only makes sense so, and else 3."""
    if re.match(r"\s*#\s*3D", member.start(), re.IGNORECASE):
        return 4
    only_with_height = all(_is_route(cells, 4) for cells in rows) and not any(_is_route(cells, 3) for cells in rows[:1])
    return 4 if only_with_height and any(len(cells) > 8 for cells in rows) else 3


def _is_route(cells: list[str], size: int) -> bool:
    """Return whether a line splits into waypoints of `size` numbers, whose times never fall."""
    if len(cells) % size or not all(map(is_number, cells[:_CELLS_CHECKED])):
        return False
    times = [to_number(cell) or 0.0 for cell in cells[:_CELLS_CHECKED:size]]
    return times == sorted(times)


def _parse_route(member: Member, line: int, cells: list[str], size: int, time_unit: str) -> Floats:
    """Return one node's line as rows of t, x and y."""
    if len(cells) % size:
        problem = f"holds {len(cells)} numbers, not waypoints of {size} each; complete or remove the line"
        raise member.error(line, problem)
    route = numbers(Column.of(member, "waypoint", cells, [line] * len(cells))).reshape(-1, size)[:, :3]
    route[:, 0] = in_seconds(route[:, 0], time_unit).clip(-1e15, 1e15)
    if (np.diff(route[:, 0]) < 0).any():
        raise member.error(line, "the waypoints' times do not rise; correct the line, or check --format")
    return route
