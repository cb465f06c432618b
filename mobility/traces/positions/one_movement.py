"""The `one-movement` format: the external movement files of the ONE simulator."""

from contextlib import closing
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from mobility.arrays import Floats, Mask
from mobility.files.member import Member
from mobility.files.numbers import is_number
from mobility.files.times import seconds
from mobility.movement import Movement
from mobility.traces.positions.cells import read_axis
from mobility.traces.positions.fix_log import FixLog
from mobility.traces.positions.owners import spans_by
from mobility.traces.settings import TraceSettings
from mobility.traces.source import Source

# Without and with a height.
_BOUNDS_WIDTHS = (6, 8)
_ROW_WIDTHS = (4, 5)
PARKED_FRACTION = 0.000404
"""How the y of a parking place ends, in the files that `trace convert` writes."""


class OneMovement:
    """Reads a line of bounds, `minT maxT minX maxX minY maxY`, and then rows of `t id x y`."""

    def recognises(self, source: Source) -> bool:
        # BonnMotion with heights can have a line of eight numbers above lines of four.
        if source.settings.columns or source.first.start().lstrip().startswith("#3D"):
            return False
        return _bounds_line(source, source.first) > 0

    def read(self, source: Source, settings: TraceSettings, range_m: float) -> Movement:
        log = FixLog(source, settings, "one-movement")
        spans = []
        for member in source.members:
            # The bounds are often wrong, so only the rows count.
            for table in source.tables([member], skip=_bounds_line(source, member)):
                t = seconds(table.column(0), settings.time_options())
                short = table.column(3).cells == ""
                if short.any():
                    raise member.error(int(table.lines[short][0]), "expected `t id x y`; complete or remove the line")
                source.note_columns(table, {"time": 0, "id": 1, "x": 2, "y": 3})
                names, codes = table.column(1).labels()
                x = read_axis(table, 2)
                y = read_axis(table, 3)
                parked = _parked(y)
                log.add(names, codes[~parked], t[~parked], x[~parked], y[~parked])
                if parked.any():
                    log.mended["row of a parked node read as an absence"] += int(parked.sum())
                    log.add_absences(names, codes[parked], t[parked])
                    spans += [t.min(), t.max()]
                elif not settings.unlisted:
                    _keep_stations(source, log, names, codes, t)
        return log.sampled(range_m, degrees=settings.coordinates == "degrees", covers=spans)


def _parked(y: Floats) -> Mask:
    """Return which rows are parking places: their y has the mark, and they lie kilometres north of all others."""
    marked = np.abs(y % 1 - PARKED_FRACTION) < 1e-7
    return np.asarray(marked & (y > np.fmax.reduce(y[~marked], initial=-np.inf) + 1000))


def _keep_stations(source: Source, log: FixLog, names: list[str], codes: ArrayLike, t: Floats) -> None:
    """Let the nodes that are listed only at the first time stand there throughout, and warn of others that leave."""
    times = np.unique(t)
    last = np.array([span.end for span in spans_by(codes, t)])
    if len(times) < 2:
        return
    stations = [names[node] for node in np.flatnonzero(last == times[0])]
    log.resting.update(stations)
    log.mended["node listed only at the start stands there throughout"] += len(stations)
    if stations:
        source.doubt(
            f"Only the first time lists {len(stations):,} of the nodes. As in the ONE, they stand there throughout; if "
            "they leave, give --set trace.unlisted=absent."
        )
    if leaving := int(((last > times[0]) & (last < times[-1])).sum()):
        source.doubt(
            f"Rows end early for {leaving:,} of the nodes, which are then absent. The ONE leaves them standing: for "
            "that, give --set trace.unlisted=rest."
        )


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
