"""The ONE's external movement: `minT maxT minX maxX minY maxY`, then rows of `t id x y`."""

from contextlib import closing
from itertools import islice

from mobility.files.members import Member
from mobility.files.numbers import is_number
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import coordinate
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

# With and without a height.
_BOUNDS_WIDTHS, _ROW_WIDTHS = (6, 8), (4, 5)


class OneMovement:
    def recognises(self, source: Source) -> bool:
        # BonnMotion with heights can have a line of eight numbers above lines of four.
        if source.settings.columns or source.first.start().lstrip().startswith("#3D"):
            return False
        return bounds_line(source, source.first) > 0

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "one-movement")
        for member in source.members:
            # The bounds are often wrong, so only the rows count.
            for table in source.tables([member], skip=bounds_line(source, member)):
                t = seconds(table.column(0), settings.time_options())
                if (short := table.column(3).cells == "").any():
                    raise member.error(int(table.lines[short][0]), "expected `t id x y`; complete or remove the line")
                log.add(*table.column(1).labels(), t, coordinate(table, 2), coordinate(table, 3))
        return log.sampled(range_m, settings.coordinates == "degrees")


def bounds_line(source: Source, member: Member) -> int:
    """The number of the line with the bounds, or 0 if the file does not begin as this format."""
    with closing(source.rows([member])) as rows:
        head = [(line, cells) for line, cells in islice(rows, 40) if is_number(cells[0])]
    if len(head) < 2 or len(head[0][1]) not in _BOUNDS_WIDTHS or not all(map(is_number, head[0][1])):
        return 0
    fitting = sum(len(cells) in _ROW_WIDTHS and is_number(cells[2]) for _, cells in head[1:])
    return head[0][0] if 4 * fitting > 3 * (len(head) - 1) else 0
