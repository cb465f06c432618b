"""The `one-movement` format: the external movement files of the ONE simulator."""

from contextlib import closing
from itertools import islice

from mobility.files.member import Member
from mobility.files.numbers import is_number
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import read_axis
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

# Without and with a height.
_BOUNDS_WIDTHS = (6, 8)
_ROW_WIDTHS = (4, 5)


class OneMovement:
    """Reads a line of bounds, `minT maxT minX maxX minY maxY`, and then rows of `t id x y`."""

    def recognises(self, source: Source) -> bool:
        # BonnMotion with heights can have a line of eight numbers above lines of four.
        if source.settings.columns or source.first.start().lstrip().startswith("#3D"):
            return False
        return _bounds_line(source, source.first) > 0

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "one-movement")
        for member in source.members:
            # The bounds are often wrong, so only the rows count.
            for table in source.tables([member], skip=_bounds_line(source, member)):
                t = seconds(table.column(0), settings.time_options())
                short = table.column(3).cells == ""
                if short.any():
                    raise member.error(int(table.lines[short][0]), "expected `t id x y`; complete or remove the line")
                log.add(*table.column(1).labels(), t, read_axis(table, 2), read_axis(table, 3))
        return log.sampled(range_m, degrees=settings.coordinates == "degrees")


def _bounds_line(source: Source, member: Member) -> int:
    """Return the number of the line with the bounds, or 0 if the file does not begin as this format."""
    with closing(source.rows([member])) as rows:
        head = [(line, cells) for line, cells in islice(rows, 40) if is_number(cells[0])]
    if len(head) < 2:
        return 0
    (line, bounds), *below = head
    if len(bounds) not in _BOUNDS_WIDTHS or not all(map(is_number, bounds)):
        return 0
    fitting = sum(len(cells) in _ROW_WIDTHS and is_number(cells[2]) for _, cells in below)
    return line if 4 * fitting > 3 * len(below) else 0
